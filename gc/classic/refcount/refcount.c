/* Reference counting on sliding views (Levanoni and Petrank), with cycle collection on the same view (Paz,
 * Bacon, Kolodner, Petrank and Rajan). Objects lie in spans and never move. A cycle of cycle.c is an epoch.
 *
 * A count is the number of pointers to an object in the VIEW; roots are not counted. An object is DIRTY while
 * its log word is set, and its view is then the record that the word names. The view of a clean object is its
 * fields. Objects are born dirty, with an empty record. gc_store (log.c) does three things, with no
 * safepoint:
 *
 *   - if the object is clean: copies its pointers to this CPU's log, and sets its log word by
 * compare-and-swap;
 *   - stores;
 *   - while snooping is on: HOLDS the stored object, and the object that it has logged.
 *
 * An epoch:
 *
 *   1. Snoop     Turn snooping on. Handshake: each CPU passes a safepoint, and none waits for another.
 *   2. Take      Switch the CPUs to their other logs. Handshake. Nobody writes the taken logs any more.
 *   3. Clean     Clear the log words of the objects in those logs, and of the objects born so far, which are
 *                this epoch's YOUNG. Objects born later are not judged, and stay dirty.
 *   4. Roots     In a pause: hold what the roots point to, and turn snooping off.
 *   5. Count     For each object of step 3, subtract its taken record and add its view (counts.c).
 *   6. Release   Free what has no count and is not held, and subtract its view in turn.
 *   7. Cycles    Trial deletion from the candidates (trial.c). A backup trace replaces steps 5 to 7.
 *
 * Why it is right:
 *
 *   The view is fixed from step 4 to the next step 3. No barrier is under way in the pause, and no log word
 * is cleared after it, so a later store is preceded by a record of the fields as the pause left them. A
 * reader takes fields first and the log word second, and turns to the record if there is one. The races with
 * step 3 (a store that saw the object dirty just before it was cleaned, a copy that other stores overtake)
 * all end before the pause. They only decide which of the values that a slot has had since step 1 is in the
 * view.
 *
 *   The counts are those of the view. Only a dirty object is written, and only step 3 cleans one. So the view
 * of any other object is unchanged, and its taken record is the view that was counted before.
 *
 *   What is reachable in the pause is reachable in the view from a held object, or is not judged. The barrier
 *   chooses its log before it copies, so all of a new view was read after step 1 had ended. If the view lacks
 * a pointer that a slot has in the pause, that pointer was therefore stored while snooping, and its target is
 *   held. After the pause, mutators reach only what was reachable in it, and new objects.
 *
 *   No later epoch meets a freed object. A judged object that is dirty in the pause was logged after step 2,
 * so it is held. So is each target of its fields, and of an unjudged object's, that the view lacks.
 *
 *   What is garbage before step 1 is not held, so it is freed unless it hangs from a cycle; trial.c has the
 * rest.
 *
 * A count that has reached its highest value is STUCK: nothing is added to it or subtracted, so it can only
 * keep too much. A backup trace counts from nothing, which repairs it.
 *
 * Step 4 departs from the papers, whose last handshake is soft too. They put a barrier on global roots. Here
 * any thread may use any root slot without one, so the roots must be read at one instant.
 *
 * A barrier cannot wait for memory. One that finds none for its log says so before it stores, and the view is
 * then void. The collector asks after each pass that may have read a live object and before it acts on the
 * result. It then counts everything again from the roots, in one pause. Weak slots count like others, and
 * only that pause clears them. */
#include "refcount.h"
#include "counts.h"
#include "epoch.h"
#include "gc/cycle/cycle.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "log.h"
#include "trial.h"
#include <bellows/options.h>

enum { FULL_COUNT_BITS = 32 }; /* no machine that the logs allow has so many pointers */
enum { BY_TRIAL_DELETION, BY_TRACING };
static const char *const methods[] = {"trial", "trace", NULL};

BELLOWS_OPTION(garbage_cycles, .name = "garbage_cycles", .kind = BELLOWS_CHOICE, .choices = methods,
               .help = "refcount finds garbage cycles by trial deletion, or by a backup trace");
BELLOWS_OPTION(age_oriented, .name = "age_oriented", .max = 1,
               .help = "1 has refcount trace young objects, and count only those that survive");
