/* A program that has stopped allocating starts no cycle, and would keep its garbage for ever. */
#include "cycle.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include "gc/mutator/mutator.h"
#include "pressure.h"

enum {
  QUIET_NS = 500000000,
  MOST_DOUBLINGS = 7,
  /* Divisors. */
  MUCH = 8,    /* of the machine, to be worth a cycle; of what is held, as a gain or as new allocation */
  LITTLE = 32, /* of what is held: the allocation that still counts as quiet */
};

static struct spinlock lock;
static struct { uint64_t since_ns, allocated; } quiet;
static struct {
  uint64_t asked_ns, allocated;
  size_t held; /* before it; 0 once its gain has been judged */
} last_cycle;
static unsigned fruitless; /* cycles in a row; each doubles the wait for the next */

static bool a_thread_ran_since(uint64_t ns) {
  for (unsigned i = 0; i < cpu_count(); i++)
    if (gc_cpus[i].safe_since_ns >= ns) return true;
  return false;
}

static bool all_cpus_are_idle(void) {
  for (unsigned i = 0; i < cpu_count(); i++)
    if (gc_cpus[i].state != CPU_IDLE) return false;
  return true;
}

/* A CPU that is busy when the time comes looks again when it turns idle. */
static void consider_cycle(size_t held) {
  if (last_cycle.held) {
    bool gained = held < last_cycle.held - last_cycle.held / MUCH;
    fruitless = gained ? 0 : fruitless + (fruitless < MOST_DOUBLINGS);
    last_cycle.held = 0;
  }
  if (!a_thread_ran_since(last_cycle.asked_ns)) return;
  uint64_t now_ns = bellows_clock_ns(), allocated = gc_stats().allocated_bytes;
  if (allocated - last_cycle.allocated > held / MUCH) fruitless = 0;
  if (!quiet.since_ns || allocated - quiet.allocated > held / LITTLE) {
    quiet.since_ns = now_ns;
    quiet.allocated = allocated;
  }
  uint64_t due_ns = quiet.since_ns + ((uint64_t)QUIET_NS << fruitless);
  if (now_ns < due_ns) {
    cpu_idle_until(due_ns);
  } else if (all_cpus_are_idle()) {
    last_cycle.asked_ns = now_ns;
    last_cycle.allocated = allocated;
    last_cycle.held = held;
    quiet.since_ns = 0;
    cycle_request(CAUSE_IDLE);
  }
}

bool idle_work_is_wanted(void) {
  if (cycle_in_progress()) return true;
  size_t held = budget_held() * PAGE_SIZE + pressure_outside_bytes();
  if (held < (held + frames_available() * PAGE_SIZE) / MUCH) return false;
  spin_lock(&lock);
  if (!cycle_in_progress()) consider_cycle(held);
  spin_unlock(&lock);
  return cycle_in_progress();
}
