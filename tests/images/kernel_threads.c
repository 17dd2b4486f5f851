/* Threads, waiting and time. A lost wake-up shows as a time-out. */
#include "kernel_support.h"
#include <kernel/context.h>
#include <mm/frames.h>
#include <stdlib.h>

static _Atomic uint32_t done, faults;

static void run_threads(void (*function)(void *), unsigned count) {
  done = faults = 0;
  for (unsigned i = 0; i < count; i++) start_thread(function, i);
  await_count(&done, count);
}

static _Thread_local volatile uintptr_t initialized = 42, zeroed;
static _Thread_local _Alignas(256) char aligned;

static void keep_own_state(void *argument) {
  uintptr_t number = (uintptr_t)argument;
  volatile uintptr_t address = (uintptr_t)&aligned;
  if (initialized != 42 || zeroed || address % 256) faults++;
  initialized = zeroed = number;
  enum { MXCSR_ROUNDING = 13, X87_ROUNDING = 10 };
  uint32_t mxcsr = __builtin_ia32_stmxcsr() | (uint32_t)(number % 4) << MXCSR_ROUNDING;
  uint16_t control, seen;
  __asm__ volatile("fnstcw %0" : "=m"(control));
  control |= (uint16_t)(number / 4 % 4 << X87_ROUNDING);
  __asm__ volatile("ldmxcsr %0; fldcw %1" : : "m"(mxcsr), "m"(control));
  for (unsigned i = 0; i < 50; i++) {
    thread_yield();
    __asm__ volatile("fnstcw %0" : "=m"(seen));
    if (initialized != number || zeroed != number || __builtin_ia32_stmxcsr() != mxcsr || seen != control)
      faults++;
  }
  count_up(&done);
}

enum { RING = 8, LAPS = 300 };
static _Atomic uint32_t turns[RING], passes;

/* Odd threads wait with deadlines so short that these race with the wakes. */
static void pass_token(void *argument) {
  uintptr_t self = (uintptr_t)argument;
  for (uint32_t lap = 0; lap < LAPS; lap++) {
    while (turns[self] == lap)
      thread_wait(&turns[self], lap, self % 2 ? bellows_clock_ns() + 100 * MICROSECOND : NO_DEADLINE);
    if (passes++ != lap * RING + self) faults++;
    count_up(&turns[(self + 1) % RING]);
  }
  count_up(&done);
}

enum { SLEEPERS = 64 };
static uint64_t first_deadline_ns;

static void sleep_own_time(void *argument) {
  uint64_t deadline_ns = first_deadline_ns + (uintptr_t)argument * 37 % SLEEPERS * 300 * MICROSECOND;
  sleep_until(deadline_ns);
  if (bellows_clock_ns() < deadline_ns) faults++;
  count_up(&done);
}

static _Atomic uint32_t gate, at_gate;

static void wait_at_gate(void *argument) {
  count_up(&at_gate);
  uint64_t far_ns =
      bellows_clock_ns() + 3600000UL * MILLISECOND - (uintptr_t)argument * 7919 % 1000 * MILLISECOND;
  while (!gate)
    if (!thread_wait(&gate, 0, far_ns)) faults++;
  count_up(&done);
}

static void test_crowd(void) {
  enum { CROWD = 2000 };
  size_t frames_before = kernel_frames.used;
  done = faults = 0;
  for (unsigned i = 0; i < CROWD; i++) start_thread(wait_at_gate, i);
  await_count(&at_gate, CROWD);
  size_t frames_held = kernel_frames.used - frames_before;
  uint64_t start_ns = bellows_clock_ns();
  sleep_until(start_ns + MILLISECOND);
  tap_equal(done, 0, "%d threads stay asleep while one with a nearer deadline wakes", CROWD);
  count_up(&gate);
  await_count(&done, CROWD);
  tap_equal(faults, 0, "one wake releases them all before their deadlines");
  tap_ok(frames_held >= 4 * CROWD, "they held their stacks");
  /* A stack is freed only after its thread has counted itself done. */
  while (kernel_frames.used > frames_before) sleep_until(bellows_clock_ns() + MILLISECOND);
}

static void test_wait_results(void) {
  _Atomic uint32_t word = 1;
  tap_ok(thread_wait(&word, 0, NO_DEADLINE), "a wait for a word that has changed returns at once");
  tap_ok(!thread_wait(&word, 1, 0), "a deadline in the past is reported");
}

static struct context caller, coroutine;
static unsigned produced;

static void produce(void *step) {
  for (;; context_switch(&coroutine, &caller)) produced += (unsigned)(uintptr_t)step;
}

static void test_contexts(void) {
  static char stack[8192];
  context_init(&coroutine, stack, sizeof stack, produce, (void *)7);
  for (unsigned i = 0; i < 3; i++) context_switch(&caller, &coroutine);
  tap_equal(produced, 21, "a context resumes where it left");
}

int main(void) {
  thread_set_hooks(&(struct thread_hooks){0}); /* what the collector keeps for a thread is not counted here */
  test_wait_results();
  test_contexts();

  run_threads(keep_own_state, 32);
  tap_equal(faults, 0, "each thread has its own variables and rounding modes");

  turns[0] = 1;
  run_threads(pass_token, RING);
  tap_ok(!faults && passes == RING * LAPS, "a token goes round %d threads %d times in order", RING, LAPS);

  first_deadline_ns = bellows_clock_ns() + 20 * MILLISECOND;
  run_threads(sleep_own_time, SLEEPERS);
  tap_equal(faults, 0, "every sleeper wakes, and none early");

  test_crowd();
  _Exit(tap_done());
}
