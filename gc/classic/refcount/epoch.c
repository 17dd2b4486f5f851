#include "epoch.h"
#include "counts.h"
#include "gc/classic/stopped/stopped.h"
#include "gc/cycle/cycle.h"
#include "gc/heap/budget.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/global_roots.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_stack.h"
#include "log.h"

GC_COUNTER(stopped_recounts);

enum { LEAST_GROWTH_BYTES = 4 << 20 };

/* What the last epoch kept, and the least that any has kept since the last trace of the whole heap. */
static size_t kept_bytes, least_kept_bytes;

static void hold_root(word_t *slot, void *unused) {
  (void)unused;
  hold(*slot);
}

void epoch_take_roots(void) {
  each_root_stack_slot(hold_root, NULL);
  for (struct root_range *range = COLLECTOR_ROOTS->ranges; range; range = range->next) {
    hold((uintptr_t)range);
    for (size_t i = 0; i < range->length; i++) hold((uintptr_t)range->slots[i]);
  }
  log_snoop(false);
  cells_return_unused();
}

void epoch_recount(void) {
  counter_add(&stopped_recounts, 1);
  pause_begin("Pause Recount", NULL);
  pause_enlist_cpus();
  log_forget_everything();
  cells_forget_holds();
  epoch_take_roots();
  cycle_phase("Recount", counts_trace_stopped);
  pause_end();
}

/* Once what the counts keep has doubled, or has taken half of the room that there was. */
bool epoch_trace_is_due(void) {
  size_t room = budget_limit() * PAGE_SIZE - min_size(least_kept_bytes, budget_limit() * PAGE_SIZE);
  return kept_bytes - least_kept_bytes > min_size(max_size(least_kept_bytes, LEAST_GROWTH_BYTES), room / 2);
}

void epoch_sweep(void) {
  log_free_taken();
  pinned_sweep();
  kept_bytes = set_bytes(JUDGED);
}

void epoch_end(struct cycle *cycle, bool traced) {
  if (traced || kept_bytes < least_kept_bytes) least_kept_bytes = kept_bytes;
  cycle->live_bytes = kept_bytes;
}
