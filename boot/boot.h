/* What the files of boot/ share. */
#pragma once
#include "boot_info.h"
#include "kernel/clock.h"
#include <kernel/cpu.h>

/* From image.ld. */
extern const char image_text[], image_rodata[], image_data[], image_end[];

/* Called by entry.S. */
_Noreturn void pvh_start(uint32_t start_info_address);
_Noreturn void boot_start(const struct boot_info *info);
_Noreturn void smp_start_cpu(unsigned index);

/* The rest of boot_start, for a path that has set up the first CPU itself. */
_Noreturn void boot_continue(const struct boot_info *info);

struct acpi_machine {
  unsigned cpu_count;
  uint32_t apic_ids[MAX_CPUS];
  struct acpi_timer timer;
};

/* Ends the run if the tables lack something. */
void acpi_read(uint64_t rsdp, struct acpi_machine *machine);

/* Returns when every other CPU is about to enter its idle loop. */
void smp_start(const struct boot_info *info, const struct acpi_machine *machine);
