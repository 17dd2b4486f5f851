/* op_queued_max_us: each thread's operations in their order. The gap between arrivals is known only when the
 * run ends, so latencies are simply stored, which is cheapest, until BACKLOG_BYTES are used. From then on
 * only their worst bursts are kept. */
#pragma once
#include "histogram.h"
#include <stddef.h>

enum {
  BACKLOG_BYTES = 16 << 20,
  /* A latency is stored in cells, lowest bits first. Each cell but its last has the top bit set. */
  BACKLOG_CELL_BITS = 15,
  BACKLOG_MORE = 1 << BACKLOG_CELL_BITS,
};

/* The head of what one thread has stored. */
struct backlog {
  uint16_t *cursor, *limit;
  uint64_t part; /* the timed part that it belongs to */
};
extern _Thread_local struct backlog *own_backlog;

void backlog_add_slowly(uint64_t part, uint64_t latency_ns, uint64_t longest_ns);

/* For the calling thread. `longest_ns` is the latency of any one operation of this part. Not in a trap. */
static inline void backlog_add(uint64_t part, uint64_t latency_ns, uint64_t longest_ns) {
  struct backlog *own = own_backlog;
  if (__builtin_expect(own && own->part == part && own->cursor < own->limit && latency_ns < BACKLOG_MORE, 1))
    *own->cursor++ = (uint16_t)latency_ns;
  else
    backlog_add_slowly(part, latency_ns, longest_ns);
}

void backlog_thread_ends(void);

/* The largest backlog of any thread in a part that has ended, given the tally of all its operations. */
uint64_t backlog_largest(uint64_t part, const struct tally *operations);
