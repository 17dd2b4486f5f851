/* Taking all the free cells of a span at once, so that a CPU can allocate from them without a lock. */
#pragma once
#include "gc/heap/pinned.h"

/* Cells of one span that are taken, but not valid. */
struct cell_batch {
  struct span *span;
  uint64_t cells[CELL_WORDS];
};

/* Safepoint. `bytes` must fit a size class. False if a whole cycle cannot make room. */
bool batch_take(bool pointers, size_t bytes, struct cell_batch *batch);

/* Empties a batch. Its cells may stay unused until the next sweep. */
void batch_return(struct cell_batch *batch);
