#include "ephemeron.h"
#include "gc/heap/features.h"
#include "grey.h"
#include "scanned.h"
#include "weak.h"
#include <kernel/panic.h>

struct gc_ephemeron {
  gc_header header;
  word_t link;         /* on `put_aside` or `filed` */
  word_t next_waiting; /* in the same block or span */
  word_t key, value;
};

static const struct gc_type ephemeron_type = {.name = "ephemeron",
                                              .size = sizeof(struct gc_ephemeron),
                                              .mask_ = 0 GC_BITS_(struct gc_ephemeron, key)
                                                  GC_BITS_(struct gc_ephemeron, value),
                                              .weakness_ = EPHEMERON};

enum { FILE_BATCH = 32 };

static _Atomic word_t put_aside = LIST_END;

/* The single marker's. */
static word_t filed = LIST_END;

/* The value is read from the live object, not the snapshot: a mutator that took the old one has marked it. */
static void trace_value(struct marker *marker, const struct gc_ephemeron *ephemeron) {
  marker_push(marker, load_word(&ephemeron->value));
}

static void break_ephemeron(const struct gc_ephemeron *ephemeron) {
  *heap_alias(&ephemeron->key) = 0;
  *heap_alias(&ephemeron->value) = 0;
}

void ephemeron_discover(struct marker *marker, word_t *object) {
  const struct gc_ephemeron *ephemeron = (const struct gc_ephemeron *)object;
  bool reviving = grey_is_reviving();
  word_t key = load_word(&ephemeron->key);
  if (reviving ? was_strongly_marked(key) : is_live(key))
    trace_value(marker, ephemeron);
  else if (reviving)
    break_ephemeron(ephemeron);
  else
    list_push_once(&put_aside, ephemeron, &ephemeron->link);
}

bool ephemerons_await_resolution(void) { return put_aside != LIST_END; }

/* The heads are in marked.block_scratch, where no deferred object is left by now. */
static word_t *waiting_list(word_t key) {
  size_t word = word_index(key, marked.base);
  return word < marked.words ? &marked.block_scratch[word / BLOCK_WORDS] : &span_of(key)->waiting;
}

bool ephemerons_resolve_some(struct marker *marker) {
  if (!ephemerons_await_resolution()) return false;
  for (size_t i = 0; i < FILE_BATCH && ephemerons_await_resolution(); i++) {
    const struct gc_ephemeron *ephemeron = (const struct gc_ephemeron *)put_aside;
    put_aside = atomic_exchange(heap_alias(&ephemeron->link), filed);
    filed = (uintptr_t)ephemeron;
    if (is_live(ephemeron->key)) {
      trace_value(marker, ephemeron);
    } else {
      word_t *list = waiting_list(ephemeron->key);
      *heap_alias(&ephemeron->next_waiting) = *list;
      *list = (uintptr_t)ephemeron;
    }
  }
  return true;
}

void ephemerons_wake(struct marker *marker, const word_t *key) {
  if (filed == LIST_END) return;
  word_t *list = waiting_list((uintptr_t)key);
  const word_t *link = list;
  for (const struct gc_ephemeron *ephemeron; (ephemeron = (const struct gc_ephemeron *)load_word(link));) {
    if (!is_live(ephemeron->key)) {
      link = &ephemeron->next_waiting;
      continue;
    }
    trace_value(marker, ephemeron);
    if (link == list)
      *list = ephemeron->next_waiting;
    else
      *heap_alias(link) = ephemeron->next_waiting;
  }
}

void ephemerons_break_unresolved(void) {
  for (size_t count = 1; filed != LIST_END; count++) {
    const struct gc_ephemeron *ephemeron = (const struct gc_ephemeron *)filed;
    filed = atomic_exchange(heap_alias(&ephemeron->link), 0);
    if (!is_live(ephemeron->key)) {
      *waiting_list(ephemeron->key) = 0;
      break_ephemeron(ephemeron);
    }
    if (count % FILE_BATCH == 0) work_checkpoint();
  }
}

struct gc_ephemeron *gc_new_ephemeron(const void *key, const void *value) {
  feature_require(FEATURE_EPHEMERONS);
  GC_SCOPE;
  const void **kept_key = gc_root(key), **kept_value = gc_root(key ? value : NULL);
  scanned_leave_gap();
  struct gc_ephemeron *ephemeron = gc_new(&ephemeron_type);
  ephemeron->key = (uintptr_t)*kept_key;
  ephemeron->value = (uintptr_t)*kept_value;
  return ephemeron;
}

void *gc_ephemeron_key(struct gc_ephemeron *ephemeron) {
  if (gc_type_of(ephemeron) != &ephemeron_type)
    panic("%p is a %s, not an ephemeron", (void *)ephemeron, gc_type_of(ephemeron)->name);
  return (void *)weak_read(&ephemeron->key);
}

/* Reading the key first keeps it alive, and with it whatever value the markers find. */
void *gc_ephemeron_value(struct gc_ephemeron *ephemeron) {
  return gc_ephemeron_key(ephemeron) ? (void *)weak_read(&ephemeron->value) : NULL;
}

void gc_ephemeron_set_value(struct gc_ephemeron *ephemeron, const void *value) {
  /* Release pairs with weak_read's load. */
  if (gc_ephemeron_key(ephemeron)) __atomic_store_n(&ephemeron->value, (uintptr_t)value, __ATOMIC_RELEASE);
}
