/* A lock for short sections that hold no safepoint. Interrupts stay on: their handlers take no lock. No CPU
 * starves; kernel/spinlock.c says how. */
#pragma once
#include <kernel/cpu.h>
#include <stdatomic.h>

struct spinlock {
  atomic_bool held;
  atomic_bool reserved;                  /* for the CPU whose ticket is being served */
  _Atomic uint16_t next_ticket, serving; /* the line of CPUs that have waited long */
};

/* Ignores a reservation. */
static inline bool spin_take(struct spinlock *lock) {
  /* Acquire pairs with the release in spin_unlock. */
  return !atomic_load_explicit(&lock->held, memory_order_relaxed) &&
         !atomic_exchange_explicit(&lock->held, true, memory_order_acquire);
}

static inline bool spin_try_lock(struct spinlock *lock) {
  return !atomic_load_explicit(&lock->reserved, memory_order_relaxed) && spin_take(lock);
}

void spin_lock_contended(struct spinlock *lock);

static inline void spin_lock(struct spinlock *lock) {
  if (!spin_try_lock(lock)) spin_lock_contended(lock);
}

static inline void spin_unlock(struct spinlock *lock) {
  atomic_store_explicit(&lock->held, false, memory_order_release);
}
