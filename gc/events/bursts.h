/* The worst bursts of a sequence of latencies, in fixed memory, for a gap that is not known yet.
 *
 * The largest backlog is the most that any burst of n adjacent operations, of total latency S, exceeds n - 1
 * gaps. Whatever the gap, that burst lies on the upper convex hull of the points (n, S), so the hull is all
 * that must be kept. A burst runs between two points of the curve of total latency against count, and its
 * ends lie on that curve's lower and upper hulls. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* A hull that outgrows this loses every second corner, and the counter op_queued_approximations says so. */
enum { HULL_CORNERS = 256 };

struct corner {
  uint64_t count, ns;
};

struct hull {
  size_t size;
  struct corner corners[HULL_CORNERS]; /* by rising count */
};

/* Zeroed is empty. The sequence is cut into blocks that take no longer than the longest single operation, so
 * a burst within one block never matters. */
struct bursts {
  struct corner total, block_start;
  struct hull starts, ends;             /* the curve's lower and upper hulls, up to the open block */
  struct hull block_starts, block_ends; /* the same within it */
  struct hull worst, scratch;
};

/* `longest_ns` is the latency of any one operation of the run. The longer it is, the less this costs. */
void bursts_add(struct bursts *bursts, uint64_t latency_ns, uint64_t longest_ns);

/* Keeps the worst bursts of another sequence too. */
void bursts_absorb(struct bursts *bursts, struct bursts *other);

/* The largest backlog, if the sequence began with one of `backlog_ns`. Exact if it is above `longest_ns`. */
uint64_t bursts_largest_backlog(struct bursts *bursts, uint64_t backlog_ns, uint64_t gap_ns);
