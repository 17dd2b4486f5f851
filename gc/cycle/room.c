/* Threads that wait for memory take turns, and while any waits, no other is given memory. So a large request
 * cannot starve, and a failure means that the live data leave no room. */
#include "room.h"
#include "cycle.h"
#include "gc/heap/object.h"
#include "gc/mark/draining.h"
#include "gc/mutator/mutator.h"
#include "overhead.h"
#include <kernel/thread.h>

/* A round is a wait for the finalizer queue and then another turn. Each may wait twice as long as the last.
 */
enum { MOST_ROUNDS = 16, FIRST_ROUND_NS = 50000000 };
#define ALL_ROUNDS_NS UINT64_C(10000000000)

GC_COUNTER(allocation_waits);

struct queue {
  _Atomic uint32_t next_ticket, now_serving;
};

/* The head of `gate` stays there while it waits for finalizers. The threads that run those may need memory
 * themselves, so they pass the gate and queue only for a turn. The tickets start just below their wrap, so
 * that every test with a tight heap crosses it. */
static struct queue gate = {UINT32_MAX - 1, UINT32_MAX - 1}, turns = {UINT32_MAX - 1, UINT32_MAX - 1};
static _Atomic unsigned waiters;

static _Thread_local bool refused_for_overhead;

static void enter(struct queue *queue) {
  uint32_t ticket = queue->next_ticket++;
  for (uint32_t serving; (serving = queue->now_serving) != ticket;)
    thread_wait(&queue->now_serving, serving, NO_DEADLINE);
}

static void leave(struct queue *queue) {
  queue->now_serving++;
  thread_wake(&queue->now_serving, UINT32_MAX);
}

static bool collect_for(bool (*attempt)(void *context), void *context, bool may_use_reserve) {
  for (struct spin spin = {0};; mutator_help(&spin)) {
    uint64_t ended = cycles_ended();
    bool last_chance = cycle_is_last_chance(), allowed = !overhead_is_exceeded();
    if (allowed && (may_use_reserve || draining_allows_allocation()) && attempt(context)) return true;
    if (last_chance) return allowed && may_use_reserve && draining_release_reserve() && attempt(context);
    cycle_for_waiter(ended);
  }
}

static bool take_turn(bool (*attempt)(void *context), void *context, bool may_use_reserve) {
  enter(&turns);
  cycle_begin_turn();
  bool made = collect_for(attempt, context, may_use_reserve);
  cycle_end_turn();
  leave(&turns);
  return made;
}

/* An exact cycle keeps the objects that are queued for finalizing, or that a thread has just taken. */
static bool take_turns(bool (*attempt)(void *context), void *context) {
  uint64_t end_ns = 0;
  for (unsigned round = 0;; round++) {
    uint64_t steps = draining_steps();
    if (take_turn(attempt, context, draining_holds_object())) return true;
    uint64_t now_ns = bellows_clock_ns();
    if (!round) end_ns = now_ns + ALL_ROUNDS_NS;
    if (round == MOST_ROUNDS || now_ns >= end_ns) break;
    draining_await(min_size(now_ns + ((uint64_t)FIRST_ROUND_NS << round), end_ns));
    if (draining_steps() == steps) break;
  }
  bool was_kept_back = draining_release_reserve() || !draining_allows_allocation();
  return was_kept_back && !overhead_is_exceeded() && take_turn(attempt, context, true);
}

bool cycle_has_waiters(void) { return waiters; }
bool room_was_refused_for_overhead(void) { return refused_for_overhead; }

bool cycle_make_room(bool (*attempt)(void *context), void *context) {
  if (!waiters && !overhead_is_exceeded() && draining_allows_allocation() && attempt(context)) return true;
  counter_add(&allocation_waits, 1);
  mutator_begin_stall();
  this_mutator->in_collector = true;
  waiters++;
  bool gated = !draining_is_my_job();
  if (gated) enter(&gate);
  bool made = take_turns(attempt, context);
  refused_for_overhead = !made && overhead_forgive();
  if (gated) leave(&gate);
  waiters--;
  this_mutator->in_collector = false;
  mutator_end_stall();
  return made;
}
