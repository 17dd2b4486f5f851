/* Starting mm on bare metal: the pool of frames, the final page tables and the kernel's hooks. */
#include "dispatch.h"
#include "epochs.h"
#include "frame_pool.h"
#include "kernel_memory.h"
#include "tables.h"
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/interrupt.h>
#include <kernel/panic.h>
#include <kernel/x86.h>
#include <mm/start.h>
#include <mm/tlb.h>

#define LOW_MEMORY_END (UINT64_C(1) << 20) /* the firmware's, and the trampoline's */
#define BOOT_MAP_END (UINT64_C(1) << 32)   /* what boot's own tables map at DIRECT_MAP */
#define DIRECT_MAP_SIZE ((SLOT_KERNEL - SLOT_DIRECT) * SLOT_SIZE)

#define ENTRY_OF_TEXT (ENTRY_PRESENT | ENTRY_ACCESSED)
#define ENTRY_UNCACHED (UINT64_C(3) << 3) /* write-through and cache-disable */
#define ENTRY_OF_RODATA (ENTRY_OF_TEXT | ENTRY_NO_EXECUTE)

enum { FIRMWARE_FRAMES = 256 };

static uint64_t page_up(uint64_t address) { return pages_for(address) << PAGE_SHIFT; }
static uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

static _Noreturn void fail_for_memory(const char *purpose) {
  bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room below 4 GiB for %s", purpose);
}

/* The ranges that are never handed out: boot's, then two of mm's own. */
static size_t kept_count(const struct mm_layout *layout) { return layout->kept_count + 2; }
static struct physical_range kept_range(const struct mm_layout *layout, size_t index) {
  const struct mm_image *image = &layout->image;
  if (index < layout->kept_count) return layout->kept[index];
  if (index == layout->kept_count) return (struct physical_range){0, LOW_MEMORY_END};
  return (struct physical_range){image->physical, image->physical + (image->end - image->text)};
}

/* The first page boundary from `start` on where `bytes` overlap no kept range. */
static uint64_t skip_kept(const struct mm_layout *layout, uint64_t start, uint64_t bytes) {
  start = page_up(start);
  for (bool moved = true; moved;) {
    moved = false;
    for (size_t i = 0; i < kept_count(layout); i++) {
      struct physical_range kept = kept_range(layout, i);
      if (kept.start >= start + bytes || kept.end <= start) continue;
      start = page_up(kept.end);
      moved = true;
    }
  }
  return start;
}

static uint64_t find_room(const struct mm_layout *layout, uint64_t bytes) {
  for (size_t i = 0; i < layout->usable_count; i++) {
    uint64_t start = skip_kept(layout, layout->usable[i].start, bytes);
    if (start + bytes <= smaller(layout->usable[i].end, BOOT_MAP_END)) return start;
  }
  fail_for_memory("the bitmap of frames");
}

static void start_frames(const struct mm_layout *layout) {
  uint64_t top = 0;
  for (size_t i = 0; i < layout->usable_count; i++)
    if (layout->usable[i].end > top) top = layout->usable[i].end;
  size_t limit = smaller(top, DIRECT_MAP_SIZE) >> PAGE_SHIFT;
  uint64_t bytes = page_up(frame_pool_bytes(limit)), storage = find_room(layout, bytes);
  frame_pool_start((void *)(DIRECT_MAP + storage), limit);

  for (size_t i = 0; i < layout->usable_count; i++)
    frame_pool_add(pages_for(layout->usable[i].start), layout->usable[i].end >> PAGE_SHIFT);
  for (size_t i = 0; i < kept_count(layout); i++) {
    struct physical_range kept = kept_range(layout, i);
    if (kept.start < kept.end) frame_pool_remove(kept.start >> PAGE_SHIFT, pages_for(kept.end));
  }
  frame_pool_remove(storage >> PAGE_SHIFT, pages_for(storage + bytes));
}

static entry_t *make_entry(uintptr_t address, enum level level) {
  entry_t *entry = find_entry(page_of(address), level, WALK_CREATE);
  if (!entry) fail_for_memory("the page tables");
  return entry;
}

