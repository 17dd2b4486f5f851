/* The figures of a timed part that has ended, summed over the CPUs. */
#pragma once
#include "gc/events/record.h"

struct figures {
  uint64_t wall_ns;
  struct cpu_figures cpus;
  const struct cycle_figures *cycles;
  uint64_t trace_dropped;
};

/* Valid until the next call. */
const struct figures *figures_gather(void);

/* The longest duration that a bucket may hold, or the histogram's maximum if that is less. */
uint64_t histogram_bucket_top(const struct histogram *histogram, uint64_t bucket);

/* By nearest rank, rounded up to the bucket's top; 0 for an empty histogram. The median is 500000. */
uint64_t histogram_percentile(const struct histogram *histogram, uint64_t per_million);
