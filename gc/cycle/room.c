#include "room.h"
#include "cycle.h"
#include "gc/mutator/mutator.h"
#include <kernel/thread.h>

GC_COUNTER(allocation_waits);

/* Threads that wait for memory take turns, and while any waits, no other is given memory. So a large request
 * cannot starve, and a failure means that the live data leave no room. The tickets start just below
 * their wrap, so that every test with a tight heap crosses it. */
static _Atomic uint32_t next_ticket = UINT32_MAX - 1, now_serving = UINT32_MAX - 1;

static bool wait_for_room(bool (*attempt)(void *context), void *context) {
  for (struct spin spin = {0};; mutator_help(&spin)) {
    uint64_t ended = cycles_ended();
    bool last_chance = cycle_is_last_chance();
    if (attempt(context)) return true;
    if (last_chance) return false;
    cycle_for_waiter(ended);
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
  cycle_begin_turn();
  bool made = wait_for_room(attempt, context);
  cycle_end_turn();
  now_serving++;
  thread_wake(&now_serving, UINT32_MAX);
  this_mutator->in_collector = false;
  mutator_end_stall();
  return made;
}
