/* What the tests of scanned roots share. A test keeps an object's address only in disguise, so that nothing
 * but the root under test can hold the object. */
#pragma once
#include "tests/tap.h"
#include <bellows/gc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <threads.h>

#define APART __attribute__((noipa))

struct cell {
  gc_header header;
  struct cell *next;
  uint64_t number, spare;
};
static const struct gc_type cell_type = GC_TYPE(struct cell, next);

/* An object on a page of its own, and a weak reference to it. */
struct probe {
  uintptr_t disguise;
  struct gc_weak *weak;
};

static inline struct cell *unmask(struct probe probe) { return (struct cell *)~probe.disguise; }

/* Overwrites what earlier calls have left below the caller's frame, and in the registers that calls change.
 */
static APART __attribute__((unused)) void wipe_stack(void) {
  volatile uintptr_t words[1024];
  for (size_t i = 0; i < sizeof words / sizeof *words; i++) words[i] = 0;
  __asm__ volatile(".irp r, ax, cx, dx, si, di; xor %%e\\r, %%e\\r; .endr\n"
                   ".irp r, 8, 9, 10, 11; xor %%r\\r, %%r\\r; .endr\n"
                   ".irp r, 0, 1, 2, 3, 4, 5, 6, 7; pxor %%xmm\\r, %%xmm\\r; .endr"
                   :
                   :
                   : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "xmm0", "xmm1", "xmm2",
                     "xmm3", "xmm4", "xmm5", "xmm6", "xmm7");
}

static APART __attribute__((unused)) void make_probe(struct probe *probe, struct cell *volatile *root) {
  gc_new_bytes(8192);
  struct cell *cell = gc_new(&cell_type);
  cell->number = ~(uintptr_t)cell;
  gc_new_bytes(8192);
  probe->weak = gc_new_weak(cell);
  probe->disguise = ~(uintptr_t)cell;
  *root = cell;
}

/* Stores a new object in the root, and nowhere else. */
static inline __attribute__((always_inline)) struct probe plant(struct cell *volatile *root) {
  struct probe probe;
  make_probe(&probe, root);
  wipe_stack();
  return probe;
}

static APART __attribute__((unused)) bool has_stayed(struct probe probe) {
  const struct cell *cell = gc_weak_get(probe.weak, 0);
  return cell == unmask(probe) && cell->number == probe.disguise;
}

static APART __attribute__((unused)) bool has_died(struct probe probe) { return !gc_weak_get(probe.weak, 0); }

static inline thrd_t start_thread(thrd_start_t function, void *argument) {
  thrd_t thread;
  if (thrd_create(&thread, function, argument) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "no thread");
  return thread;
}

static inline int finish_thread(thrd_t thread) {
  int result = 0;
  return thrd_join(thread, &result) == thrd_success ? result : 0;
}

/* Threads sleep at a gate until it has been opened so many times. */
struct gate {
  mtx_t lock;
  cnd_t changed;
  unsigned arrivals, openings;
};

static inline void gate_start(struct gate *gate) {
  *gate = (struct gate){0};
  if (mtx_init(&gate->lock, mtx_plain) != thrd_success || cnd_init(&gate->changed) != thrd_success) abort();
}

static inline void gate_wait(struct gate *gate) {
  mtx_lock(&gate->lock);
  gate->arrivals++;
  for (unsigned seen = gate->openings; seen == gate->openings;) cnd_wait(&gate->changed, &gate->lock);
  mtx_unlock(&gate->lock);
}

static inline void gate_await_arrivals(struct gate *gate, unsigned count) {
  for (bool all = false; !all; thrd_yield()) {
    mtx_lock(&gate->lock);
    all = gate->arrivals >= count;
    mtx_unlock(&gate->lock);
  }
}

static inline void gate_open(struct gate *gate) {
  mtx_lock(&gate->lock);
  gate->openings++;
  cnd_broadcast(&gate->changed);
  mtx_unlock(&gate->lock);
}
