/* Measuring other counters against the clock. */
#pragma once
#include <stdint.h>

enum { MICROSECOND = 1000, MILLISECOND = 1000 * MICROSECOND, SECOND = 1000 * MILLISECOND };

/* Rates are fixed-point numbers with this many bits of fraction. */
enum { RATE_SHIFT = 32 };

static inline uint64_t at_rate(uint64_t amount, uint64_t rate) {
  return (uint64_t)((unsigned __int128)amount * rate >> RATE_SHIFT);
}

/* The counts per nanosecond of a counter that rises and wraps at 32 bits. */
uint64_t clock_measure_rate(uint32_t (*read)(void));
