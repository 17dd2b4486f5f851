#include "weak.h"
#include "gc/heap/features.h"
#include "gc/mutator/work.h"
#include "grey.h"
#include "scanned.h"
#include <kernel/panic.h>

struct gc_weak {
  gc_header header;
  size_t length;
  word_t link;
  word_t slots[];
};

static const struct gc_type weak_type = {.name = "weak array",
                                         .size = sizeof(struct gc_weak),
                                         .item_size_ = WORD_BYTES,
                                         .tail_ = GC_TAIL_POINTERS,
                                         .weakness_ = WEAK_ARRAY};

enum { CHECKPOINT_SLOTS = 256 };

static bool marks_count; /* changes only in pauses */
static _Atomic word_t discovered = LIST_END;

void weak_begin_marking(void) { marks_count = true; }
void weak_end_marking(void) { marks_count = false; }

_Atomic word_t *heap_alias(const word_t *word) {
  uintptr_t address = (uintptr_t)word;
  return (_Atomic word_t *)((uintptr_t)frame_memory(page_frame(page_of(address))) + address % PAGE_SIZE);
}

void list_push_once(_Atomic word_t *head, const void *object, const word_t *link) {
  _Atomic word_t *alias = heap_alias(link);
  word_t next = 0;
  if (!atomic_compare_exchange_strong(alias, &next, LIST_END)) return;
  /* Nobody follows the links before every marker has left. */
  *alias = atomic_exchange(head, (uintptr_t)object);
}

void weak_discover(word_t *object) { list_push_once(&discovered, object, &((struct gc_weak *)object)->link); }

void weak_clear(bool (*keep)(word_t value)) {
  for (word_t next = atomic_exchange(&discovered, LIST_END); next != LIST_END; work_checkpoint()) {
    struct gc_weak *weak = (struct gc_weak *)next;
    next = atomic_exchange(heap_alias(&weak->link), 0);
    for (size_t i = 0; i < weak->length; i++) {
      word_t value = load_word(&weak->slots[i]);
      /* A mutator may be storing a live value. */
      if (!keep(value)) atomic_compare_exchange_strong(heap_alias(&weak->slots[i]), &value, 0);
      if (i % CHECKPOINT_SLOTS == CHECKPOINT_SLOTS - 1) work_checkpoint();
    }
  }
}

word_t weak_read(const word_t *slot) {
  for (;;) {
    word_t value = load_word(slot);
    if (!marks_count) return gc_load_(slot, value);
    chaos_point();
    bool live = is_live(value);
    if (!live && grey_enter_mutator()) {
      shade(value);
      grey_leave_mutator();
      return value;
    }
    /* Marking may have reached the object just before it ended. */
    live = live || is_live(value);
    /* The slot is cleared before finalizers revive the object or its cell is used again. If it has not
     * changed, the answer is the strong marking's. */
    chaos_point();
    if (load_word(slot) == value) return live ? value : 0;
  }
}

static void check_index(const struct gc_weak *weak, size_t index) {
  if (gc_type_of(weak) != &weak_type)
    panic("%p is a %s, not a weak reference", (const void *)weak, gc_type_of(weak)->name);
  if (index >= weak->length) panic("index %zu is outside a weak array of %zu slots", index, weak->length);
}

struct gc_weak *gc_new_weak_array(size_t length, unsigned flags) {
  feature_require(FEATURE_WEAK_REFERENCES);
  scanned_leave_gap();
  return flags ? gc_alloc(&weak_type, length, flags) : gc_new_with_tail(&weak_type, length);
}

struct gc_weak *gc_new_weak(const void *object) {
  GC_SCOPE;
  const void **kept = gc_root(object);
  struct gc_weak *weak = gc_new_weak_array(1, 0);
  gc_weak_set(weak, 0, *kept);
  return weak;
}

size_t gc_weak_length(const struct gc_weak *weak) { return weak->length; }

void *gc_weak_get(struct gc_weak *weak, size_t index) {
  check_index(weak, index);
  return (void *)weak_read(&weak->slots[index]);
}

void gc_weak_set(struct gc_weak *weak, size_t index, const void *object) {
  check_index(weak, index);
  if (UNLIKELY(gc_store_hook_))
    gc_store_hook_(weak, &weak->slots[index], (uintptr_t)object);
  else
    __atomic_store_n(&weak->slots[index], (uintptr_t)object,
                     __ATOMIC_RELEASE); /* pairs with weak_read's load */
}
