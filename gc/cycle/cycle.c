#include "cycle.h"
#include "collector.h"
#include "gc/heap/budget.h"
#include "gc/heap/pinned.h"
#include "gc/mark/head_start.h"
#include "gc/mark/mark.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/added_roots.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "kinds.h"
#include "overhead.h"
#include "pacing.h"
#include "verify.h"

/* Counts of cycles. Sequentially consistent: a thread that sees `ended` rise sees the memory that
 * came back. */
static _Atomic uint64_t wanted, begun, ended;
static _Atomic uint64_t last_exact; /* `ended` after the last cycle that kept no garbage */
static atomic_bool requested, exact_wanted;
static struct spinlock demand_lock;              /* over least_kind and the rise of `begun`; a leaf */
static enum cycle_kind least_kind = CYCLE_MINOR; /* that the next cycle may be */
static _Atomic enum cycle_kind last_kind;
static const char *_Atomic next_cause;
static _Atomic size_t live_bytes;

static _Atomic uint64_t turn_began = UINT64_MAX; /* `begun` when the waiter's turn came, while there is one */

bool cycle_in_progress(void) { return wanted > ended; }
bool cycle_is_for_a_waiter(void) { return begun > turn_began; }
uint64_t cycles_ended(void) { return ended; }
size_t cycle_live_bytes(void) { return live_bytes; }

void cycle_phase(const char *name, void (*phase)(void)) {
  uint64_t start_ns = bellows_clock_ns();
  phase();
  event_phase(name, start_ns, bellows_clock_ns());
}

void cycle_mark(void) {
  mark_trace();
  verify_marks();
  if (!marking_is_minor() || pinned_has_young_cells()) pinned_sweep();
}

/* In enum cycle_kind, the more thorough comes first. */
static enum cycle_kind more_thorough(enum cycle_kind a, enum cycle_kind b) { return a < b ? a : b; }

/* Returns the count of the cycle that will be at least of this kind. */
static uint64_t demand(enum cycle_kind kind) {
  spin_lock(&demand_lock);
  least_kind = more_thorough(least_kind, kind);
  uint64_t count = begun + 1;
  spin_unlock(&demand_lock);
  return count;
}

static uint64_t begin(struct cycle *cycle) {
  enum cycle_kind planned = kinds_are_mixed() ? (enum cycle_kind)kinds_draw(CYCLE_KINDS) : kinds_next();
  spin_lock(&demand_lock);
  /* With mix=, gc_collect asks only for a major cycle. It must not keep what a head start has marked. */
  if (kinds_are_mixed() && least_kind == CYCLE_MAJOR && head_start_is_on()) least_kind = CYCLE_FULL;
  cycle->kind = cycle->exact ? CYCLE_FULL : more_thorough(least_kind, planned);
  if (collector->choose_kind && !cycle->exact) cycle->kind = collector->choose_kind(least_kind);
  least_kind = CYCLE_MINOR;
  uint64_t count = ++begun;
  spin_unlock(&demand_lock);
  return count;
}

static bool next_cycle_is_due(void) {
  if (CHECKED && kinds_are_mixed() && bellows_clock_ns() % 4 == 0) return true;
  return wanted > begun || turn_began != UINT64_MAX || pacing_is_past_trigger();
}

/* Uses the time until the next cycle. */
static void mark_ahead(void) {
  if (!head_start_is_on() || head_start_is_complete() || kinds_next() == CYCLE_FULL || next_cycle_is_due())
    return;
  uint64_t before_ns = work_total_ns();
  head_start_step(next_cycle_is_due);
  pacing_note_head_start(work_total_ns() - before_ns);
}

