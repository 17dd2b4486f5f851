/* The clock, for the rest of the kernel. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { MICROSECOND = 1000, MILLISECOND = 1000 * MICROSECOND, SECOND = 1000 * MILLISECOND };

/* Rates are fixed-point numbers with this many bits of fraction. */
enum { RATE_SHIFT = 32 };

static inline uint64_t at_rate(uint64_t amount, uint64_t rate) {
  return (uint64_t)((unsigned __int128)amount * rate >> RATE_SHIFT);
}

/* Each further CPU calls this before it reads the clock. */
void clock_start_other(void);

/* Compares this CPU's clock with the others' last readings. Safe in an interrupt. */
void clock_check(void);

/* ---- calibrate.c ---- */

/* The ACPI power-management timer: a port, or a physical address below 4 GiB. 0 if there is none. */
struct acpi_timer {
  uint64_t address;
  bool in_memory;
};

/* The nanoseconds per cycle of the time-stamp counter, by that timer or else the PIT. 0 if neither works. */
uint64_t calibrate_tsc(struct acpi_timer timer);

/* The counts per nanosecond of a counter that rises and wraps at 32 bits. 0 if it does not work. */
uint64_t calibrate_counter(uint32_t (*read)(void), uint64_t ns_per_cycle);
uint64_t clock_ns_per_cycle(void);

/* ---- kvm_clock.c: the host's own time, where cpu_features.kvm_clock is set ---- */

/* Has the host keep this CPU's record. A variable of the image lies at its address plus `image_offset`. */
void kvm_clock_start(uint64_t image_offset);
uint64_t kvm_clock_ns(void);
uint64_t kvm_clock_ns_per_cycle(void);

/* Whether the host says that the CPUs' time-stamp counters may differ. */
bool kvm_clock_disowns_tsc(void);
