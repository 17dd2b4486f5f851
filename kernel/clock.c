/* The clock is the time-stamp counter (TSC), scaled, for as long as the CPUs' counters are seen to agree.
 * Each CPU leaves its last reading where the others can look. Once a reading is below an earlier one, all
 * readings pass through one shared word that never falls. */
#include "clock.h"
#include "hardware.h"
#include "percpu.h"
#include "serial.h"
#include "start.h"
#include <bellows/options.h>
#include <kernel/thread.h>

#ifdef BELLOWS_CHECKED
BELLOWS_OPTION(tsc_lag, .name = "tsc_lag",
               .help = "nanoseconds by which the last CPU's counter starts behind", .max = INT64_MAX);
#endif

static uint64_t boot_tsc, boot_kvm_ns, ns_per_cycle, image_offset;
static atomic_bool unequal, warned;
static struct { _Alignas(CACHE_LINE) _Atomic int64_t ns; } latest;

static int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }

static int64_t last_reading(const struct cpu *cpu) {
  return atomic_load_explicit(&cpu->clock_ns, memory_order_relaxed);
}

/* Signed, because a counter may be set back to before the boot. */
static inline int64_t read_own_counter(const struct cpu *cpu) {
  int64_t cycles = (int64_t)(read_tsc() - boot_tsc);
  return (int64_t)((__int128)cycles * (int64_t)ns_per_cycle >> RATE_SHIFT) + cpu->clock_offset_ns;
}

static int64_t latest_of_all(void) {
  int64_t ns = 0;
  for (unsigned i = 0; i < cpu_count(); i++) ns = later(ns, last_reading(&cpus[i]));
  return ns;
}

static void raise_latest(int64_t ns) {
  int64_t seen = atomic_load_explicit(&latest.ns, memory_order_relaxed);
  while (seen < ns && !atomic_compare_exchange_weak(&latest.ns, &seen, ns)) continue;
}

/* A console that is in use leaves the warning to the next check. */
static void warn(void) {
  if (atomic_load_explicit(&warned, memory_order_relaxed) || atomic_exchange(&warned, true)) return;
  warned =
      serial_try_line("warning: the clock is being corrected, because the CPUs' time-stamp counters (TSC) "
                      "are unequal or unstable; short times, such as pauses, are less exact\n");
}

static void distrust_counters(void) {
  raise_latest(latest_of_all());
  unequal = true;
  warn();
}

/* KVM's clock is right by itself. Without it, a CPU that finds itself behind moves up for good. */
static __attribute__((noinline)) uint64_t read_corrected(void) {
  if (!unequal) distrust_counters();
  bool were_on = interrupts_disable();
  struct cpu *cpu = this_cpu();
  int64_t floor_ns = later(latest.ns, last_reading(cpu));
  int64_t now_ns = cpu_features.kvm_clock ? (int64_t)(kvm_clock_ns() - boot_kvm_ns) : read_own_counter(cpu);
  if (now_ns < floor_ns) {
    cpu->clock_offset_ns += floor_ns - now_ns;
    now_ns = floor_ns;
  }
  raise_latest(now_ns);
  interrupts_restore(were_on);
  return (uint64_t)now_ns;
}

uint64_t bellows_clock_ns(void) {
  PREEMPTION_POINT();
  struct cpu *cpu = this_cpu();
  int64_t before_ns = last_reading(cpu), now_ns = read_own_counter(cpu);
  if (now_ns < before_ns || atomic_load_explicit(&unequal, memory_order_relaxed)) return read_corrected();
  atomic_store_explicit(&cpu->clock_ns, now_ns, memory_order_relaxed);
  return (uint64_t)now_ns;
}

void clock_check(void) {
  if (unequal) {
    warn();
    return;
  }
  int64_t others_ns = latest_of_all();
  if (read_own_counter(this_cpu()) < others_ns || (cpu_features.kvm_clock && kvm_clock_disowns_tsc()))
    distrust_counters();
}

uint64_t clock_ns_per_cycle(void) { return ns_per_cycle; }

void clock_start(struct acpi_timer timer, uint64_t offset_of_image) {
  image_offset = offset_of_image;
  if (cpu_features.kvm_clock) {
    kvm_clock_start(image_offset);
    boot_kvm_ns = kvm_clock_ns();
  }
  boot_tsc = read_tsc();
  ns_per_cycle = cpu_features.kvm_clock ? kvm_clock_ns_per_cycle() : calibrate_tsc(timer);
  if (!ns_per_cycle)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "this machine lacks a working ACPI timer or PIT, which Bellows needs to set its clock");
}

void clock_start_other(void) {
  if (cpu_features.kvm_clock) kvm_clock_start(image_offset);
#ifdef BELLOWS_CHECKED
  if (cpu_index() == cpu_count() - 1) this_cpu()->clock_offset_ns = -(int64_t)tsc_lag.value;
#endif
}
