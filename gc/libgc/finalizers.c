#include "finalizers.h"
#include "gc/events/events.h"
#include "misuse.h"
#include "registry.h"
#include "scan.h"
#include "service.h"
#include <gc/javaxfc.h>

GC_COUNTER(due_finalizers);

enum order { IN_ORDER, IGNORING_SELF, IN_NO_ORDER, WHEN_UNREACHABLE };
enum state { REGISTERED, CHOSEN, DUE };

/* The key is the object. A due one is detached, and queued by entry.next. */
struct finalizer {
  struct entry entry;
  GC_finalization_proc function;
  void *data;
  enum order order;
  enum state state;
};

static struct registry registry;
static _Atomic uint32_t first_due; /* written under the lock */
static uint32_t last_due;
static _Atomic uintptr_t loop;

void finalizable_start_up(void) { registry_start(&registry, sizeof(struct finalizer)); }

static struct finalizer *finalizer_at(uint32_t number) {
  return number ? registry_at(&registry, number) : NULL;
}

/* ---- The program's calls ---- */

static void keep(const struct finalizer *finalizer) {
  registry_keep(finalizer->entry.key);
  registry_keep((uintptr_t)finalizer->data);
}

/* Under the lock. Returns what was there. */
static struct finalizer replace(uintptr_t object, struct finalizer new) {
  struct finalizer *finalizer = registry_find(&registry, object), old = {0};
  if (finalizer) {
    old = *finalizer;
    keep(finalizer);
  }
  if (new.function) {
    if (!finalizer) finalizer = registry_add(&registry, object);
    new.entry = finalizer->entry;
    *finalizer = new;
    keep(finalizer);
  } else if (finalizer) {
    registry_detach(&registry, &finalizer->entry);
    registry_free(&registry, &finalizer->entry);
  }
  return old;
}

/* What lies outside the heap never dies. */
static void enrol(void *object, struct finalizer new, GC_finalization_proc *old_function, void **old_data) {
  struct finalizer old = {0};
  if (GC_is_heap_ptr(object)) {
    if (GC_base(object) != object)
      misuse("a finalizer needs the start of an object, which %p is not", object);
    if (!new.function) {
      spin_lock(&registries_lock);
    } else if (!registry_lock_with_room(&registry)) {
      service_refuse(sizeof new);
      return;
    }
    old = replace((uintptr_t)object, new);
    spin_unlock(&registries_lock);
  }
  if (old_function) *old_function = old.function;
  if (old_data) *old_data = old.data;
}

#define DEFINE_FORM(name, its_order)                                                                         \
  GC_FINALIZER_FORM_(name) {                                                                                 \
    enrol(object, (struct finalizer){.function = finalizer, .data = data, .order = (its_order)},             \
          old_finalizer, old_data);                                                                          \
  }
DEFINE_FORM(GC_register_finalizer, IN_ORDER)
DEFINE_FORM(GC_register_finalizer_ignore_self, IGNORING_SELF)
DEFINE_FORM(GC_register_finalizer_no_order, IN_NO_ORDER)
DEFINE_FORM(GC_register_finalizer_unreachable, WHEN_UNREACHABLE)

int GC_should_invoke_finalizers(void) { return first_due != 0; }

int GC_invoke_finalizers(void) {
  for (int count = 0;; count++) {
    spin_lock(&registries_lock);
    struct finalizer *first = finalizer_at(first_due), taken = {0};
    if (first) {
      taken = *first;
      first_due = first->entry.next;
      keep(first);
      registry_free(&registry, &first->entry);
    }
    spin_unlock(&registries_lock);
    if (!first) return count;
    taken.function((void *)taken.entry.key, taken.data);
  }
}

static void make_due(struct finalizer *finalizer) {
  uint32_t number = registry_number(&registry, &finalizer->entry);
  registry_detach(&registry, &finalizer->entry);
  finalizer->state = DUE;
  finalizer->entry.next = 0;
  if (first_due)
    finalizer_at(last_due)->entry.next = number;
  else
    first_due = number;
  last_due = number;
  counter_add(&due_finalizers, 1);
}

