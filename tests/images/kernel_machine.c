/* How the kernel sets up the machine, against what the manuals ask. Needs the PVH boot, where the image's
 * addresses are physical ones. */
#include "boot/boot.h"
#include "kernel/apic.h"
#include "kernel/hardware.h"
#include "kernel/percpu.h"
#include "kernel/trap.h"
#include "mm/tables.h"
#include "tests/tap.h"
#include <bellows/system.h>
#include <mm/fault.h>
#include <stdlib.h>

/* ---- The direct map ---- */

/* The entry that maps a physical address, or 0. */
static uint64_t direct_entry(uint64_t physical) {
  const entry_t *table = root_table;
  for (enum level level = LEVEL_ROOT;; level--) {
    uint64_t value = entry_load(&table[index_at(page_of(DIRECT_MAP + physical), level)]);
    if (!value || level == LEVEL_LEAF || value & ENTRY_LARGE) return value;
    table = entry_table(value);
  }
}

static void test_direct_map(uint64_t memory_bytes) {
  enum { VIDEO = 0xa0000, VIDEO_END = 0xc0000, UNCACHED = 3 << 3 };
  uint64_t apic = apic_physical_address(), strays = 0;
  for (uint64_t at = VIDEO; at < VIDEO_END; at += PAGE_SIZE) strays += direct_entry(at) != 0;
  for (uint64_t at = memory_bytes; at < 4UL << 30; at += PAGE_SIZE) strays += at != apic && direct_entry(at);
  tap_equal(strays, 0, "the direct map shows nothing but RAM and the APIC");
  tap_equal(direct_entry(apic) & (ENTRY_LARGE | UNCACHED), UNCACHED,
            "the APIC has an uncached page of its own");
  tap_ok(direct_entry(memory_bytes / 2) & ENTRY_LARGE, "RAM is in large pages");
}

/* ---- ACPI's timer ---- */

enum {
  FADT_LENGTH = 4,
  PM_TMR_BLK = 76,
  FADT_FLAGS = 112,
  X_PM_TMR_BLK = 208,
  OLD_FADT = 116,
  NEW_FADT = 244
};
enum { MEMORY, PORTS, PCI };

static void put(uint8_t *at, uint64_t value, size_t size) { memcpy(at, &value, size); }

static struct acpi_timer timer_of(unsigned length, uint32_t flags, uint8_t space, uint64_t wide) {
  static uint8_t root[36] = "RSD PTR ", list[44] = "RSDT\x2c", madt[52] = "APIC\x34", fadt[NEW_FADT] = "FACP";
  put(madt + 44, 0x100000800, 8); /* one CPU */
  put(list + 36, (uintptr_t)madt, 4);
  put(list + 40, (uintptr_t)fadt, 4);
  put(root + 16, (uintptr_t)list, 4);
  uint8_t sum = 0;
  for (unsigned i = 0; i < 20; i++) sum += root[i];
  root[8] -= sum;

  put(fadt + FADT_LENGTH, length, 4);
  put(fadt + PM_TMR_BLK, 0x608, 4);
  put(fadt + FADT_FLAGS, flags, 4);
  fadt[X_PM_TMR_BLK] = space;
  put(fadt + X_PM_TMR_BLK + 4, wide, 8);
  struct acpi_machine machine;
  acpi_read((uintptr_t)root, &machine);
  return machine.timer;
}

static void test_acpi_timer(void) {
  tap_equal(timer_of(NEW_FADT, 0, PORTS, 0x1808).address, 0x1808, "X_PM_TMR_BLK wins over PM_TMR_BLK");
  struct acpi_timer mapped = timer_of(NEW_FADT, 0, MEMORY, 0xfed80808);
  tap_ok(mapped.address == 0xfed80808 && mapped.in_memory, "it may lie in memory");
  tap_equal(timer_of(NEW_FADT, 0, PORTS, 0).address, 0x608, "an empty one is passed over");
  tap_equal(timer_of(NEW_FADT, 0, PCI, 0x1808).address, 0x608, "and one in another space");
  tap_equal(timer_of(OLD_FADT, 0, PORTS, 0x1808).address, 0x608, "and one past the table's end");
  tap_equal(timer_of(NEW_FADT, 1 << 20, PORTS, 0x1808).address, 0,
            "a machine without fixed hardware has none");
}

