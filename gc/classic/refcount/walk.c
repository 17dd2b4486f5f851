/* A stack that overflows into the spans' grey bits, which no marker uses under this collector. */
#include "walk.h"
#include "gc/mutator/work.h"

enum { STACK_CELLS = 1024, TICKS_PER_CHECKPOINT = 64 };

static struct cell stack[STACK_CELLS];
static size_t depth, overflowed, next_span;

void walk_tick(void) {
  static unsigned ticks;
  if (++ticks % TICKS_PER_CHECKPOINT == 0) work_checkpoint();
}

void walk_push(struct cell cell) {
  if (LIKELY(depth < STACK_CELLS))
    stack[depth++] = cell;
  else
    overflowed += cell_set(cell.span->grey, cell.index);
}

static void refill(void) {
  for (; overflowed && depth < STACK_CELLS / 2; next_span = (next_span + 1) % span_count(), walk_tick()) {
    struct span *span = &span_table[next_span];
    for (size_t i = 0; i < CELL_WORDS; i++) {
      for (uint64_t cells = span->grey[i] ? atomic_exchange(&span->grey[i], 0) : 0; cells;
           cells &= cells - 1) {
        stack[depth++] = (struct cell){span, i * 64 + lowest_bit(cells)};
        overflowed--;
      }
    }
  }
}

void walk_drain(void (*visit)(struct cell cell)) {
  for (; depth || overflowed; walk_tick()) {
    if (!depth) refill();
    visit(stack[--depth]);
  }
}
