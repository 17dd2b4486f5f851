#include "cycle.h"
#include "collector.h"
#include "gc/heap/budget.h"
#include "gc/mark/mark.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "pacing.h"
#include "verify.h"
#include <kernel/thread.h>

GC_COUNTER(allocation_waits);

/* Counts of cycles. Sequentially consistent: a thread that sees `ended` rise sees the memory that
 * came back. */
static _Atomic uint64_t wanted, begun, ended;
static _Atomic uint64_t last_exact; /* `ended` after the last cycle that kept no garbage */
static atomic_bool requested, exact_wanted;
static const char *_Atomic next_cause;
static _Atomic size_t live_bytes;

/* Threads that wait for memory take turns, and while any waits, no other is given memory. So a large request
 * cannot starve, and a failure means that the live data leave no room. The tickets start just below
 * their wrap, so that every test with a tight heap crosses it. */
static _Atomic uint32_t next_ticket = UINT32_MAX - 1, now_serving = UINT32_MAX - 1;
static _Atomic uint64_t turn_began = UINT64_MAX; /* `begun` when the waiter's turn came, while there is one */

bool cycle_in_progress(void) { return wanted > ended; }
bool cycle_is_for_a_waiter(void) { return begun > turn_began; }
size_t cycle_live_bytes(void) { return live_bytes; }

void cycle_phase(const char *name, void (*phase)(void)) {
  uint64_t start_ns = bellows_clock_ns();
  phase();
  event_phase(name, start_ns, bellows_clock_ns());
}

void cycle_mark(void) {
  mark_trace();
  verify_marks();
  pinned_sweep();
}

static void run_cycle(void) {
  verify_heap();
  struct cycle cycle = {.exact = atomic_exchange(&exact_wanted, false)};
  size_t held_before = budget_held();
  pacing_cycle_begins();
  uint64_t count = ++begun;
  cycle.requested =
      atomic_exchange(&requested, false); /* after `begun`, so the caller awaits this or a later one */
  event_cycle_start(next_cause, bellows_clock_ns());
  collector->collect(&cycle);
  root_stacks_trim();
  pinned_trim();
  live_bytes = cycle.live_bytes;
  pacing_cycle_ends(cycle.live_bytes + cycle.slack_bytes + pinned_slack_bytes());
  event_cycle_end(&(struct cycle_summary){.concurrent = cycle.concurrent,
                                          .heap_before_bytes = held_before * PAGE_SIZE,
                                          .heap_after_bytes = budget_held() * PAGE_SIZE,
                                          .live_bytes = cycle.live_bytes,
                                          .moved_bytes = cycle.moved_bytes,
                                          .compaction_ns = cycle.compaction_ns,
                                          .table_ns = cycle.table_ns},
                  bellows_clock_ns());
  verify_heap();
  if (cycle.was_exact) last_exact = count;
  ended = count;
}

/* The waiter's last attempt comes before the next cycle, whose copies and fills could take what is free. */
static bool is_last_chance(void) { return last_exact > turn_began; }

static void run_cycles(void *unused) {
  (void)unused;
  for (;;) {
    while (!cycle_in_progress() || is_last_chance()) work_wait();
    run_cycle();
  }
}

void cycles_start(void) { work_start(run_cycles); }

static void want(uint64_t count, const char *cause) {
  next_cause = cause;
  for (uint64_t before = wanted; before < count && !atomic_compare_exchange_weak(&wanted, &before, count);)
    ;
  cpus_wake_idle();
}

uint64_t cycle_request(const char *cause) {
  uint64_t count = begun + 1;
  want(count, cause);
  return count;
}

uint64_t cycle_ensure(const char *cause) {
  uint64_t count = ended + 1;
  if (wanted < count) want(count, cause);
  return count;
}

void cycle_await(uint64_t count) {
  this_mutator->in_collector = true;
  for (struct spin spin = {0}; ended < count;) mutator_help(&spin);
  this_mutator->in_collector = false;
}

void cycle_run_whole(const char *cause) { cycle_await(cycle_request(cause)); }

void gc_collect(void) {
  requested = true;
  cycle_run_whole("Requested");
}

void gc_compact(void) {
  for (uint64_t before = begun; last_exact <= before;) {
    exact_wanted = true;
    cycle_run_whole("Requested");
  }
}

void cycle_quiesce(void) {
  if (!this_mutator) return;
  uint64_t count = wanted;
  this_mutator->in_collector = true;
  for (struct spin spin = {0}; ended < count && !pause_is_overdue();) mutator_help(&spin);
  this_mutator->in_collector = false;
}

static bool wait_for_room(bool (*attempt)(void *context), void *context) {
  for (struct spin spin = {0};; mutator_help(&spin)) {
    bool had_a_cycle = ended > turn_began, last_chance = is_last_chance();
    if (attempt(context)) return true;
    if (last_chance) return false;
    if (had_a_cycle) exact_wanted = true;
    cycle_ensure("Allocation Stall");
  }
}

bool cycle_has_waiters(void) { return next_ticket != now_serving; }

bool cycle_make_room(bool (*attempt)(void *context), void *context) {
  if (!cycle_has_waiters() && attempt(context)) return true;
  counter_add(&allocation_waits, 1);
  mutator_begin_stall();
  this_mutator->in_collector = true;
  uint32_t ticket = next_ticket++;
  for (uint32_t serving; (serving = now_serving) != ticket;) thread_wait(&now_serving, serving, NO_DEADLINE);
  turn_began = begun;
  bool made = wait_for_room(attempt, context);
  exact_wanted = false;
  turn_began = UINT64_MAX;
  now_serving++;
  thread_wake(&now_serving, UINT32_MAX);
  this_mutator->in_collector = false;
  mutator_end_stall();
  return made;
}