/* A finalizer may register another. */
void GC_finalize_all(void) {
  do {
    spin_lock(&registries_lock);
    for (uint32_t number = 1; number <= registry.size; number++) {
      struct finalizer *finalizer = finalizer_at(number);
      if (!finalizer->entry.key || finalizer->state == DUE) continue;
      keep(finalizer);
      make_due(finalizer);
    }
    spin_unlock(&registries_lock);
  } while (GC_invoke_finalizers());
}

/* ---- Cycles ---- */

static word_visitor *root_visitor;

static void visit_roots_of(struct registry *own, void *entry) {
  (void)own;
  const struct finalizer *finalizer = entry;
  root_visitor((word_t)finalizer->data, NULL);
  if (finalizer->state == DUE) root_visitor(finalizer->entry.key, NULL);
}

void finalizable_visit_roots(word_visitor *visit) {
  root_visitor = visit;
  registry_walk(&registry, visit_roots_of);
}

static void suspect_if_dead(struct registry *own, void *entry) {
  struct finalizer *finalizer = entry;
  if (finalizer->state == DUE || !address_is_dead(finalizer->entry.key)) return;
  if (cell_is_taken(cell_around(finalizer->entry.key))) {
    registry_suspect(own, &finalizer->entry);
  } else { /* the program has freed it */
    registry_detach(own, &finalizer->entry);
    registry_free(own, &finalizer->entry);
  }
}

void finalizable_find_suspects(void) { registry_walk(&registry, suspect_if_dead); }

static void follow_unless_within(word_t word, void *context) {
  const struct cell *self = context;
  if (word - self->start >= self->block->bytes) scan_follow(word, NULL);
}

static void mark_from(struct cell cell, bool ignoring_self) {
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a registered object has a cell */
  if (!cell.block->scan_words) return;
  scan_visit_object(cell, ignoring_self ? follow_unless_within : scan_follow, &cell);
  scan_drain();
}

static void hold_others_back(struct finalizer *finalizer, struct cell cell) {
  if (finalizer->order == IN_NO_ORDER || !cell_is_white(cell)) return;
  mark_from(cell, finalizer->order == IGNORING_SELF);
  if (!cell_is_white(cell)) loop = cell.start;
}

static void choose(struct finalizer *finalizer, struct cell cell) {
  if (cell_is_white(cell)) finalizer->state = CHOSEN;
}

static void keep_for_unordered(struct finalizer *finalizer, struct cell cell) {
  if (finalizer->state == CHOSEN && finalizer->order == IN_NO_ORDER) mark_from(cell, false);
}

static void deliver(struct finalizer *finalizer, struct cell cell) {
  if (finalizer->state != CHOSEN) return;
  finalizer->state = REGISTERED;
  if (finalizer->order == WHEN_UNREACHABLE && !cell_is_white(cell)) return;
  /* All that it points to is marked by now. */
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): as in mark_from */
  cell.block->white[cell.index / 64] &= ~(UINT64_C(1) << cell.index % 64);
  make_due(finalizer);
}

static void each_suspect(void (*visit)(struct finalizer *finalizer, struct cell cell)) {
  for (struct finalizer *finalizer = finalizer_at(registry.suspects); finalizer;
       finalizer = finalizer_at(finalizer->entry.next_suspect))
    if (finalizer->entry.key && finalizer->state != DUE) visit(finalizer, cell_around(finalizer->entry.key));
}

void finalizable_revive(void) {
  each_suspect(hold_others_back);
  each_suspect(choose);
  each_suspect(keep_for_unordered);
  each_suspect(deliver);
  registry.suspects = 0;
}

uintptr_t finalizable_take_loop(void) { return loop ? atomic_exchange(&loop, 0) : 0; }
