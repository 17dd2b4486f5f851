/* Waiting for a spinlock. Also part of the hosted build.
 *
 * A strict queue would stop all CPUs whenever the host took away the next one's core, so a free lock goes to
 * whichever CPU is quickest. To keep the slowest from starving, a waiter passes through up to three stages:
 *
 *   1. It competes, for PATIENCE_NS.
 *   2. It takes a ticket, waits until that is served, and competes for PATIENCE_NS more.
 *   3. It reserves the lock. Each other CPU can take it once more at most, having looked just before.
 *
 * So the others are held back at most once in PATIENCE_NS. Only `held` excludes; the rest decides who tries.
 * A waiter must not be interrupted by code that waits for the same lock. */
#include <bellows/system.h>
#include <kernel/spinlock.h>

enum { PATIENCE_NS = 500000, TURNS_PER_CLOCK_READING = 16 };

static bool compete(struct spinlock *lock, struct spin *spin) {
  for (uint64_t until_ns = 0;;) {
    for (unsigned turn = 0; turn < TURNS_PER_CLOCK_READING; turn++) {
      if (spin_try_lock(lock)) return true;
      cpu_relax(spin);
    }
    uint64_t now_ns = bellows_clock_ns();
    if (!until_ns) until_ns = now_ns + PATIENCE_NS;
    if (now_ns >= until_ns) return false;
  }
}

void spin_lock_contended(struct spinlock *lock) {
  struct spin spin = {0};
  if (compete(lock, &spin)) return;

  /* Sequentially consistent, so a reservation has ended before the next ticket is served. */
  for (uint16_t ticket = lock->next_ticket++; lock->serving != ticket;) cpu_relax(&spin);
  if (!compete(lock, &spin)) {
    lock->reserved = true;
    spin = (struct spin){0}; /* no nap just as the lock comes free */
    while (!spin_take(lock)) cpu_relax(&spin);
    lock->reserved = false;
  }
  lock->serving++;
}
