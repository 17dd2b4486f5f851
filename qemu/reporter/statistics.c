#include "statistics.h"
#include <math.h>
#include <stdlib.h>

static int order(double a, double b) { return (a > b) - (a < b); }

void distribution_add(struct distribution *distribution, double value, uint64_t count) {
  if (!count) return;
  *APPEND(distribution->buckets) = (struct bucket){value, count};
  distribution->count += count;
}

static int by_value(const void *a, const void *b) {
  return order(((const struct bucket *)a)->value, ((const struct bucket *)b)->value);
}

void distribution_sort(struct distribution *distribution) {
  if (distribution->buckets.count)
    qsort(distribution->buckets.items, distribution->buckets.count, sizeof(struct bucket), by_value);
}

double distribution_percentile(const struct distribution *distribution, double share) {
  /* 0.07 * 100 is a little above 7 in binary, and must not become rank 8. */
  double rank = ceil(share * (double)distribution->count * (1 - 1e-14)), seen = 0, value = 0;
  EACH (bucket, distribution->buckets) {
    value = bucket->value;
    seen += (double)bucket->count;
    if (seen >= rank) break;
  }
  return value;
}

uint64_t distribution_count_up_to(const struct distribution *distribution, double value) {
  uint64_t count = 0;
  EACH (bucket, distribution->buckets) {
    if (bucket->value > value) break;
    count += bucket->count;
  }
  return count;
}

void mean_add(struct mean *mean, double value, double times) {
  double distance = value - mean->value;
  mean->count += times;
  mean->value += distance * times / mean->count;
  mean->squares += times * distance * (value - mean->value);
}

double mean_standard_error(const struct mean *mean) {
  return mean->count < 2 ? 0 : sqrt(mean->squares / (mean->count - 1) / mean->count);
}

static int by_thread_and_start(const void *left, const void *right) {
  const struct lost_time *a = left, *b = right;
  if (a->thread != b->thread) return a->thread < b->thread ? -1 : 1;
  return order(a->start_ns, b->start_ns);
}

size_t lost_time_unite(struct lost_time *intervals, size_t count) {
  if (!count) return 0;
  qsort(intervals, count, sizeof *intervals, by_thread_and_start);
  struct lost_time *last = intervals;
  for (const struct lost_time *next = intervals + 1; next < intervals + count; next++) {
    if (next->thread == last->thread && next->start_ns <= last->end_ns)
      last->end_ns = fmax(last->end_ns, next->end_ns);
    else
      *++last = *next;
  }
  return (size_t)(last - intervals) + 1;
}

/* Some worst window ends where an interval does, so only those are tried. */
double minimum_utilisation(const struct lost_time *intervals, size_t count, double window_ns) {
  double worst = 0, lost = 0;
  for (size_t oldest = 0, i = 0; i < count; i++) {
    if (intervals[i].thread != intervals[oldest].thread) oldest = i, lost = 0;
    double edge = intervals[i].end_ns - window_ns;
    lost += intervals[i].end_ns - intervals[i].start_ns;
    for (; oldest < i && intervals[oldest].end_ns <= edge; oldest++)
      lost -= intervals[oldest].end_ns - intervals[oldest].start_ns;
    worst = fmax(worst, lost - fmax(0, edge - intervals[oldest].start_ns));
  }
  return fmax(0, 1 - worst / window_ns);
}
