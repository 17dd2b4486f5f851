/* The clock is the time-stamp counter, scaled. Calibration compares two readings of a pair of counters, so a
 * host that takes the CPU away between them only makes the interval longer. */
#include "clock.h"
#include "hardware.h"
#include "start.h"

enum { ACPI_TIMER_HZ = 3579545, ACPI_TIMER_MASK = (1 << 24) - 1 };
enum { CALIBRATION_COUNTS = ACPI_TIMER_HZ / 100, RATE_INTERVAL_NS = 2 * MILLISECOND, READING_TRIES = 32 };

/* Under a second at any clock rate: an interval that long may hide a wrap of the other counter. */
#define LONGEST_INTERVAL_CYCLES (1UL << 29)

static uint64_t boot_tsc, ns_per_cycle;
static uint16_t acpi_port;

uint64_t bellows_clock_ns(void) { return at_rate(read_tsc() - boot_tsc, ns_per_cycle); }

struct reading {
  uint64_t tsc;
  uint32_t count;
};

/* Keeps the try that was disturbed least. */
static struct reading read_together(uint32_t (*read)(void)) {
  struct reading best = {0};
  uint64_t shortest = UINT64_MAX;
  for (unsigned i = 0; i < READING_TRIES; i++) {
    uint64_t before = read_tsc();
    uint32_t count = read();
    uint64_t taken = read_tsc() - before;
    if (taken >= shortest) continue;
    shortest = taken;
    best = (struct reading){before + taken / 2, count};
  }
  return best;
}

static uint32_t read_acpi_timer(void) { return in32(acpi_port); }

void clock_start(uint16_t acpi_timer_port) {
  acpi_port = acpi_timer_port;
  boot_tsc = read_tsc();
  for (;;) {
    struct reading first = read_together(read_acpi_timer);
    while (((read_acpi_timer() - first.count) & ACPI_TIMER_MASK) < CALIBRATION_COUNTS) continue;
    struct reading last = read_together(read_acpi_timer);
    if (last.tsc - first.tsc > LONGEST_INTERVAL_CYCLES) continue;
    uint64_t ns = (uint64_t)((last.count - first.count) & ACPI_TIMER_MASK) * SECOND / ACPI_TIMER_HZ;
    ns_per_cycle = (ns << RATE_SHIFT) / (last.tsc - first.tsc);
    return;
  }
}

uint64_t clock_measure_rate(uint32_t (*read)(void)) {
  for (;;) {
    struct reading first = read_together(read);
    while (at_rate(read_tsc() - first.tsc, ns_per_cycle) < RATE_INTERVAL_NS) continue;
    struct reading last = read_together(read);
    if (last.tsc - first.tsc > LONGEST_INTERVAL_CYCLES) continue;
    return ((uint64_t)(last.count - first.count) << RATE_SHIFT) / at_rate(last.tsc - first.tsc, ns_per_cycle);
  }
}
