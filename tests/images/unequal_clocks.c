/* The clock, on CPUs whose counters differ. With an argument, the last CPU's counter first seems to move by
 * that many nanoseconds. With a second, it really moves by as many cycles, which QEMU's emulator cannot do.
 */
#include "kernel/hardware.h"
#include "kernel/percpu.h"
#include "tests/tap.h"
#include <bellows/gc.h>
#include <bellows/system.h>
#include <kernel/thread.h>
#include <stdlib.h>

enum { READINGS = 2000, CYCLES = 20 };

static _Atomic uint64_t latest_ns;
static _Atomic unsigned arrived, finished, steps_back;
static int64_t jump_ns;

__attribute__((target("general-regs-only"))) static void jump(void *really) {
  enum { MSR_TSC = 0x10 };
  if (really)
    write_msr(MSR_TSC, read_tsc() + (uint64_t)jump_ns);
  else
    this_cpu()->clock_offset_ns += jump_ns;
}

static void meet(_Atomic unsigned *count, unsigned goal) {
  ++*count;
  for (struct spin spin = {0}; *count < goal;) cpu_relax(&spin);
}

/* Nobody gives up a CPU, so each thread has its own. */
static void compare(void *unused) {
  (void)unused;
  meet(&arrived, cpu_count());
  /* The kernel finds a counter that is ahead when another CPU ticks. */
  const volatile uint64_t *next_tick_ns = &this_cpu()->next_tick_ns;
  for (uint64_t seen_ns = *next_tick_ns; *next_tick_ns == seen_ns;) continue;
  meet(&arrived, 2 * cpu_count());
  for (unsigned i = 0; i < READINGS; i++) {
    uint64_t before_ns = latest_ns, now_ns = bellows_clock_ns();
    steps_back += now_ns < before_ns;
    latest_ns = now_ns;
  }
  meet(&finished, cpu_count());
}

int main(int argc, char **argv) {
  jump_ns = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
  cross_call(cpu_bit(cpu_count() - 1), jump, argc > 2 ? argv[2] : NULL);
  for (unsigned i = 1; i < cpu_count(); i++) thread_spawn(compare, NULL);
  compare(NULL);
  tap_equal(steps_back, 0, "the clock never runs backwards between CPUs");

  uint64_t start_ns = bellows_clock_ns();
  for (unsigned i = 0; i < CYCLES; i++) gc_collect();
  tap_ok(gc_stats().pause_ns <= bellows_clock_ns() - start_ns, "the pauses fit in the time that passed");
  return tap_done();
}
