/* What a boot path tells the image. Addresses in it are physical.
 *
 * One ELF file serves both paths. It is linked at 2 MiB; its PT_LOAD segments ascend, are page-aligned and
 * lie in the first GiB. PVH loads it at its link address and enters by the Xen note. Any other loader copies
 * it to one contiguous, page-aligned physical range anywhere above 1 MiB, zeroes what the file does not fill,
 * and jumps to e_entry (boot_entry) with:
 *
 *   - long mode with 4-level paging, ring 0, interrupts off, the firmware's boot services ended;
 *   - the image mapped at its link address, writable and executable;
 *   - the first 4 GiB, and any memory above that this structure names outside `usable`, at DIRECT_MAP;
 *   - %rdi holding a virtual address of the boot_info.
 *
 * The image brings its own stack, GDT and IDT and copies the boot_info first of all. The loader's page tables
 * stay in use while mm takes its first frames, so they must not lie in a usable range. */
#pragma once
#include <stdint.h>

enum { BOOT_MAX_RANGES = 256, BOOT_COMMAND_LINE_SIZE = 4096 };

/* From start up to but not including end. */
struct boot_range {
  uint64_t start, end;
};

struct boot_info {
  uint64_t image;          /* where the lowest PT_LOAD segment is */
  uint64_t rsdp;           /* ACPI's root pointer; 0 makes the image search the BIOS area */
  struct boot_range input; /* start is 0 if there is no input file */
  uint64_t usable_count;
  /* RAM that is free once the image runs, in any order. It may cover the image and the input, but no ACPI
   * table. It must hold one page from 4 KiB up to 640 KiB, where the other CPUs start. */
  struct boot_range usable[BOOT_MAX_RANGES];
  char command_line[BOOT_COMMAND_LINE_SIZE]; /* ends with a zero byte */
};
