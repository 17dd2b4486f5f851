/* The page tables that the image starts on, and the jump into it. */
#include "loader.h"

enum { ENTRY_PRESENT = 1, ENTRY_WRITABLE = 2, ENTRY_LARGE = 0x80 };
enum { INDEX_BITS = 9, ENTRIES = 1 << INDEX_BITS, LARGE_SHIFT = PAGE_SHIFT + INDEX_BITS };
enum { CR4_FIVE_LEVELS = 1 << 12 };
#define DEVICES_TOP (4UL << 30)

static uint64_t *new_table(void) {
  uint64_t *table = loader_allocate(MEMORY_WITHHELD, PAGE_SIZE);
  BS->SetMem(table, PAGE_SIZE, 0);
  return table;
}

static void map(uint64_t *table, uint64_t address, uint64_t frame, unsigned page_shift) {
  for (unsigned shift = SLOT_SHIFT; shift > page_shift; shift -= INDEX_BITS) {
    uint64_t *entry = &table[(address >> shift) % ENTRIES];
    if (!*entry) *entry = (uint64_t)new_table() | ENTRY_PRESENT | ENTRY_WRITABLE;
    table = (uint64_t *)(*entry & ~(PAGE_SIZE - 1));
  }
  table[(address >> page_shift) % ENTRIES] =
      frame | ENTRY_PRESENT | ENTRY_WRITABLE | (page_shift == LARGE_SHIFT ? ENTRY_LARGE : 0);
}

struct address_spaces paging_build(const struct image *image, uint64_t memory_top) {
  uint64_t cr4;
  __asm__("mov %%cr4, %0" : "=r"(cr4));
  if (cr4 & CR4_FIVE_LEVELS)
    loader_fail(L"the firmware runs with 5-level paging, and the image needs 4 levels");
  if (memory_top > SLOT_SIZE) loader_fail(L"the machine has memory above 512 GiB");

  struct address_spaces spaces = {new_table(), new_table()};
  for (uint64_t frame = 0; frame < memory_top || frame < DEVICES_TOP; frame += 1UL << LARGE_SHIFT)
    map(spaces.final, DIRECT_MAP + frame, frame, LARGE_SHIFT);
  for (uint64_t offset = 0; offset < image->size; offset += PAGE_SIZE)
    map(spaces.final, image->link_address + offset, (uint64_t)image->bytes + offset, PAGE_SHIFT);
  spaces.bridge[0] = spaces.bridge[SLOT_DIRECT] = spaces.final[SLOT_DIRECT];
  return spaces;
}

_Noreturn void paging_enter(struct address_spaces spaces, uint64_t entry, const struct boot_info *info) {
  /* The code goes on at its own alias in the direct map, which both spaces hold. */
  __asm__ volatile(
      "cli\n\t"
      "mov %[bridge], %%cr3\n\t"
      "lea 1f(%%rip), %%rax\n\t"
      "add %[direct], %%rax\n\t"
      "jmp *%%rax\n"
      "1:\tmov %[final], %%cr3\n\t"
      "jmp *%[entry]"
      :
      : [bridge] "r"(spaces.bridge), [final] "r"(spaces.final), [direct] "r"(DIRECT_MAP), [entry] "r"(entry),
        "D"(DIRECT_MAP + (uint64_t)info)
      : "rax", "memory");
  __builtin_unreachable();
}
