/* Threads mutate one shared graph and its model together, and compare the two at every step. Each round
 * starts new threads and ends with an audit. docs/checking.md describes the keys. */
#include "stress/audit.h"
#include "stress/kinds.h"
#include "stress/operations.h"
#include "tests/tap.h"
#include <threads.h>

#ifdef BELLOWS_SCANNED_ROOTS
#include "stress/anywhere.h"
#include <kernel/thread.h>
#endif

enum { MAX_WORKERS = 64, ROUNDS_PER_DEMAND = 8 };

BELLOWS_OPTION(seed, .name = "seed", .max = UINT64_MAX, .value = 1, .help = "picks the operations");
BELLOWS_OPTION(workers, .name = "threads", .min = 1, .max = MAX_WORKERS, .value = 4,
               .help = "threads that mutate");
BELLOWS_OPTION(cycles, .name = "cycles", .min = 1, .max = UINT64_MAX, .value = 100,
               .help = "run rounds until there have been this many cycles");
BELLOWS_OPTION(round_operations, .name = "round", .min = 1, .max = UINT32_MAX, .value = 1500,
               .help = "most operations of a thread in a round");
BELLOWS_OPTION(live, .name = "live", .kind = BELLOWS_SIZE, .max = UINT32_MAX, .value = 128 << 10,
               .help = "what each audit prunes the graph to");
BELLOWS_OPTION(period, .name = "period", .max = UINT32_MAX, .value = 200,
               .help = "operations before a thread of its own asks for the next cycle; 0 for no such thread");

static _Atomic uint64_t operations;
static atomic_bool finished;

/* The listener's, until it is removed. */
static uint64_t operations_at_last_event, mutated_during, mutated_before;

static void on_event(const struct gc_event *event, void *unused) {
  (void)unused;
  count_kind(event);
  if (event->kind != GC_EVENT_CYCLE_START && event->kind != GC_EVENT_CYCLE_END) return;
  uint64_t now = operations;
  *(event->kind == GC_EVENT_CYCLE_END ? &mutated_during : &mutated_before) += now != operations_at_last_event;
  operations_at_last_event = now;
}

static int work(void *number) {
  GC_SCOPE;
  struct worker worker;
  worker_start(&worker, (uintptr_t)number);
  for (uint64_t left = round_operations.value / 2 + mix(worker.number) % (round_operations.value / 2 + 1) + 1;
       left; left--) {
#ifdef BELLOWS_SCANNED_ROOTS
    operate_anywhere(&worker);
#endif
    operate(&worker);
    operations++;
  }
  worker_end(&worker);
  return 0;
}

static int ask_for_cycles(void *unused) {
  (void)unused;
  for (uint64_t count = 0; !finished; count++) {
    for (uint64_t due = operations + period.value; operations < due && !finished;) thrd_yield();
    collect_some_kind(mix(count));
  }
  return 0;
}

static thrd_t start_thread(thrd_start_t function, uintptr_t argument) {
  thrd_t thread;
  if (thrd_create(&thread, function, (void *)argument) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for a thread");
  return thread;
}

#ifdef BELLOWS_SCANNED_ROOTS
/* The comparison keeps addresses in the twins, which are not scanned. And a stale word may keep any object,
 * so no death can be demanded. */
static void audit(bool with_deaths) {
  (void)with_deaths;
  thread_preemption_off();
  compare_all(live.value);
  thread_preemption_on();
}
#else
static void audit(bool with_deaths) {
  if (with_deaths) demand_deaths(with_finalizers.value);
  compare_all(live.value);
}
#endif

static void run_round(uint64_t round) {
  thrd_t threads[MAX_WORKERS];
  size_t count = workers.value;
  for (size_t i = 0; i < count; i++) threads[i] = start_thread(work, round * MAX_WORKERS + i);
  for (size_t i = 0; i < count; i++) thrd_join(threads[i], NULL);
  audit(round % ROUNDS_PER_DEMAND == 0 &&
        (with_weak.value || with_ephemerons.value || with_finalizers.value));
  free_unreachable_twins();
}

int main(void) {
  run_seed = seed.value;
  printf("# seed=%lu\n", run_seed);
  operations_start();
  gc_listen(on_event, NULL);
  thrd_t asker = period.value ? start_thread(ask_for_cycles, 0) : thrd_current();
  uint64_t rounds = 0;
  while (gc_stats().cycles < cycles.value || awaits_a_kind(cycles.value)) run_round(rounds++);
  finished = true;
  if (period.value) thrd_join(asker, NULL);
  gc_listen(NULL, NULL);
  gc_collect();
  audit(false);
  struct gc_stats stats = gc_stats();
  printf("# cycles=%lu mutated_before=%lu mutated_during=%lu operations=%lu traps=%lu rounds=%lu\n",
         stats.cycles, mutated_before, mutated_during, (uint64_t)operations, stats.traps, rounds);
  print_kinds();
  /* A difference ends the run where it is found. */
  tap_ok(mutated_before + mutated_during > 0, "the heap matches its model while threads mutate it");
  if (every_kind.value) check_every_kind();
#ifdef BELLOWS_SCANNED_ROOTS
  check_stops();
#endif
  return tap_done();
}
