#include "draining.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include "gc/mutator/mutator.h"
#include <kernel/thread.h>

enum { PATIENCE_NS = 1000000000, NAP_NS = 1000000, MOST_RESERVE_FRAMES = 64, RESERVES_PER_HEAP = 64 };

GC_COUNTER(finalizer_waits);

static _Atomic uint64_t queued, taken, finished; /* objects, ever */
static _Atomic uint64_t ignored_at = UINT64_MAX; /* the steps when patience last ran out */
static atomic_bool reserved;

static _Thread_local bool has_asked, has_one;

static size_t reserve_frames(void) {
  return min_size(budget_capacity() / RESERVES_PER_HEAP, MOST_RESERVE_FRAMES);
}

static void take_reserve(void) {
  if (!reserved && budget_take(reserve_frames()) && atomic_exchange(&reserved, true))
    budget_give(reserve_frames());
}

void draining_note_registered(void) { take_reserve(); }

bool draining_release_reserve(void) {
  if (!atomic_exchange(&reserved, false)) return false;
  budget_give(reserve_frames());
  return true;
}

void draining_note_queued(size_t count) { queued += count; }

void draining_note_call(bool took_one) {
  if (took_one) taken++;
  if (has_one) finished++;
  has_one = took_one;
  has_asked = true;
}

bool draining_is_my_job(void) { return has_asked; }
bool draining_holds_object(void) { return has_one; }
uint64_t draining_steps(void) { return taken + finished; }

static bool others_have_work(void) { return finished + has_one < queued && mutator_count() > 1; }

bool draining_allows_allocation(void) {
  if (reserved || has_one || !others_have_work() || draining_steps() == ignored_at) return true;
  take_reserve();
  return reserved;
}

void draining_await(uint64_t enough_ns) {
  uint64_t steps = draining_steps(), give_up_ns = bellows_clock_ns() + PATIENCE_NS;
  if (steps == ignored_at || !others_have_work()) return;
  counter_add(&finalizer_waits, 1);
  while (others_have_work()) {
    uint64_t now_ns = bellows_clock_ns();
    bool moved = draining_steps() != steps;
    if (now_ns >= (moved ? enough_ns : give_up_ns)) {
      if (!moved) ignored_at = steps;
      return;
    }
    _Atomic uint32_t never = 0;
    thread_wait(&never, 0, now_ns + NAP_NS);
  }
}
