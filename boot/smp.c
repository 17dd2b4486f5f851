/* Starts the other CPUs, all at once. */
#include "boot.h"
#include "kernel/apic.h"
#include "kernel/clock.h"
#include "kernel/hardware.h"
#include "kernel/percpu.h"
#include "kernel/start.h"
#include <kernel/panic.h>
#include <mm/start.h>
#include <string.h>

enum { LOW_MEMORY_END = 640 << 10 };
enum { AFTER_INIT_NS = 10 * MILLISECOND, AFTER_STARTUP_NS = 200 * MICROSECOND, PATIENCE_SECONDS = 30 };

/* Shared with entry.S. */
extern const char trampoline[], trampoline_root[], trampoline_end[];
unsigned smp_next_index = 1;
void *smp_stack_tops[MAX_CPUS];

static _Atomic unsigned running = 1;

void smp_start_cpu(unsigned index) {
  cpu_start_other(index);
  mm_start_cpu();
  /* Release pairs with the acquire in await_cpus. */
  atomic_fetch_add_explicit(&running, 1, memory_order_release);
  scheduler_run();
}

static uint64_t find_low_page(const struct boot_info *info) {
  for (uint64_t page = PAGE_SIZE; page < LOW_MEMORY_END; page += PAGE_SIZE)
    for (size_t i = 0; i < info->usable_count; i++)
      if (info->usable[i].start <= page && page + PAGE_SIZE <= info->usable[i].end) return page;
  bellows_fail(BELLOWS_OUT_OF_MEMORY, "no free page below 640 KiB in which to start the other CPUs");
}

/* Returns whether all CPUs run. */
static bool await_cpus(uint64_t limit_ns) {
  uint64_t until_ns = bellows_clock_ns() + limit_ns;
  for (struct spin spin = {0}; atomic_load_explicit(&running, memory_order_acquire) < cpu_count();
       cpu_relax(&spin))
    if (bellows_clock_ns() > until_ns) return false;
  return true;
}

static void signal_cpus(const struct acpi_machine *machine, uint64_t page) {
  uint32_t self = this_cpu()->apic_id;
  for (unsigned i = 0; i < machine->cpu_count; i++)
    if (machine->apic_ids[i] != self) apic_send_init(machine->apic_ids[i]);
  if (!cpu_features.tcg) await_cpus(AFTER_INIT_NS);
  /* The protocol sends this twice; a CPU that has started ignores the second. */
  for (unsigned round = 0; round < 2; round++) {
    for (unsigned i = 0; i < machine->cpu_count; i++)
      if (machine->apic_ids[i] != self) apic_send_startup(machine->apic_ids[i], page);
    if (await_cpus(AFTER_STARTUP_NS)) return;
  }
}

void smp_start(const struct boot_info *info, const struct acpi_machine *machine) {
  if (machine->cpu_count == 1) return;
  for (unsigned index = 1; index < machine->cpu_count; index++) smp_stack_tops[index] = cpu_allocate(index);

  uint64_t page = find_low_page(info);
  char *copy = physical_memory(page);
  uint32_t root = mm_root();
  memcpy(copy, trampoline, (uintptr_t)trampoline_end - (uintptr_t)trampoline);
  memcpy(copy + ((uintptr_t)trampoline_root - (uintptr_t)trampoline), &root, sizeof root);
  mm_map_trampoline(page);
  signal_cpus(machine, page);
  if (!await_cpus((uint64_t)PATIENCE_SECONDS * SECOND))
    panic("only %u of %u CPUs started within %d s", atomic_load_explicit(&running, memory_order_relaxed),
          machine->cpu_count, PATIENCE_SECONDS);
  clock_check(); /* the others have checked theirs against this one */
  mm_unmap_trampoline(page);
}
