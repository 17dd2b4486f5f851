/* Logs a cycle, leaves lines unfinished, and then ends in the way that the first argument names. */
#include "kernel_support.h"
#include <assert.h>
#include <bellows/gc.h>
#include <kernel/ending.h>
#include <kernel/x86.h>
#include <mm/fault.h>
#include <mm/pages.h>
#include <mm/start.h>
#include <stdlib.h>

#define FRAME __attribute__((noipa)) static

static char *volatile nowhere;
static volatile int zero;

FRAME void fault(void) { *nowhere = 0; }
FRAME void fail(void) { bellows_fail(BELLOWS_WRONG_RESULT, "the end"); }
FRAME void leave(void) { exit(5); }
FRAME void leave_at_once(void) { _Exit(5); }
FRAME void break_assertion(void) { assert(zero); }
FRAME void exhaust(void) { gc_alloc(&gc_array_type, 1 << 28, 0); }

FRAME int recurse(int depth) {
  volatile int local = depth;
  return zero < 0 ? 0 : recurse(depth + 1) + local;
}

FRAME void overflow_entry(void *unused) { zero = recurse(unused != NULL); }
FRAME void sleep_for_ever(void) { sleep_until(NO_DEADLINE); }

FRAME void overflow(void) {
  start_thread(overflow_entry, 0);
  sleep_for_ever();
}

FRAME bool failing_handler(const struct fault *unused) {
  bellows_fail(BELLOWS_WRONG_RESULT, "at %p", (void *)unused);
}

FRAME void fail_in_trap(void) {
  fault_register(SLOT_SCRATCH, 1, failing_handler);
  *(volatile char *)SLOT_ADDRESS(SLOT_SCRATCH) = 1;
}

FRAME void fault_in_hook(void) {
  ending_set_hook(fault);
  panic("the first cause");
}

static _Atomic uint32_t spinners;

FRAME void spin_deaf(void) {
  interrupts_disable();
  if (++spinners == cpu_count()) puts("\nready");
  for (;;) continue;
}

FRAME void spin_everywhere(void) { on_every_cpu(spin_deaf); }

FRAME void chatter(void) {
  for (unsigned i = 0;; i++) printf("line %u %s", i, "of many\n");
}

FRAME void chatter_everywhere(void) { on_every_cpu(chatter); }

FRAME void collect_for_ever(void *unused) {
  for ((void)unused;;) gc_collect();
}

FRAME void fault_beside_cycles(void) {
  start_thread(collect_for_ever, 0);
  while (gc_stats().cycles < 5) sleep_until(bellows_clock_ns() + 100 * MICROSECOND);
  fault();
}

/* KVM hands an access to no memory to its own emulator, which lacks this instruction. */
FRAME void baffle_kvm(void) {
  const uint64_t hole = 0xd0000000;
  mm_map_device(hole);
  __asm__ volatile("popcnt (%0), %%eax" : : "r"(DIRECT_MAP + hole) : "rax");
}

static _Atomic uint32_t written;

static void leave_line_unfinished(void *unused) {
  (void)unused;
  printf("another thread's line");
  count_up(&written);
  sleep_for_ever();
}

#define ENDING(function)                                                                                     \
  { #function, function }
static const struct {
  const char *name;
  void (*run)(void);
} endings[] = {ENDING(fault),
               ENDING(fail),
               ENDING(leave),
               ENDING(leave_at_once),
               ENDING(abort),
               ENDING(break_assertion),
               ENDING(exhaust),
               ENDING(overflow),
               ENDING(fail_in_trap),
               ENDING(fault_in_hook),
               ENDING(sleep_for_ever),
               ENDING(spin_everywhere),
               ENDING(chatter_everywhere),
               ENDING(fault_beside_cycles),
               ENDING(baffle_kvm)};

int main(int argc, char **argv) {
  gc_collect();
  puts("started");
  start_thread(leave_line_unfinished, 0);
  await_count(&written, 1);
  fprintf(stderr, "step 7...");
  for (size_t i = 0; argc == 2 && i < sizeof endings / sizeof *endings; i++)
    if (strcmp(argv[1], endings[i].name) == 0) endings[i].run();
  bellows_fail(BELLOWS_BAD_INPUT, "name one ending");
}
