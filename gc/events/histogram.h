/* Counts of durations, in buckets narrower than 1/128 of their value. One writer; zeroed is empty. */
#pragma once
#include <stdint.h>

enum {
  HISTOGRAM_FINE_BITS = 7,
  HISTOGRAM_RANGE_BITS = 40, /* 18 minutes; longer durations share the last bucket */
  HISTOGRAM_BUCKETS = (HISTOGRAM_RANGE_BITS - HISTOGRAM_FINE_BITS + 1) << HISTOGRAM_FINE_BITS,
};

struct tally {
  uint64_t count, total_ns, max_ns;
};

struct histogram {
  struct tally tally;
  uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline void tally_add(struct tally *tally, uint64_t ns) {
  tally->count++;
  tally->total_ns += ns;
  tally->max_ns = ns > tally->max_ns ? ns : tally->max_ns;
}

static inline uint64_t histogram_bucket(uint64_t ns) {
  const uint64_t longest = (UINT64_C(1) << HISTOGRAM_RANGE_BITS) - 1;
  ns = ns < longest ? ns : longest;
  uint64_t shift = (uint64_t)(63 - __builtin_clzll(ns | 1U << HISTOGRAM_FINE_BITS) - HISTOGRAM_FINE_BITS);
  return (shift << HISTOGRAM_FINE_BITS) + (ns >> shift);
}

static inline void histogram_add(struct histogram *histogram, uint64_t ns) {
  tally_add(&histogram->tally, ns);
  histogram->buckets[histogram_bucket(ns)]++;
}
