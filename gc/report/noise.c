#include "noise.h"
#include <bellows/gc.h>
#include <kernel/cpu.h>
#include <kernel/thread.h>

enum {
  READS_PER_POLL = 4096,
  PATIENCE_NS = 200000000, /* for a watcher to start or end; threads of the program may hold its CPU */
};

static _Atomic uint32_t started, ended;
static _Atomic uint64_t deadline_ns; /* 0 until all have started */
static _Atomic uint64_t longest_gap_ns;

static void note_gap(uint64_t gap_ns) {
  uint64_t longest = atomic_load_explicit(&longest_gap_ns, memory_order_relaxed);
  while (gap_ns > longest &&
         !atomic_compare_exchange_weak_explicit(&longest_gap_ns, &longest, gap_ns, memory_order_relaxed,
                                                memory_order_relaxed))
    continue;
}

/* Threads that outlive main may still want a pause or this CPU. What a poll takes is not counted. */
static void watch_clock(void) {
  for (;;) {
    gc_poll();
    uint64_t until_ns = atomic_load_explicit(&deadline_ns, memory_order_relaxed);
    uint64_t last = bellows_clock_ns(), longest = 0;
    for (unsigned i = 0; i < READS_PER_POLL; i++) {
      uint64_t now = bellows_clock_ns();
      longest = now - last > longest ? now - last : longest;
      last = now;
    }
    if (!until_ns) continue;
    note_gap(longest);
    if (last >= until_ns) return;
  }
}

static void watcher(void *unused) {
  (void)unused;
  atomic_fetch_add_explicit(&started, 1, memory_order_relaxed);
  watch_clock();
  /* Release pairs with the acquire in await. */
  atomic_fetch_add_explicit(&ended, 1, memory_order_release);
}

static void await(_Atomic uint32_t *count, uint32_t wanted) {
  uint64_t until_ns = bellows_clock_ns() + PATIENCE_NS;
  struct spin spin = {0};
  /* Acquire pairs with the release in watcher. */
  while (atomic_load_explicit(count, memory_order_acquire) < wanted && bellows_clock_ns() < until_ns) {
    gc_poll();
    cpu_relax(&spin);
  }
}

uint64_t noise_measure(uint64_t duration_ns) {
  uint32_t watchers = 0;
  while (watchers + 1 < cpu_count() && thread_spawn(watcher, NULL)) watchers++;
  await(&started, watchers);
  atomic_store_explicit(&deadline_ns, bellows_clock_ns() + duration_ns, memory_order_relaxed);
  watch_clock();
  await(&ended, watchers);
  return atomic_load_explicit(&longest_gap_ns, memory_order_relaxed);
}
