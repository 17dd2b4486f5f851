#include "overhead.h"
#include "gc/heap/budget.h"
#include "gc/heap/pinned.h"
#include "pressure.h"
#include <bellows/gc.h>
#include <bellows/options.h>
#include <stdio.h>
#include <string.h>

BELLOWS_OPTION(overhead_limit, .name = "overhead_limit", .max = 100,
               .help =
                   "allocation fails once five cycles in a row have each taken this percentage of the time "
                   "and gained under 2% of the heap; 0 only warns");

enum { FUTILE_CYCLES = 5, LEAST_GAIN_PERCENT = 2, WARNING_PERCENT = 80 };

/* At the end of the last cycle. */
static struct {
  struct gc_stats stats;
  uint64_t ns, freed_cell_bytes;
} before;

static _Atomic unsigned futile_cycles; /* in a row */
static atomic_bool exceeded;

static uint64_t percent(void) { return overhead_limit.value ? overhead_limit.value : WARNING_PERCENT; }
static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

/* Room comes back as frames, as cells, or as holes, which show in the live data or in what was allocated. */
static size_t gained_bytes(const struct cycle_summary *summary, const struct gc_stats *now) {
  return max_size(max_size(less(summary->heap_before_bytes, summary->heap_after_bytes),
                           pinned_freed_bytes() - before.freed_cell_bytes),
                  max_size(less(before.stats.live_bytes, now->live_bytes),
                           now->allocated_bytes - before.stats.allocated_bytes));
}

static bool was_for_allocation(const char *cause) {
  static const char *const others[] = {"Requested", "Stress", CAUSE_OUTSIDE_GROWTH, CAUSE_IDLE};
  for (size_t i = 0; i < sizeof others / sizeof *others; i++)
    if (strcmp(cause, others[i]) == 0) return false;
  return true;
}

void overhead_describe(char *text, size_t capacity) {
  (void)snprintf(text, capacity,
                 "%d cycles in a row have each taken %lu%% of the time and gained under %d%% of the heap",
                 FUTILE_CYCLES, percent(), LEAST_GAIN_PERCENT);
}

static void warn_once(size_t live_bytes, size_t limit_bytes) {
  static bool warned;
  if (warned) return;
  warned = true;
  char reason[OVERHEAD_TEXT_BYTES];
  overhead_describe(reason, sizeof reason);
  (void)fprintf(
      stderr, "warning: %s; %zu of %zu bytes are live. Raise heap=, or set overhead_limit= to fail sooner\n",
      reason, live_bytes, limit_bytes);
}

void overhead_note_cycle(const struct cycle_summary *summary, const char *cause, uint64_t start_ns,
                         bool is_step) {
  uint64_t now_ns = bellows_clock_ns(), taken_ns = now_ns - start_ns;
  struct gc_stats now = gc_stats();
  size_t limit = budget_limit() * PAGE_SIZE;
  if (summary->concurrent) taken_ns = min_size(taken_ns, now.collector_ns - before.stats.collector_ns);
  /* A heap with room to spare is not thrashing, however little of it is garbage. */
  if (gained_bytes(summary, &now) >= limit / 100 * LEAST_GAIN_PERCENT ||
      summary->heap_after_bytes < limit - limit / 8) {
    futile_cycles = 0;
    exceeded = false;
  } else if (100 * taken_ns < percent() * (now_ns - before.ns)) {
    futile_cycles = 0;
  } else if (was_for_allocation(cause) && !is_step && ++futile_cycles >= FUTILE_CYCLES) {
    if (overhead_limit.value)
      exceeded = true;
    else
      warn_once(now.live_bytes, limit);
  }
  before.stats = now;
  before.ns = now_ns;
  before.freed_cell_bytes = pinned_freed_bytes();
}

bool overhead_is_exceeded(void) { return exceeded; }

bool overhead_forgive(void) {
  futile_cycles = 0;
  return atomic_exchange(&exceeded, false);
}
