/* How boot starts mm. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* Physical addresses, from start up to but not including end; neither need be aligned. */
struct physical_range {
  uint64_t start, end;
};

/* Virtual addresses, page-aligned and ascending, in the first GiB. Text is mapped read-only, rodata read-only
 * and no-execute, data (with bss and the boot stacks) no-execute. Nothing else in slot 0 is mapped. */
struct mm_image {
  uintptr_t text, rodata, data, end;
  uint64_t physical; /* where `text` was loaded; the rest follows it */
};

struct mm_layout {
  const struct physical_range *usable; /* RAM, in any order */
  size_t usable_count;
  /* Never handed out: the input, the command line, ACPI tables, the page tables and stack in use if they are
   * outside the image. mm itself keeps the image and the first MiB. */
  const struct physical_range *kept;
  size_t kept_count;
  struct mm_image image;
};

/* Builds the final page tables, switches this CPU to them and registers mm's hooks with the kernel.
 *
 * Call it once, on the first CPU, when panic and cpu_index work and EFER.NXE and CR0.WP are set. The page
 * tables in use must map the first 4 GiB at DIRECT_MAP; mm takes its own first frames from there. Afterwards
 * DIRECT_MAP covers just the usable ranges, and the stack must lie in the image or in one of them. */
void mm_start(const struct mm_layout *layout);

/* Adds a page of a device's registers to DIRECT_MAP, uncached. */
void mm_map_device(uint64_t physical);

/* The physical address of the top-level table, for CR3. It is below 4 GiB, so 32-bit code can load it. */
uint32_t mm_root(void);

/* Maps one page of the first MiB, not page 0, at its own address, read-only and executable, for the code that
 * starts the other CPUs; write it through DIRECT_MAP. Unmap it once they have all called mm_start_cpu. */
void mm_map_trampoline(uint64_t physical);
void mm_unmap_trampoline(uint64_t physical);

/* Each further CPU calls this when it runs on mm_root, cpu_index works and it can answer cross-calls, before
 * it touches memory from memory_allocate other than its own stacks. Shootdowns include it from then on. */
void mm_start_cpu(void);
