#include "bursts.h"
#include "events.h"
#include <string.h>

GC_COUNTER(op_queued_approximations);

static inline struct corner between(struct corner from, struct corner to) {
  return (struct corner){to.count - from.count, to.ns - from.ns};
}

static inline bool is_steeper(struct corner a, struct corner b) {
  return (unsigned __int128)a.ns * b.count > (unsigned __int128)b.ns * a.count;
}

static void thin(struct hull *hull) {
  hull->size = HULL_CORNERS / 2;
  for (size_t i = 1; i < hull->size; i++) hull->corners[i] = hull->corners[2 * i];
  counter_add(&op_queued_approximations, 1);
}

enum side { LOWER, UPPER };

static inline __attribute__((always_inline)) void extend(struct hull *hull, enum side side,
                                                         struct corner next) {
  /* More operations in no more time are never the worse burst. */
  if (side == UPPER && hull->size && next.ns <= hull->corners[hull->size - 1].ns) return;
  for (; hull->size >= 2; hull->size--) {
    const struct corner *last = &hull->corners[hull->size - 1];
    struct corner before = between(last[-1], *last), after = between(*last, next);
    if (side == UPPER ? is_steeper(before, after) : is_steeper(after, before)) break;
  }
  if (hull->size == HULL_CORNERS) thin(hull);
  hull->corners[hull->size++] = next;
}

/* Bursts are offered by rising count. The scratch hull takes them in turn with the worst so far. */
static void offer(struct bursts *bursts, size_t *merged, struct corner burst) {
  const struct hull *worst = &bursts->worst;
  for (; *merged < worst->size && worst->corners[*merged].count <= burst.count; ++*merged)
    extend(&bursts->scratch, UPPER, worst->corners[*merged]);
  extend(&bursts->scratch, UPPER, burst);
}

static void end_offers(struct bursts *bursts, size_t merged) {
  struct hull *worst = &bursts->worst, *scratch = &bursts->scratch;
  for (; merged < worst->size; merged++) extend(scratch, UPPER, worst->corners[merged]);
  memcpy(worst->corners, scratch->corners, scratch->size * sizeof scratch->corners[0]);
  worst->size = scratch->size;
  scratch->size = 0;
}

/* Widens the shortest burst across the block's start, always on the side where that is steeper. */
static void offer_crossing_bursts(struct bursts *bursts) {
  const struct corner *first = bursts->starts.corners, *start = first + bursts->starts.size - 1;
  const struct corner *end = bursts->block_ends.corners, *last = end + bursts->block_ends.size - 1;
  size_t merged = 0;
  offer(bursts, &merged, between(*start, *end));
  while (start > first || end < last) {
    if (end == last || (start > first && is_steeper(between(start[-1], *start), between(*end, end[1]))))
      start--;
    else
      end++;
    offer(bursts, &merged, between(*start, *end));
  }
  end_offers(bursts, merged);
}

static void close_block(struct bursts *bursts) {
  if (!bursts->block_ends.size) return;
  if (!bursts->starts.size) extend(&bursts->starts, LOWER, (struct corner){0, 0});
  offer_crossing_bursts(bursts);
  for (size_t i = 0; i < bursts->block_starts.size; i++)
    extend(&bursts->starts, LOWER, bursts->block_starts.corners[i]);
  for (size_t i = 0; i < bursts->block_ends.size; i++)
    extend(&bursts->ends, UPPER, bursts->block_ends.corners[i]);
  bursts->block_starts.size = bursts->block_ends.size = 0;
  bursts->block_start = bursts->total;
}

void bursts_add(struct bursts *bursts, uint64_t latency_ns, uint64_t longest_ns) {
  struct corner total = {bursts->total.count + 1, bursts->total.ns + latency_ns};
  if (total.ns - bursts->block_start.ns > longest_ns) close_block(bursts);
  bursts->total = total;
  extend(&bursts->block_starts, LOWER, total);
  extend(&bursts->block_ends, UPPER, total);
}

void bursts_absorb(struct bursts *bursts, struct bursts *other) {
  close_block(other);
  size_t merged = 0;
  for (size_t i = 0; i < other->worst.size; i++) offer(bursts, &merged, other->worst.corners[i]);
  end_offers(bursts, merged);
}

static uint64_t largest_of(const struct hull *hull, uint64_t backlog_ns, uint64_t gap_ns) {
  uint64_t largest = 0;
  for (size_t i = 0; i < hull->size; i++) {
    uint64_t added = backlog_ns + hull->corners[i].ns, taken = (hull->corners[i].count - 1) * gap_ns;
    if (added > taken && added - taken > largest) largest = added - taken;
  }
  return largest;
}

uint64_t bursts_largest_backlog(struct bursts *bursts, uint64_t backlog_ns, uint64_t gap_ns) {
  close_block(bursts);
  uint64_t continued = largest_of(&bursts->ends, backlog_ns, gap_ns),
           own = largest_of(&bursts->worst, 0, gap_ns);
  return continued > own ? continued : own;
}
