/* Measuring one counter against another. It takes two readings of the pair, so a host that takes the CPU away
 * between them only makes the interval longer, unless that hides a wrap. Every loop here has a bound. */
#include "clock.h"
#include "hardware.h"

enum { INTERVAL_NS = 5 * MILLISECOND, COUNTER_INTERVAL_NS = 2 * MILLISECOND };
enum { READING_TRIES = 32, INTERVAL_TRIES = 64, STUCK_READINGS = 10000 };
enum { PIT_COUNT = 0x40, PIT_COMMAND = 0x43, PIT_LATCH = 0, PIT_REPEAT = 0x34 };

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

/* A counter whose rate is known. It rises, and wraps within its mask. */
struct reference {
  uint32_t (*read)(void);
  uint32_t mask;
  uint64_t hz;
};

/* Nanoseconds per cycle, or 0 if either counter stands still. */
static uint64_t measure_once(const struct reference *reference) {
  struct reading first = read_together(reference->read);
  uint32_t count = first.count;
  uint64_t counts = 0;
  for (unsigned unchanged = 0; counts < reference->hz * INTERVAL_NS / SECOND;) {
    uint32_t step = (reference->read() - count) & reference->mask;
    unchanged = step ? 0 : unchanged + 1;
    if (unchanged == STUCK_READINGS) return 0;
    count += step;
    counts += step;
  }
  struct reading last = read_together(reference->read);
  counts += (last.count - count) & reference->mask;
  uint64_t ns = counts * SECOND / reference->hz;
  return last.tsc > first.tsc ? (uint64_t)(((unsigned __int128)ns << RATE_SHIFT) / (last.tsc - first.tsc))
                              : 0;
}

/* A hidden wrap at least halves a result, so two in a row that agree have none. */
static uint64_t measure(const struct reference *reference) {
  uint64_t previous = measure_once(reference);
  for (unsigned i = 0; previous && i < INTERVAL_TRIES; i++) {
    uint64_t rate = measure_once(reference);
    if (rate > previous - previous / 64 && rate < previous + previous / 64) return (rate + previous) / 2;
    previous = rate;
  }
  return 0;
}

static struct acpi_timer acpi_timer;

static uint32_t read_acpi_timer(void) {
  return acpi_timer.in_memory ? *(const volatile uint32_t *)physical_memory(acpi_timer.address)
                              : in32((uint16_t)acpi_timer.address);
}

static uint32_t read_pit(void) {
  out8(PIT_COMMAND, PIT_LATCH);
  uint32_t low = in8(PIT_COUNT), high = in8(PIT_COUNT);
  return -(high << 8 | low);
}

uint64_t calibrate_tsc(struct acpi_timer timer) {
  static const struct reference acpi = {read_acpi_timer, (1 << 24) - 1, 3579545},
                                pit = {read_pit, UINT16_MAX, 1193182};
  acpi_timer = timer;
  uint64_t rate = timer.address ? measure(&acpi) : 0;
  if (rate) return rate;
  out8(PIT_COMMAND, PIT_REPEAT);
  out8(PIT_COUNT, 0); /* the longest period, in two bytes */
  out8(PIT_COUNT, 0);
  return measure(&pit);
}

uint64_t calibrate_counter(uint32_t (*read)(void), uint64_t ns_per_cycle) {
  for (unsigned i = 0; i < INTERVAL_TRIES; i++) {
    struct reading first = read_together(read);
    while (at_rate(read_tsc() - first.tsc, ns_per_cycle) < COUNTER_INTERVAL_NS) continue;
    struct reading last = read_together(read);
    uint64_t ns = at_rate(last.tsc - first.tsc, ns_per_cycle);
    /* A longer interval may hide a wrap. */
    if (ns < SECOND / 4) return ((uint64_t)(last.count - first.count) << RATE_SHIFT) / ns;
  }
  return 0;
}