static void set_entry(uintptr_t address, enum level level, uint64_t value) {
  entry_store(make_entry(address, level), value);
}

static void map_image(const struct mm_image *image) {
  for (uintptr_t address = image->text; address < image->end; address += PAGE_SIZE) {
    uint64_t bits = address < image->rodata ? ENTRY_OF_TEXT
                    : address < image->data ? ENTRY_OF_RODATA
                                            : ENTRY_OF_DATA;
    set_entry(address, LEVEL_LEAF, (image->physical + (address - image->text)) | bits);
  }
}

/* Maps the largest page that starts at `at` and ends by `end`, unless an earlier range has mapped that
 * address. Returns where the page ends. */
static uint64_t map_largest(uint64_t at, uint64_t end) {
  for (enum level level = cpu_features.huge_pages ? LEVEL_UPPER : LEVEL_DIRECTORY;; level--) {
    uint64_t size = level_pages(level) << PAGE_SHIFT;
    entry_t *entry = make_entry(DIRECT_MAP + at, level);
    if (!entry_load(entry) && at % size == 0 && at + size <= end)
      entry_store(entry, at | ENTRY_OF_DATA | (level == LEVEL_LEAF ? 0 : ENTRY_LARGE));
    if (level == LEVEL_LEAF || entry_load(entry) & ENTRY_LARGE) return (at & -size) + size;
  }
}

/* No page reaches past the RAM: a large one that spans two memory types has undefined behaviour (Intel's
 * manual, volume 3, section 11.11.9). */
static void map_ram(struct physical_range range) {
  uint64_t end = smaller(range.end, DIRECT_MAP_SIZE) & -PAGE_SIZE;
  for (uint64_t at = page_up(range.start); at < end;) at = map_largest(at, end);
}

void mm_map_device(uint64_t physical) {
  set_entry(DIRECT_MAP + physical, LEVEL_LEAF, physical | ENTRY_OF_DATA | ENTRY_UNCACHED);
}

static bool allows(uintptr_t address, bool write) {
  return fault_is_spurious(&(struct fault){.address = address, .write = write});
}

static bool on_page_fault(uintptr_t address, uintptr_t pc, uint64_t error) {
  if (error & (FAULT_RESERVED | FAULT_FETCH)) return false;
  return fault_dispatch(&(struct fault){address, pc, error & FAULT_WRITE});
}

static void on_tick(uintptr_t pc, uint64_t now_ns) {
  (void)pc;
  tlb_trim(now_ns);
}

void mm_start(const struct mm_layout *layout) {
  start_frames(layout);
  /* This CPU is handed the lowest frames first, which boot's tables map. */
  tables_start();
  map_image(&layout->image);
  for (size_t i = 0; i < layout->usable_count; i++) map_ram(layout->usable[i]);
  write_cr3(mm_root());

  mm_start_cpu();
  page_fault_set_hooks(on_page_fault, allows);
  if (cpu_features.tcg) {
    tick_add_hook(on_tick);
    /* The emulator checks each store to a frame whose code it has translated, until that code is overwritten.
     * The BIOS ran at the top of low memory, and a program that came to allocate there would crawl. */
    frame_pool_wipe(BOOT_MAP_END >> PAGE_SHIFT, FIRMWARE_FRAMES);
  }
  kernel_memory_start();
}

uint32_t mm_root(void) { return frame_of_memory(root_table).number << PAGE_SHIFT; }

void mm_start_cpu(void) { tlb_add_cpu(cpu_index()); }

void mm_map_trampoline(uint64_t physical) {
  if (physical == 0 || physical >= LOW_MEMORY_END || physical % PAGE_SIZE)
    panic("mm_map_trampoline: %#lx is not a page of the first MiB", physical);
  set_entry(physical, LEVEL_LEAF, physical | ENTRY_OF_TEXT);
}

void mm_unmap_trampoline(uint64_t physical) {
  set_entry(physical, LEVEL_LEAF, 0);
  tlb_shootdown();
  pages_prune(page_of(physical), 1);
}
