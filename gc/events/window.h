/* The most time that one mutator lost in any 10 ms, kept exactly as its intervals arrive.
 *
 * Some worst window ends where a lost interval ends, so it is enough to hold the union of the last 10 ms of
 * intervals and to sum it at each new end. A burst of traps makes that union thousands of intervals, too many
 * to give each of thousands of threads room for. So a thread has a small ring of its own, and borrows a large
 * one when that fills; a ring whose newest interval has left the window may be taken from its borrower. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum {
  WINDOW_NS = 10000000,
  WINDOW_SMALL_RING = 128,
  WINDOW_LARGE_RING = 32768, /* an interval every 305 ns, which is less than a trap takes */
};

/* The low 32 bits of the clock: all that a ring holds lies within two windows. */
struct lost_interval {
  uint32_t start, end;
};

struct window {
  struct lost_interval *ring, *own_ring;
  uint32_t capacity, own_capacity; /* powers of two */
  uint32_t oldest, next;           /* positions in the ring, before masking */
  uint32_t lost_ns;                /* in the ring's intervals */
  uint64_t end_ns;                 /* of the newest interval */
  struct loan *loan;               /* NULL while it uses its own ring */
};

void window_init(struct window *window, struct lost_interval *ring, uint32_t capacity);

/* Forgets every interval and returns any borrowed ring. */
void window_clear(struct window *window);

/* Adds an interval, which ends no earlier than the last. Returns the time lost in the 10 ms up to its end.
 * If no ring has room the result errs high, and the counter mmu_approximations says so. */
uint32_t window_add(struct window *window, uint64_t start_ns, uint64_t end_ns);

/* Grows the stock of rings to suit this many threads that may borrow. Not in a trap. */
void window_provide(unsigned borrowers);
