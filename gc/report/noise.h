/* What the host alone does to a measurement. */
#pragma once
#include <stdint.h>

/* Safepoint. Reads the clock in a loop on every CPU for this long, and returns the longest gap seen. */
uint64_t noise_measure(uint64_t duration_ns);
