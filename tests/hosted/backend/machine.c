/* The clock, spinning, and injected delays. */
#include "backend.h"
#include <bellows/options.h>
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <kernel/thread.h>
#include <sched.h>
#include <time.h>

_Thread_local uintptr_t bellows_scope_top;

static uint64_t boot_ns;

uint64_t bellows_clock_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec - boot_ns;
}

void clock_start(void) { boot_ns = bellows_clock_ns(); }

unsigned bellows_cpus(void) { return cpu_count(); }
const char *bellows_accelerator(void) { return "linux"; }

void cpu_relax(struct spin *spin) {
  enum { QUICK_TURNS = 256, YIELDING_NS = 200000, NAP_NS = 20000 };
  if (spin->turns < QUICK_TURNS) {
    if (++spin->turns == QUICK_TURNS) spin->since_ns = bellows_clock_ns();
    __builtin_ia32_pause();
  } else if (bellows_clock_ns() - spin->since_ns < YIELDING_NS) {
    sched_yield();
  } else {
    nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
  }
}

#ifdef BELLOWS_CHECKED
BELLOWS_OPTION(chaos, .name = "chaos", .help = "seed for delays at the steps of each protocol; 0 for none",
               .max = UINT64_MAX);

void chaos_point(void) {
  enum { ONE_IN = 16, LONGEST_DELAY_NS = 30000 };
  static _Thread_local uint64_t state;
  if (!chaos.value) return;
  if (!state) state = chaos.value ^ (thread_id() * MAX_CPUS + cpu_index()) << 32;
  /* A linear congruential step; only its upper half is random enough. */
  state = state * UINT64_C(6364136223846793005) + 1;
  uint64_t draw = state >> 32;
  if (draw % ONE_IN) return;
  uint64_t end_ns = bellows_clock_ns() + draw / ONE_IN % LONGEST_DELAY_NS;
  for (struct spin spin = {0}; bellows_clock_ns() < end_ns;) cpu_relax(&spin);
}
#endif
