/* The clock, and spinning. */
#include "backend.h"
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <sched.h>
#include <time.h>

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