static uint32_t stuck_counter(void) { return 7; }

static void test_calibration(void) {
  static uint32_t stuck_timer;
  uint64_t rate = clock_ns_per_cycle(),
           by_pit = calibrate_tsc((struct acpi_timer){(uintptr_t)&stuck_timer, true});
  tap_ok(by_pit > rate - rate / 16 && by_pit < rate + rate / 16,
         "with an ACPI timer that stands still, the PIT gives the clock's rate");
  tap_equal(calibrate_counter(stuck_counter, rate), 0, "another counter that stands still is found out");
}

/* ---- Spurious faults ---- */

static char writable;
static bool survived;

__attribute__((target("general-regs-only"))) static void fault_spuriously(void *unused) {
  (void)unused;
  __asm__ volatile("mov %0, %%cr2" : : "r"(&writable));
  trap_page_fault(&(struct trap_frame){.error = FAULT_PRESENT | FAULT_WRITE});
  survived = this_cpu()->in_fault || this_cpu()->in_interrupt;
}

__attribute__((target("general-regs-only"))) static bool handle(const struct fault *fault) {
  fault_spuriously(NULL);
  return pages_populate(page_of(fault->address), 1, &kernel_frames);
}

static void test_spurious_faults(void) {
  fault_register(SLOT_SCRATCH, 1, handle);
  *(volatile char *)SLOT_ADDRESS(SLOT_SCRATCH) = 1;
  atomic_signal_fence(memory_order_seq_cst);
  tap_ok(survived, "a page-fault handler outlives a spurious fault of its own");
  survived = false;
  cross_call(cpu_bit(cpu_index()), fault_spuriously, NULL);
  tap_ok(survived, "so does an interrupt handler");
}

/* ---- The CPU and the console ---- */

__attribute__((target("general-regs-only"))) static void count_checking(void *count) {
  uint64_t cr4;
  __asm__ volatile("mov %%cr4, %0" : "=r"(cr4));
  if (cr4 & CR4_MACHINE_CHECK) ++*(_Atomic unsigned *)count;
}

/* Only a nap sets the timer for earlier than the next tick. */
static bool spinning_naps(void) {
  bool were_on = interrupts_disable(), napped = false;
  struct cpu *cpu = this_cpu();
  struct spin spin = {0};
  uint64_t tick_ns = cpu->next_tick_ns;
  for (uint64_t until_ns = bellows_clock_ns() + SECOND / 10; !napped && bellows_clock_ns() < until_ns;) {
    cpu_relax(&spin);
    napped = cpu->next_tick_ns != tick_ns;
  }
  interrupts_restore(were_on);
  return napped;
}

/* Enters await_interrupt as if sti had held nothing back. The timer is stopped, so a halt would be for ever.
 */
static void wake_before_halting(void) {
  struct cpu *cpu = this_cpu();
  interrupts_disable();
  apic_timer_set(0);
  apic_interrupt(cpu->apic_id);
  __asm__ volatile("sti; call await_interrupt_halt" : : : "memory");
  apic_timer_set(1);
  interrupts_restore(true);
}

int main(int argc, char **argv) {
  enum { FIFO_STATE = 0x3fa, FIFO_WORKS = 0xc0 };
  test_direct_map(argc > 1 ? strtoul(argv[1], NULL, 10) << 20 : 0);
  test_acpi_timer();
  test_calibration();
  test_spurious_faults();
  wake_before_halting(); /* a lost wake-up shows as a time-out */
  _Atomic unsigned checking = 0;
  cross_call(UINT64_MAX >> (MAX_CPUS - cpu_count()), count_checking, &checking);
  tap_equal(checking, cpu_count(), "every CPU takes machine checks");
  tap_equal(in8(FIFO_STATE) & FIFO_WORKS, FIFO_WORKS, "the serial port's FIFO is on");
  tap_equal(spinning_naps(), strcmp(bellows_accelerator(), "hardware") != 0,
            "a long spin naps if, and only if, the CPUs are a host's threads");
  return tap_done();
}
