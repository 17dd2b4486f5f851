#include "batches.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/pacing.h"
#include "gc/cycle/room.h"
#include "gc/heap/budget.h"
#include "gc/mutator/mutator.h"

struct batch_request {
  struct cell_request first;
  struct cell_batch *batch;
};

/* Returns how many cells the batch has. */
static size_t take_the_rest(const struct cell_request *first, struct cell_batch *batch) {
  struct span *span = batch->span = first->span;
  size_t cells = 1;
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t all = low_bits(span->cells - min_size(span->cells, i * 64));
    batch->cells[i] = all & ~span->taken[i];
    span->taken[i] = all;
    cells += count_bits(batch->cells[i]);
  }
  batch->cells[first->cell / 64] |= cell_bit(first->cell);
  pinned_unlist_if_full(first);
  return cells;
}

static bool try_take(void *context) {
  struct batch_request *request = context;
  spin_lock(&spans_lock);
  bool listed = pinned_take_listed_cell(&request->first);
  size_t cells =
      listed || pinned_take_new_span(&request->first) ? take_the_rest(&request->first, request->batch) : 0;
  spin_unlock(&spans_lock);
  if (listed)
    event_allocation(bellows_clock_ns(), cells * request->batch->span->cell_bytes, budget_held() * PAGE_SIZE);
  else if (cells)
    pacing_note_growth(pinned_span_pages(&request->first));
  return cells;
}

/* A batch is enough to starve a thread that waits for memory, so even a listed one is taken in turn. */
bool batch_take(bool pointers, size_t bytes, struct cell_batch *batch) {
  struct batch_request request = {pinned_request(pointers, bytes), batch};
  spin_lock(&spans_lock);
  bool listed = pinned_has_listed_cell(&request.first);
  spin_unlock(&spans_lock);
  unsigned owed = listed ? 0 : pacing_before_growth(pinned_span_pages(&request.first));
  if (!cycle_make_room(try_take, &request)) return false;
  for (; owed && cycle_in_progress(); owed--) mutator_work_slice();
  return true;
}

void batch_return(struct cell_batch *batch) {
  for (size_t i = 0; i < CELL_WORDS; i++) {
    if (!batch->cells[i]) continue;
    spin_lock(&spans_lock);
    batch->span->taken[i] &= ~batch->cells[i];
    spin_unlock(&spans_lock);
    batch->cells[i] = 0;
  }
}
