#include "colors.h"
#include "gc/classic/refcount/walk.h"
#include "gc/events/events.h"
#include "gc/mutator/global_roots.h"
#include <kernel/cpu.h>

GC_COUNTER(cycle_visits);

static uint64_t visits;

struct reader {
  void (*visit)(struct cell target);
  unsigned slots;
};

ALWAYS_INLINE void read_slot(word_t *slot, void *context) {
  enum { SLOTS_PER_TICK = 32 };
  struct reader *reader = context;
  word_t value = load_word(slot);
  if (is_non_moving(value)) reader->visit(cell_of(value));
  if (UNLIKELY(++reader->slots % SLOTS_PER_TICK == 0)) walk_tick();
}

void each_target(struct cell cell, void (*visit)(struct cell target)) {
  word_t *object = object_in(cell);
  struct shape shape = shape_of(object);
  if (shape.type == &root_range_type) return; /* its slots are roots */
  visits++;
  chaos_point();
  each_pointer(object, shape, WHOLE_OBJECT, read_slot, &(struct reader){.visit = visit});
}

void report_visits(void) {
  counter_add(&cycle_visits, visits);
  visits = 0;
}
