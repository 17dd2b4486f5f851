#include "harness.h"
#include "tree.h"
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#define WORKLOADS "gcbench window forest shuffle cache chase moose warehouses synthetic"
enum { SLEEPER_ROOTS = 1000, BALLAST_DEPTH = 7, BALLAST_NODES = 2 << BALLAST_DEPTH };

BELLOWS_OPTION(threads, .name = "threads", .help = "mutators, each running a whole copy",
               .commands = WORKLOADS, .min = 1, .max = 1024, .value = 1);
BELLOWS_OPTION(roots, .name = "roots", .help = "more global roots, each holding a node",
               .commands = WORKLOADS, .max = 100000000);
BELLOWS_OPTION(sleepers, .name = "sleepers", .help = "blocked threads, each with 1,000 roots",
               .commands = WORKLOADS, .max = 2048);
BELLOWS_OPTION(ballast, .name = "ballast", .help = "old data, made before the timed part and untouched in it",
               .commands = "gcbench window forest shuffle cache chase warehouses synthetic",
               .kind = BELLOWS_SIZE, .max = UINT64_C(1) << 38);
BELLOWS_OPTION(compact, .name = "compact", .help = "1 ends with gc_compact, and reports the heap after it",
               .commands = "gcbench window forest shuffle cache chase", .max = 1);

struct barrier {
  mtx_t lock; /* guards the counts */
  cnd_t opened;
  uint64_t parties, waiting, openings;
};

struct worker {
  thrd_t thread;
  unsigned number;
  harness_body *body;
  uint64_t check;
};

static struct barrier mutator_barrier, sleeper_barrier;

