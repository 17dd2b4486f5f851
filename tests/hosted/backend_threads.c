/* The hosted back end's scheduler: tokens, waits, the idle hook and the timer. */
#include "tests/tap.h"
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <kernel/thread.h>

enum { THREADS = 12, TURNS = 200, MILLISECOND = 1000000 };

static _Atomic unsigned holders[MAX_CPUS], shared_tokens, idle_work;
static _Atomic uint32_t finished, idle_done;
static _Thread_local atomic_bool nudged;

static void use_cpu(void) {
  unsigned cpu = cpu_index();
  shared_tokens += cpu >= cpu_count() || holders[cpu]++ != 0;
  chaos_point();
  holders[cpu]--;
}

static void count_up(_Atomic uint32_t *word) {
  ++*word;
  thread_wake(word, 1);
}

static void await(_Atomic uint32_t *word, uint32_t wanted) {
  for (uint32_t seen; (seen = *word) != wanted;) thread_wait(word, seen, NO_DEADLINE);
}

static bool on_idle(void) {
  use_cpu();
  shared_tokens += thread_id() != 0;
  if (atomic_exchange(&idle_work, 0)) count_up(&idle_done);
  return false;
}

static void on_nudge(void) { nudged = true; }

static void take_turns(void *unused) {
  (void)unused;
  for (int turn = 0; turn < TURNS; turn++) {
    use_cpu();
    _Atomic uint32_t never = 0;
    if (turn % 8)
      thread_yield();
    else
      thread_wait(&never, 0, bellows_clock_ns() + MILLISECOND / 10);
  }
  count_up(&finished);
}

/* Ends only if the timer gets every thread onto a CPU. */
static void spin_until_all_have_run(void *unused) {
  (void)unused;
  static _Atomic unsigned started;
  for (started++; started < THREADS;)
    if (atomic_exchange(&nudged, false)) thread_yield();
  count_up(&finished);
}

static bool run_threads(void (*function)(void *)) {
  finished = 0;
  for (int i = 0; i < THREADS; i++)
    if (!thread_spawn(function, NULL)) return false;
  await(&finished, THREADS);
  return true;
}

int main(void) {
  thread_set_hooks(&(struct thread_hooks){.idle = on_idle, .nudge = on_nudge});
  tap_ok(run_threads(take_turns) && shared_tokens == 0, "a CPU runs one thread or idle loop at a time");
  tap_ok(run_threads(spin_until_all_have_run), "the timer nudges threads that keep others waiting");

  for (uint32_t round = 1; round <= TURNS; round++) {
    idle_work = 1;
    cpus_wake_idle();
    await(&idle_done, round);
  }
  tap_equal(shared_tokens, 0, "every request wakes an idle loop, where thread_id is 0");

  uint64_t deadline_ns = bellows_clock_ns() + 2 * MILLISECOND;
  while (thread_wait(&finished, THREADS, deadline_ns)) {
  }
  tap_ok(bellows_clock_ns() >= deadline_ns, "a wait does not time out before its deadline");
  tap_text(symbol_name((uintptr_t)take_turns + 1), "take_turns", "an instruction has its function's name");
  return tap_done();
}
