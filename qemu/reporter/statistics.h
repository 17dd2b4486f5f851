/* The arithmetic behind the figures. docs/measuring.md defines them. */
#pragma once
#include "base.h"

struct bucket {
  double value;
  uint64_t count;
};

struct distribution {
  LIST(struct bucket) buckets;
  uint64_t count;
};

void distribution_add(struct distribution *distribution, double value, uint64_t count);
void distribution_sort(struct distribution *distribution);

/* These need a sorted distribution that is not empty. The share is from 0 to 1; the rank is the nearest. */
double distribution_percentile(const struct distribution *distribution, double share);
uint64_t distribution_count_up_to(const struct distribution *distribution, double value);

/* A running mean; zeroed is empty. */
struct mean {
  double count, value;
  double squares; /* the sum of squared distances from the mean */
};

void mean_add(struct mean *mean, double value, double times);
double mean_standard_error(const struct mean *mean); /* 0 for fewer than two values */

struct lost_time {
  uint64_t thread;
  double start_ns, end_ns;
};

/* Sorts by thread and time, joins the intervals of a thread that overlap, and returns how many are left. */
size_t lost_time_unite(struct lost_time *intervals, size_t count);

/* The least share of any window that any thread kept. The intervals must have been united. */
double minimum_utilisation(const struct lost_time *intervals, size_t count, double window_ns);
