/* KVM keeps a record for each CPU, of its time at one reading of that CPU's time-stamp counter. */
#include "clock.h"
#include "hardware.h"
#include <kernel/cpu.h>

enum { MSR_KVM_SYSTEM_TIME = 0x4b564d01, RECORD_ENABLED = 1, TSC_STABLE = 1 };

static volatile struct record {
  _Alignas(CACHE_LINE) uint32_t version; /* odd while the host writes */
  uint32_t reserved;
  uint64_t tsc, ns;
  uint32_t multiplier; /* of cycles that have been shifted, with 32 bits of fraction */
  int8_t shift;
  uint8_t flags;
} records[MAX_CPUS];

_Static_assert(RATE_SHIFT == 32, "the multiplier is used as a rate");

static uint64_t shifted(uint64_t value, int shift) { return shift < 0 ? value >> -shift : value << shift; }

void kvm_clock_start(uint64_t image_offset) {
  write_msr(MSR_KVM_SYSTEM_TIME, ((uintptr_t)&records[cpu_index()] + image_offset) | RECORD_ENABLED);
}

uint64_t kvm_clock_ns(void) {
  const volatile struct record *record = &records[cpu_index()];
  for (;;) {
    uint32_t version = record->version;
    int64_t cycles = (int64_t)(read_tsc() - record->tsc);
    uint64_t ns = record->ns;
    if (cycles > 0) ns += at_rate(shifted((uint64_t)cycles, record->shift), record->multiplier);
    if (version % 2 == 0 && version == record->version) return ns;
  }
}

uint64_t kvm_clock_ns_per_cycle(void) { return shifted(records[0].multiplier, records[0].shift); }
bool kvm_clock_disowns_tsc(void) { return !(records[cpu_index()].flags & TSC_STABLE); }
