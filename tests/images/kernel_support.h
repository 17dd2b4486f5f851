/* What the kernel's test images share. */
#pragma once
#include "tests/tap.h"
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <kernel/thread.h>

enum { MICROSECOND = 1000, MILLISECOND = 1000 * MICROSECOND };

static inline void start_thread(void (*function)(void *), uintptr_t argument) {
  if (!thread_spawn(function, (void *)argument)) panic("a test could not start a thread");
}

static inline void count_up(_Atomic uint32_t *counter) {
  ++*counter;
  thread_wake(counter, UINT32_MAX);
}

static inline void await_count(_Atomic uint32_t *counter, uint32_t goal) {
  for (uint32_t seen; (seen = *counter) < goal;) thread_wait(counter, seen, NO_DEADLINE);
}

static inline void spin_until_count(_Atomic uint32_t *counter, uint32_t goal) {
  for (struct spin spin = {0}; *counter < goal;) cpu_relax(&spin);
}

static inline void sleep_until(uint64_t when_ns) {
  for (_Atomic uint32_t never = 0; thread_wait(&never, 0, when_ns);) continue;
}

struct crew {
  void (*work)(void);
  _Atomic uint32_t arrived, finished;
};

static inline void crew_member(void *argument) {
  struct crew *crew = argument;
  crew->arrived++;
  spin_until_count(&crew->arrived, cpu_count());
  crew->work();
  crew->finished++;
}

/* Nobody gives up a CPU until all have arrived, so each starts on a different one. */
static inline void on_every_cpu(void (*work)(void)) {
  struct crew crew = {.work = work};
  for (unsigned i = 1; i < cpu_count(); i++) start_thread(crew_member, (uintptr_t)&crew);
  crew_member(&crew);
  for (struct spin spin = {0}; crew.finished < cpu_count(); cpu_relax(&spin)) thread_yield();
}