BELLOWS_OPTION(mature, .name = "mature", .max = 15, .value = 1,
               .help = "epochs for which refcount lets a candidate wait before trial deletion");
BELLOWS_OPTION(
    count_bits_key, .name = "count_bits", .min = 2, .max = FULL_COUNT_BITS, .value = FULL_COUNT_BITS,
    .help = "bits in a count of refcount; one that reaches its highest value sticks until a backup trace");

GC_COUNTER(backup_traces);

enum { HANDSHAKE_PATIENCE_NS = 500000000 };

/* Returns when each CPU has been at a safepoint since the call. Only a thread that is at one clears `poll`.
 */
static void handshake(void) {
  uint64_t since_ns = bellows_clock_ns();
  for (unsigned i = 0; i < cpu_count(); i++)
    if (gc_cpus[i].state == CPU_RUNNING) mutator_request_poll(&gc_cpus[i]);
  for (unsigned i = 0; i < cpu_count(); i++) {
    while (gc_cpus[i].state == CPU_RUNNING && gc_cpus[i].poll) {
      if (bellows_clock_ns() - since_ns > HANDSHAKE_PATIENCE_NS) {
        /* A pause does as well, and names a thread that never polls. */
        pause_begin("Pause Handshake", NULL);
        pause_end();
        return;
      }
      work_wait();
    }
  }
  chaos_point();
}

static void slide_view(void) {
  cells_forget_holds();
  log_snoop(true);
  handshake();
  log_switch();
  handshake();
  if (log_overflowed()) return;
  log_clean_objects();
  cells_adopt_young();
}

static void update_counts(void) { counts_update(age_oriented.value); }

/* False if the view has become void. */
static bool run_concurrently(bool thorough, bool trace) {
  cycle_phase("Concurrent View", slide_view);
  if (log_overflowed()) return false;
  pause_begin("Pause Roots", NULL);
  epoch_take_roots();
  pause_end();
  if (trace) {
    counter_add(&backup_traces, 1);
    cycle_phase("Concurrent Trace", counts_trace);
    return !log_overflowed();
  }
  cycle_phase("Concurrent Count", update_counts);
  if (log_overflowed()) return false;
  cycle_phase("Concurrent Release", counts_release);
  if (garbage_cycles.value == BY_TRIAL_DELETION)
    cycle_phase("Concurrent Cycles", thorough || !mature.value ? trial_delete_all : trial_delete_mature);
  else
    set_clear(SUSPECT);
  return !log_overflowed();
}

static bool counts_are_small(void) { return count_bits_key.value < FULL_COUNT_BITS; }

/* A thorough epoch cannot know beforehand whether one of its own additions will make a count stick. */
static bool needs_traces(bool thorough) {
  return garbage_cycles.value == BY_TRACING || counts_have_stuck() || (thorough && counts_are_small());
}

static void collect(struct cycle *cycle) {
  bool thorough = cycle->exact || cycle->requested, due = thorough || epoch_trace_is_due();
  bool trace = due && needs_traces(thorough);
  log_give_way(thorough);
  cycle->concurrent = !(due && cells_have_held_weak_arrays()) && run_concurrently(thorough, trace);
  if (!cycle->concurrent) epoch_recount();
  cycle_phase("Concurrent Sweep", epoch_sweep);
  epoch_end(cycle, trace || !cycle->concurrent);
  cycle->was_exact = thorough;
}

void refcount_refuse_keys(void) {
  const struct bellows_option *const keys[] = {&garbage_cycles, &age_oriented, &mature, &count_bits_key,
                                               NULL};
  for (const struct bellows_option *const *key = keys; *key; key++)
    if ((*key)->given)
      bellows_fail(BELLOWS_BAD_INPUT, "%s= is a key of collector=refcount, not of collector=%s", (*key)->name,
                   collector->name);
}

static void start(void) {
  cells_start((struct cell_layout){.count_bits = (unsigned)count_bits_key.value,
                                   .more_sets = trial_start((unsigned)mature.value)});
  log_start();
}

const struct collector refcount = {.lacks = FEATURE_EPHEMERONS | FEATURE_FINALIZERS,
                                   .concurrent = true,
                                   .start = start,
                                   .collect = collect,
                                   .allocate = cells_allocate,
                                   .allocate_fixed = cells_allocate_one};
