/* HdrHistogram's percentile text, in milliseconds, as its plotters read it. */
#include "write.h"
#include <math.h>
#include <stdio.h>

/* Five rows for each halving of the distance to 100%. The bucket counts are those of the
 * guest's histogram. */
enum { ROWS_PER_HALF = 5, BUCKETS = 33, SUB_BUCKETS = 256 };
#define NS_PER_MS 1e6

void write_hdr_percentiles(const struct distribution *distribution) {
  printf("%12s %14s %10s %14s\n\n", "Value", "Percentile", "TotalCount", "1/(1-Percentile)");
  uint64_t seen = 0;
  for (int row = 0; seen < distribution->count; row++) {
    int halvings = row / ROWS_PER_HALF;
    double left = exp2(-halvings) * (1 - (row % ROWS_PER_HALF) / (2.0 * ROWS_PER_HALF));
    double value = distribution_percentile(distribution, 1 - left);
    seen = distribution_count_up_to(distribution, value);
    printf("%12.6f %2.12f %10lu %14.2f\n", value / NS_PER_MS, 1 - left, (unsigned long)seen, 1 / left);
  }
  double longest = distribution_percentile(distribution, 1) / NS_PER_MS;
  struct mean mean = {0};
  EACH (bucket, distribution->buckets) mean_add(&mean, bucket->value / NS_PER_MS, (double)bucket->count);
  printf("%12.6f %2.12f %10lu\n", longest, 1.0, (unsigned long)seen);
  printf("#[Mean    = %12.6f, StdDeviation   = %12.6f]\n", mean.value, sqrt(mean.squares / mean.count));
  printf("#[Max     = %12.6f, Total count    = %12lu]\n", longest, (unsigned long)seen);
  printf("#[Buckets = %12d, SubBuckets     = %12d]\n", BUCKETS, SUB_BUCKETS);
}
