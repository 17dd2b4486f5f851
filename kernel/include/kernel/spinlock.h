/* A lock for short sections that hold no safepoint. Interrupts stay on: their handlers take no lock. */
#pragma once
#include <kernel/cpu.h>
#include <stdatomic.h>

struct spinlock {
  atomic_bool held;
};

static inline bool spin_try_lock(struct spinlock *lock) {
  /* Acquire pairs with the release in spin_unlock. */
  return !atomic_load_explicit(&lock->held, memory_order_relaxed) &&
         !atomic_exchange_explicit(&lock->held, true, memory_order_acquire);
}

static inline void spin_lock(struct spinlock *lock) {
  for (struct spin spin = {0}; !spin_try_lock(lock);) cpu_relax(&spin);
}

static inline void spin_unlock(struct spinlock *lock) {
  atomic_store_explicit(&lock->held, false, memory_order_release);
}
