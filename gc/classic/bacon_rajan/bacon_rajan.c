/* Reference counting with the concurrent cycle collection of Bacon and Rajan (Concurrent Cycle Collection in
 * Reference Counted Systems, 2001). It has no view: the counts are those of the last pause, and the search
 * for cycles reads fields that mutators are changing. So what it finds is only recorded, and is tested an
 * epoch later. Cells, counts and the memory of logs are those of collector=refcount, which improves on this.
 *
 * gc_store exchanges the field's value, and puts an increment for the new target and a decrement for the old
 * one in this CPU's buffer (buffers.c). It is no safepoint. An epoch:
 *
 *   1. Adopt     The objects born so far are judged from now on.
 *   2. Roots     In a pause: hold what the roots point to, and take the buffers.
 *   3. Count     Apply the increments, and then the decrements. New objects, and those that were held in the
 *                last epoch, count as decremented.
 *   4. Test      Free the last epoch's recorded cycles that pass both tests (recorded.c).
 *   5. Release   Free what has no count and is not held. The other decremented objects are the candidates.
 *   6. Search    Mark, scan and collect from the candidates, and record the cycles found (search.c).
 *   7. Prepare   For each recorded cycle, count the references from outside it (recorded.c).
 *
 * Why it is right:
 *
 *   After step 3, a count is the number of fields that pointed to the object in the pause. No barrier is
 * under way then, and the exchange gives each value that a field loses to exactly one decrement.
 *
 *   An object without a count or a hold was garbage in the pause. So its fields are still those that were
 * counted.
 *
 *   Step 6 may record any set of objects; safety rests on the tests alone. Step 7 reads each field of a
 * member once. If no member is incremented before the next pause (the DELTA TEST), each pointer to a member
 * that it read was there in the last pause. If those pointers make up the members' whole counts, and none was
 * held (the SIGMA TEST), the set was garbage in that pause.
 *
 * A buffer that finds no memory voids the next epoch's counts, not this one's. That epoch counts everything
 * again in one pause, as under collector=refcount. */
#include "buffers.h"
#include "gc/classic/refcount/chunks.h"
#include "gc/classic/refcount/counts.h"
#include "gc/classic/refcount/epoch.h"
#include "gc/classic/refcount/refcount.h"
#include "gc/cycle/cycle.h"
#include "gc/mutator/pause.h"
#include "recorded.h"
#include "search.h"

static void adopt(void) {
  cells_forget_holds();
  cells_adopt_young();
}

/* False if an update has been lost. */
static bool take_roots_and_buffers(void) {
  pause_begin("Pause Roots", NULL);
  bool whole = !log_overflowed();
  if (whole) {
    epoch_take_roots();
    log_switch();
  }
  pause_end();
  return whole;
}

static void count(void) {
  buffers_apply();
  set_move(YOUNG, SUSPECT);
  set_move(WAS_HELD, SUSPECT);
}

/* False if the counts are void. */
static bool run_concurrently(void) {
  if (log_overflowed()) return false;
  cycle_phase("Concurrent Adopt", adopt);
  if (!take_roots_and_buffers()) return false;
  cycle_phase("Concurrent Count", count);
  cycle_phase("Concurrent Test", recorded_test);
  cycle_phase("Concurrent Release", counts_release);
  cycle_phase("Concurrent Mark Gray", search_mark);
  cycle_phase("Concurrent Scan", search_scan);
  cycle_phase("Concurrent Collect White", search_collect);
  cycle_phase("Concurrent Prepare", recorded_prepare);
  cycle_phase("Concurrent Sweep", epoch_sweep);
  return true;
}

/* Frees all that was garbage at the call, or returns false. The first round records all of it that it does
 * not free, but a race may put live objects in the same cycle. */
static bool run_thoroughly(void) {
  if (!run_concurrently()) return false;
  return !recorded_cycles_exist() || (run_concurrently() && !recorded_cycle_has_failed());
}

static void collect(struct cycle *cycle) {
  bool thorough = cycle->exact || cycle->requested;
  bool clears_weak_slots = cells_have_held_weak_arrays() && (thorough || epoch_trace_is_due());
  log_give_way(thorough);
  cycle->concurrent = !clears_weak_slots && (thorough ? run_thoroughly() : run_concurrently());
  if (!cycle->concurrent) {
    recorded_forget();
    epoch_recount();
    cycle_phase("Concurrent Sweep", epoch_sweep);
  }
  epoch_end(cycle, !cycle->concurrent);
  cycle->was_exact = thorough;
}

static void start(void) {
  refcount_refuse_keys();
  cells_start((struct cell_layout){.count_bits = 32, .more_sets = 1 /* RED */, .cyclic_counts = true});
  buffers_start();
}

const struct collector bacon_rajan = {.lacks = FEATURE_EPHEMERONS | FEATURE_FINALIZERS,
                                      .concurrent = true,
                                      .start = start,
                                      .collect = collect,
                                      .allocate = cells_allocate,
                                      .allocate_fixed = cells_allocate_one};