static void barrier_init(struct barrier *barrier, uint64_t parties) {
  barrier->parties = parties;
  if (mtx_init(&barrier->lock, mtx_plain) != thrd_success || cnd_init(&barrier->opened) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for a lock");
}

static void barrier_wait(struct barrier *barrier) {
  mtx_lock(&barrier->lock);
  uint64_t opening = barrier->openings;
  if (++barrier->waiting == barrier->parties) {
    barrier->waiting = 0;
    barrier->openings++;
    cnd_broadcast(&barrier->opened);
  }
  while (barrier->openings == opening) cnd_wait(&barrier->opened, &barrier->lock);
  mtx_unlock(&barrier->lock);
}

unsigned harness_mutators(void) { return (unsigned)threads.value; }

void harness_meet(void) { barrier_wait(&mutator_barrier); }

/* Out of line, because scanned roots would take in what an earlier call left in the room for the figures. */
static __attribute__((noinline)) void report_compacted_heap(void) {
  report_number("compacted_heap_bytes", gc_stats().heap_bytes);
}

void harness_last_meet(const void *data) {
  static atomic_flag compacted = ATOMIC_FLAG_INIT;
  harness_meet();
  if (!compact.value) return;
  if (!atomic_flag_test_and_set(&compacted)) {
    gc_compact();
    report_compacted_heap();
  }
  harness_meet();
  __asm__ volatile("" : : "r"(data));
}

struct harness_phase harness_begin_phase(unsigned mutator) {
  struct harness_phase phase = {mutator == 0, bellows_clock_ns(), gc_stats()};
  harness_meet();
  return phase;
}

static void report_phase_number(const char *phase, const char *figure, uint64_t value) {
  char name[64];
  snprintf(name, sizeof name, "%s_%s", phase, figure);
  report_number(name, value);
}

void harness_end_phase(struct harness_phase phase, const char *name) {
  harness_meet();
  if (!phase.reports) return;
  struct gc_stats stats = gc_stats();
  uint64_t ns = bellows_clock_ns() - phase.start_ns;
  uint64_t minor_ns = stats.minor_cycle_ns - phase.before.minor_cycle_ns;
  report_phase_number(name, "us", ns / 1000);
  report_phase_number(name, "gc_us", (stats.collector_ns - phase.before.collector_ns) / 1000);
  report_phase_number(name, "pause_us", (stats.pause_ns - phase.before.pause_ns) / 1000);
  report_phase_number(name, "minor_us", minor_ns / 1000);
  report_phase_number(name, "full_us", (stats.cycle_ns - phase.before.cycle_ns - minor_ns) / 1000);
  report_phase_number(name, "compaction_us", (stats.compaction_ns - phase.before.compaction_ns) / 1000);
  report_phase_number(name, "heap_bytes", stats.heap_bytes);
}

thrd_t harness_spawn(thrd_start_t function, void *argument) {
  thrd_t thread;
  if (thrd_create(&thread, function, argument) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for another thread, or too many threads");
  return thread;
}

void *harness_calloc(size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for %zu bytes outside the heap", count * size);
  return memory;
}

/* Owner 0 has the global roots, and sleepers count from 1. */
static struct node *held_node(unsigned owner, size_t index) {
  struct node *node = tree_leaf((int32_t)index);
  node->spare = ~(int32_t)owner;
  return node;
}

static void verify_held(struct node *node, unsigned owner, size_t index) {
  if (node && node->stamp == (int32_t)index && node->spare == ~(int32_t)owner && !gc_load(node, left) &&
      !gc_load(node, right))
    return;
  if (owner) bellows_fail(BELLOWS_WRONG_RESULT, "root %zu of sleeper %u lost its node", index, owner);
  bellows_fail(BELLOWS_WRONG_RESULT, "global root %zu lost its node", index);
}

static int sleep_on_roots(void *argument) {
  const struct worker *self = argument;
  GC_SCOPE;
  struct node **held[SLEEPER_ROOTS];
  for (size_t i = 0; i < SLEEPER_ROOTS; i++) held[i] = gc_root(held_node(self->number, i));
  barrier_wait(&sleeper_barrier);
  barrier_wait(&sleeper_barrier);
  for (size_t i = 0; i < SLEEPER_ROOTS; i++) {
    verify_held(*held[i], self->number, i);
    gc_poll();
  }
  return 0;
}

static int mutate(void *argument) {
  struct worker *self = argument;
  self->check = self->body(self->number);
  return 0;
}

static uint64_t run_mutators(harness_body *body) {
  unsigned count = harness_mutators();
  struct worker *mutators = harness_calloc(count, sizeof *mutators);
  barrier_init(&mutator_barrier, count);
  for (unsigned i = 1; i < count; i++) {
    mutators[i] = (struct worker){.number = i, .body = body};
    mutators[i].thread = harness_spawn(mutate, &mutators[i]);
  }
  uint64_t check = body(0);
  for (unsigned i = 1; i < count; i++) {
    thrd_join(mutators[i].thread, NULL);
    check += mutators[i].check;
  }
  free(mutators);
  return check;
}

static uint64_t run_beside_sleepers(harness_body *body) {
  struct worker *asleep = harness_calloc(sleepers.value, sizeof *asleep);
  barrier_init(&sleeper_barrier, sleepers.value + 1);
  for (unsigned i = 0; i < sleepers.value; i++) {
    asleep[i].number = i + 1;
    asleep[i].thread = harness_spawn(sleep_on_roots, &asleep[i]);
  }
  barrier_wait(&sleeper_barrier);
  uint64_t check = run_mutators(body);
  barrier_wait(&sleeper_barrier);
  for (unsigned i = 0; i < sleepers.value; i++) thrd_join(asleep[i].thread, NULL);
  free(asleep);
  return check;
}

static uint64_t ballast_links(void) { return ballast.value / (BALLAST_NODES * sizeof(struct node)); }

/* `chain` is a root. Each link has a tree on its left. Two cycles make all of it old. */
static void take_on_ballast(struct node **chain) {
  for (uint64_t i = 0; i < ballast_links(); i++) {
    struct node *link = tree_leaf(0);
    gc_store(link, right, *chain);
    *chain = link;
    struct node *tree = tree_bottom_up(BALLAST_DEPTH, (int32_t)i);
    gc_store(*chain, left, tree);
  }
  for (int cycle = 0; *chain && cycle < 2; cycle++) gc_collect();
}

static void verify_ballast(struct node **chain) {
  for (uint64_t i = ballast_links(); i-- > 0; *chain = gc_load(*chain, right), gc_poll())
    if (!*chain || tree_stamps(gc_load(*chain, left), BALLAST_DEPTH) != i * (BALLAST_NODES - 1))
      bellows_fail(BELLOWS_WRONG_RESULT, "tree %llu of the ballast is damaged", (unsigned long long)i);
}

int harness_run(const char *workload, harness_body *body) {
  GC_SCOPE;
  struct node **chain = gc_root(NULL);
  take_on_ballast(chain);
  report_begin(workload);
  int status = harness_finish(body);
  verify_ballast(chain);
  return status;
}

int harness_finish(harness_body *body) {
  struct node **held = roots.value ? gc_root_range(roots.value, 0) : NULL;
  for (size_t i = 0; held && i < roots.value; i++) held[i] = held_node(0, i);
  uint64_t check = run_beside_sleepers(body);
  for (size_t i = 0; held && i < roots.value; i++) {
    verify_held(held[i], 0, i);
    gc_poll();
  }
  report_end(check);
  report_number("threads", threads.value);
  if (held) gc_free_root_range(held);
  return BELLOWS_SUCCESS;
}
