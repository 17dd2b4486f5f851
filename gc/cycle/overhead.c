#include "overhead.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include <bellows/gc.h>
#include <stdio.h>
#include <string.h>

enum { FUTILE_CYCLES = 5, LEAST_GAIN_PERCENT = 2, WARNING_PERCENT = 90 };

/* At the end of the last cycle. */
static struct gc_stats before;
static uint64_t before_ns;

static unsigned futile_cycles; /* in a row */

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

/* Room comes back as frames, or as holes, which show in the live data or in what was allocated from them. */
static size_t gained_bytes(const struct cycle_summary *summary, const struct gc_stats *now) {
  return max_size(now->allocated_bytes - before.allocated_bytes,
                  max_size(less(summary->heap_before_bytes, summary->heap_after_bytes),
                           less(before.live_bytes, now->live_bytes)));
}

void overhead_note_cycle(const struct cycle_summary *summary, const char *cause, uint64_t start_ns) {
  uint64_t now_ns = bellows_clock_ns(), taken_ns = now_ns - start_ns;
  struct gc_stats now = gc_stats();
  size_t limit = budget_limit() * PAGE_SIZE;
  if (summary->concurrent) taken_ns = min_size(taken_ns, now.collector_ns - before.collector_ns);
  bool gained = gained_bytes(summary, &now) >= limit / 100 * LEAST_GAIN_PERCENT ||
                summary->heap_after_bytes < limit - limit / 8;
  bool asked_for = !strcmp(cause, "Requested") || !strcmp(cause, "Stress");
  if (gained || 100 * taken_ns < WARNING_PERCENT * (now_ns - before_ns))
    futile_cycles = 0;
  else if (!asked_for)
    futile_cycles++;
  before = now;
  before_ns = now_ns;

  static bool warned;
  if (futile_cycles < FUTILE_CYCLES || warned) return;
  warned = true;
  (void)fprintf(
      stderr,
      "warning: %d cycles in a row have each taken %d%% of the time and gained under %d%% of the heap; "
      "%zu of "
      "%zu bytes are live\n",
      FUTILE_CYCLES, WARNING_PERCENT, LEAST_GAIN_PERCENT, now.live_bytes, limit);
}
