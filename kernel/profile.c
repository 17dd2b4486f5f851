/* The sampling profiler: each tick of a busy CPU counts for the function that it interrupted. */
#include "clock.h"
#include "start.h"
#include "symbols.h"
#include "timer.h"
#include "trap.h"
#include <bellows/options.h>
#include <stdio.h>
#include <stdlib.h>

BELLOWS_OPTION(profile, .name = "profile", .help = "1 samples the running functions and lists them at exit",
               .max = 1);

enum { PERIOD_NS = MILLISECOND, MAX_ROWS = 40, MAX_COLUMNS = 8 };

/* A row for each CPU, written only by its timer interrupt, with a count for each function and one for "?". */
static _Atomic uint32_t *counts;

static _Atomic uint32_t *count_of(unsigned cpu, size_t function) {
  return &counts[cpu * (symbol_count() + 1) + function];
}

static void sample(uintptr_t pc) {
  atomic_fetch_add_explicit(count_of(cpu_index(), symbol_index(pc)), 1, memory_order_relaxed);
}

static uint32_t samples_on(unsigned cpu, size_t function) {
  return atomic_load_explicit(count_of(cpu, function), memory_order_relaxed);
}

static uint64_t samples_in(size_t function) {
  uint64_t sum = 0;
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) sum += samples_on(cpu, function);
  return sum;
}

static size_t hottest_function(void) {
  size_t hottest = 0;
  for (size_t function = 1; function <= symbol_count(); function++)
    if (samples_in(function) > samples_in(hottest)) hottest = function;
  return hottest;
}

static void print_profile(void) {
  trap_set_sampler(NULL);
  uint64_t total = 0;
  for (size_t function = 0; function <= symbol_count(); function++) total += samples_in(function);
  unsigned columns = cpu_count() <= MAX_COLUMNS ? cpu_count() : 0;
  printf("profile: %lu samples, one per %d us of a busy CPU\n share  samples", total,
         PERIOD_NS / MICROSECOND);
  for (unsigned cpu = 0; cpu < columns; cpu++) printf("    cpu%u", cpu);
  printf("  function\n");

  for (unsigned row = 0; total && row < MAX_ROWS; row++) {
    size_t function = hottest_function();
    uint64_t samples = samples_in(function), per_mille = (1000 * samples + total / 2) / total;
    if (!samples) break;
    printf("%3lu.%lu%% %8lu", per_mille / 10, per_mille % 10, samples);
    for (unsigned cpu = 0; cpu < columns; cpu++) printf(" %7u", samples_on(cpu, function));
    printf("  %s\n", symbol_name_at(function));
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
      atomic_store_explicit(count_of(cpu, function), 0, memory_order_relaxed);
  }
}

void profile_start(void) {
  if (!profile.value) return;
  counts = calloc(cpu_count() * (symbol_count() + 1), sizeof *counts);
  if (!counts || atexit(print_profile)) bellows_fail(BELLOWS_OUT_OF_MEMORY, "no memory for the profile");
  timer_set_tick(PERIOD_NS);
  trap_set_sampler(sample);
}