static void run_cycle(void) {
  verify_heap();
  struct cycle cycle = {.exact = atomic_exchange(&exact_wanted, false)};
  size_t held_before = budget_held();
  uint64_t count = begin(&cycle);
  cycle.requested =
      atomic_exchange(&requested, false); /* after `begun`, so the caller awaits this or a later one */
  pacing_cycle_begins(cycle.kind);
  const char *cause = next_cause;
  bool is_step = count - 1 > turn_began && !cycle.exact;
  uint64_t start_ns = bellows_clock_ns();
  event_cycle_start(cycle.kind, cause, start_ns);
  collector->collect(&cycle);
  root_stacks_trim();
  pinned_trim();
  live_bytes = cycle.live_bytes;
  pacing_cycle_ends(cycle.live_bytes + cycle.slack_bytes + pinned_slack_bytes(), cycle.promoted_bytes,
                    cycle.remembered_pages);
  struct cycle_summary summary = {.concurrent = cycle.concurrent,
                                  .heap_before_bytes = held_before * PAGE_SIZE - cycle.free_before_bytes,
                                  .heap_after_bytes = budget_held() * PAGE_SIZE - cycle.free_after_bytes,
                                  .live_bytes = cycle.live_bytes,
                                  .moved_bytes = cycle.moved_bytes,
                                  .compaction_ns = cycle.compaction_ns,
                                  .table_ns = cycle.table_ns};
  mark_ahead();
  event_cycle_end(&summary, bellows_clock_ns());
  /* A minor cycle may gain little just because the young space is small. */
  overhead_note_cycle(&summary, cause, start_ns, is_step || cycle.kind == CYCLE_MINOR);
  verify_heap();
  /* Unless told to be exact, a concurrent cycle keeps what the program reads or makes meanwhile. */
  if (cycle.was_exact && (cycle.exact || !cycle.concurrent)) last_exact = count;
  last_kind = cycle.kind;
  ended = count;
}

/* The waiter's last attempt comes before the next cycle, whose copies and fills could take what is free. */
bool cycle_is_last_chance(void) { return last_exact > turn_began; }

static void run_cycles(void *unused) {
  (void)unused;
  for (;;) {
    while (!cycle_in_progress() || cycle_is_last_chance()) work_wait();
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

uint64_t cycle_request_kind(enum cycle_kind kind, const char *cause) {
  uint64_t count = demand(kind);
  want(count, cause);
  return count;
}

uint64_t cycle_request(const char *cause) { return cycle_request_kind(CYCLE_FULL, cause); }

uint64_t cycle_ensure(const char *cause) {
  uint64_t count = ended + 1;
  if (wanted < count) want(count, cause);
  return count;
}

void cycle_await(uint64_t count) {
  this_mutator->in_collector = true;
  for (struct spin spin = {0}; ended < count; mutator_help(&spin))
    if (collector_awaits_thread()) collector->serve();
  this_mutator->in_collector = false;
}

void cycle_run_whole(const char *cause) { cycle_await(cycle_request(cause)); }

void gc_collect(void) {
  added_roots_trim(true);
  requested = true;
  cycle_await(cycle_request_kind(kinds_are_mixed() ? CYCLE_MAJOR : CYCLE_FULL, "Requested"));
}

void gc_compact(void) {
  added_roots_trim(true);
  for (uint64_t before = begun; last_exact <= before;) {
    exact_wanted = true;
    cycle_run_whole("Requested");
  }
}

void cycle_quiesce(void) {
  if (!this_mutator) return;
  uint64_t count = wanted;
  this_mutator->in_collector = true;
  for (struct spin spin = {0}; ended < count && !pause_is_overdue() && !collector_awaits_thread();)
    mutator_help(&spin);
  this_mutator->in_collector = false;
}

void cycle_begin_turn(void) { turn_began = begun; }

void cycle_for_waiter(uint64_t ended_before) {
  if (ended != ended_before) return;
  bool had_a_cycle = ended_before > turn_began;
  if (had_a_cycle && last_kind == CYCLE_FULL) exact_wanted = true;
  if (had_a_cycle && begun == ended_before) demand(last_kind == CYCLE_MINOR ? CYCLE_MAJOR : CYCLE_FULL);
  if (wanted <= ended_before) want(ended_before + 1, "Allocation Stall");
}

void cycle_end_turn(void) {
  exact_wanted = false;
  turn_began = UINT64_MAX;
}
