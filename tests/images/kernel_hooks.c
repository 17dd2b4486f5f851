/* The hooks through which the collector follows threads. They replace the collector's, so no heap is used. */
#include "kernel_support.h"
#include <kernel/interrupt.h>
#include <stdlib.h>

static _Thread_local char calls[16];
static _Thread_local volatile bool nudged;
static char child_calls[sizeof calls];
static _Atomic uint32_t ended, idle_calls, idle_work, idle_faults, discarded;
static _Atomic uint64_t last_ready_ns;
static bool refuse;

static void note(char call) {
  size_t length = strlen(calls);
  if (length + 1 < sizeof calls) calls[length] = call;
}

static void *create(void) { return refuse ? NULL : "S"; }
static void discard(void *own) { discarded += own != NULL; }
static void started(void *own) { note(*(char *)own); }
static void leaving(void) { note('<'); }
static void nudge(void) { nudged = true; }

static void entered(uint64_t ready_ns) {
  note('>');
  last_ready_ns = ready_ns;
}

static void ending(void) {
  note('E');
  if (!ended) memcpy(child_calls, calls, sizeof calls);
  count_up(&ended);
}

static bool idle(void) {
  if (thread_id() != 0 || calls[0]) idle_faults++;
  idle_calls++;
  uint32_t left = idle_work;
  if (left && atomic_compare_exchange_strong(&idle_work, &left, left - 1) && left == 1)
    thread_wake(&idle_work, 1);
  return left > 0;
}

static void yield_once(void *unused) {
  (void)unused;
  note('f');
  thread_yield();
}

static void test_order(void) {
  start_thread(yield_once, 0);
  await_count(&ended, 1);
  tap_text(child_calls, "Sf<>E", "a thread's hooks run in order, in the thread");
  thread_yield();
  tap_equal(last_ready_ns, 0, "a yield with no rival never leaves");
  uint64_t deadline_ns = bellows_clock_ns() + 20 * MILLISECOND;
  sleep_until(deadline_ns);
  tap_ok(last_ready_ns == deadline_ns || last_ready_ns == 0, "a sleeper is ready from its deadline");
  refuse = true;
  tap_ok(!thread_spawn(yield_once, NULL) && !discarded, "the create hook can refuse a thread");
  refuse = false;
}

static _Atomic uint32_t hogs_started, stop_hogs;

static void hog(void *unused) {
  (void)unused;
  hogs_started++;
  while (!stop_hogs) {
    if (!nudged) continue;
    nudged = false;
    if (thread_should_yield()) thread_yield();
  }
}

static void test_nudges(void) {
  unsigned hogs = cpu_count() + 2;
  for (unsigned i = 0; i < hogs; i++) start_thread(hog, 0);
  while (hogs_started < hogs) sleep_until(bellows_clock_ns() + MILLISECOND);
  stop_hogs = 1;
  await_count(&ended, 1 + hogs);
  tap_equal(hogs_started, hogs, "threads that yield only when nudged share the CPUs with a sleeper");
}

static void test_idle(void) {
  for (unsigned round = 0; round < 200; round++) {
    idle_work = 3;
    cpus_wake_idle();
    /* Spinning leaves the work to the CPUs that had to be woken. */
    for (struct spin spin = {0}; cpu_count() > 1 && idle_work;) cpu_relax(&spin);
    for (uint32_t left; (left = idle_work);) thread_wait(&idle_work, left, NO_DEADLINE);
  }
  tap_ok(idle_calls >= 600 && !idle_faults,
         "idle CPUs do the work they are woken for, with variables of their own");
}

static _Atomic uint32_t ticks;

static void count_tick(uintptr_t pc, uint64_t now_ns) { ticks += pc && now_ns; }

static void test_halting(void) {
  tick_add_hook(count_tick);
  spin_until_count(&ticks, 2);
  ticks = idle_calls = 0;
  sleep_until(bellows_clock_ns() + 200 * MILLISECOND);
  /* Each CPU may be on its way to halt, and the main thread's on its way back. */
  tap_ok(ticks <= 4 * cpu_count() && idle_calls <= 4 * cpu_count(), "idle CPUs neither tick nor poll");
}

static void park(void *unused) {
  (void)unused;
  sleep_until(NO_DEADLINE);
}

static void test_exhaustion(void) {
  unsigned parked = 0;
  while (thread_spawn(park, NULL)) parked++;
  tap_ok(parked > 0 && discarded == 1, "when memory runs out, a thread is refused and discarded");
}

int main(void) {
  thread_set_hooks(&(struct thread_hooks){.create = create,
                                          .discard = discard,
                                          .started = started,
                                          .ending = ending,
                                          .leaving = leaving,
                                          .entered = entered,
                                          .nudge = nudge,
                                          .idle = idle});
  test_order();
  test_nudges();
  test_idle();
  test_halting();
  test_exhaustion();
  _Exit(tap_done());
}
