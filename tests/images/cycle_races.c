/* Orders of events in a cycle that a run seldom meets, brought about by wrapping the collector. */
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/room.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "tests/tap.h"
#include <threads.h>

static const struct collector *real;
static struct collector wrapped;

static void wrap(void (*collect)(struct cycle *cycle)) {
  real = collector;
  wrapped = *real;
  wrapped.collect = collect;
  collector = &wrapped;
}

/* ---- As when the heap has outgrown its prepared tables, and a short pause has to map the rest ---- */

static unsigned checkpoints_passed;

static void collect_after_a_slow_pause(struct cycle *cycle) {
  pause_begin(PAUSE_UNREPORTED, NULL);
  for (uint64_t end_ns = bellows_clock_ns() + 2 * (uint64_t)SLICE_NS; bellows_clock_ns() < end_ns;) continue;
  work_checkpoint();
  checkpoints_passed++;
  pause_end();
  real->collect(cycle);
}

static void test_slow_pause(void) {
  wrap(collect_after_a_slow_pause);
  gc_collect();
  tap_equal(checkpoints_passed, 1, "a short pause that outlasts its slice still ends");
}

/* ---- A thread waits for memory while others keep cycles coming ---- */

enum { ASKERS = 3, WAITS = 10 };

static atomic_bool finished, collecting, only_exact_on_demand;

static void collect_noting_it(struct cycle *cycle) {
  collecting = true;
  real->collect(cycle);
  if (only_exact_on_demand) cycle->was_exact = cycle->exact;
  collecting = false;
}

/* Keeps the next cycle wanted, as threads that come to allocate in a full heap do. */
static int ask_for_cycles(void *unused) {
  (void)unused;
  while (!finished) gc_collect();
  return 0;
}

static bool refuse(void *in_cycle) {
  cycle_request("Test");
  *(bool *)in_cycle = collecting;
  return false;
}

static void test_waiting(bool inexact) {
  wrap(collect_noting_it);
  only_exact_on_demand = inexact;
  thrd_t askers[ASKERS];
  for (size_t i = 0; i < ASKERS; i++)
    if (thrd_create(&askers[i], ask_for_cycles, NULL) != thrd_success) tap_ok(false, "a thread starts");
  unsigned refusals = 0, in_cycles = 0;
  for (size_t i = 0; i < WAITS; i++) {
    bool in_cycle;
    refusals += !cycle_make_room(refuse, &in_cycle);
    in_cycles += in_cycle;
  }
  finished = true;
  for (size_t i = 0; i < ASKERS; i++) thrd_join(askers[i], NULL);
  tap_equal(refusals, WAITS, "a hopeless wait ends although cycles follow one another");
  tap_equal(in_cycles, 0, "the last attempt is not made while a cycle holds memory");
}

int main(int argc, char **argv) {
  const char *name = argc == 2 ? argv[1] : "";
  if (!strcmp(name, "slow-pause"))
    test_slow_pause();
  else if (!strcmp(name, "exact") || !strcmp(name, "inexact"))
    test_waiting(name[0] == 'i');
  else
    bellows_fail(BELLOWS_BAD_INPUT, "name a test: slow-pause, exact or inexact");
  return tap_done();
}
