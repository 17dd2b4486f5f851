/* Whole pages for stacks and malloc, in SLOT_KERNEL. A block is a guard and then its pages. First fit keeps
 * the blocks close together, so that they share page tables. */
#include "kernel_memory.h"
#include <kernel/memory.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <mm/pages.h>

/* More than one page, so that a large stack frame does not step over the guard. */
enum { GUARD_PAGES = 16 };
enum { MAX_BLOCKS = 65536, SLOT_PAGES = SLOT_SIZE / PAGE_SIZE };

/* Guards all below, and keeps maps out of the slot while its tables are pruned. Taken before prune_lock. */
static struct spinlock lock;

/* The unused addresses, in pages from the start of the slot: ascending, and never adjacent. */
static struct hole { uint32_t first, end; } holes[MAX_BLOCKS + 1];
static size_t hole_count, block_count;

static void remove_hole(size_t index) {
  hole_count--;
  __builtin_memmove(&holes[index], &holes[index + 1], (hole_count - index) * sizeof *holes);
}

static bool take_addresses(uint32_t pages, uint32_t *first) {
  if (block_count == MAX_BLOCKS) return false;
  for (size_t i = 0; i < hole_count; i++) {
    if (holes[i].end - holes[i].first < pages) continue;
    *first = holes[i].first;
    holes[i].first += pages;
    if (holes[i].first == holes[i].end) remove_hole(i);
    block_count++;
    return true;
  }
  return false;
}

static size_t first_hole_above(uint32_t page) {
  size_t low = 0, high = hole_count;
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    if (holes[middle].first > page)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

static void give_addresses(uint32_t first, uint32_t pages) {
  struct hole hole = {first, first + pages};
  size_t index = first_hole_above(first);
  bool joins_below = index > 0 && holes[index - 1].end == hole.first;
  bool joins_above = index < hole_count && holes[index].first == hole.end;
  if (joins_below) {
    holes[index - 1].end = joins_above ? holes[index].end : hole.end;
    if (joins_above) remove_hole(index);
  } else if (joins_above) {
    holes[index].first = hole.first;
  } else {
    __builtin_memmove(&holes[index + 1], &holes[index], (hole_count - index) * sizeof *holes);
    holes[index] = hole;
    hole_count++;
  }
  block_count--;
}

static uint32_t block_pages(size_t bytes) { return bytes ? (uint32_t)pages_for(bytes) : 1; }
static page_t slot_start(void) { return page_of(SLOT_ADDRESS(SLOT_KERNEL)); }

static void *allocate(size_t bytes) {
  if (bytes > SLOT_SIZE) return NULL;
  uint32_t pages = block_pages(bytes), guard = 0;
  void *memory = NULL;
  spin_lock(&lock);
  /* The first test spares a hopeless request the walk that prunes its range. */
  if (pages <= frames_available() && take_addresses(GUARD_PAGES + pages, &guard)) {
    page_t first = page_after(slot_start(), (size_t)guard + GUARD_PAGES);
    if (pages_populate(first, pages, &kernel_frames)) {
      memory = (void *)page_address(first);
    } else {
      pages_prune(first, pages);
      give_addresses(guard, GUARD_PAGES + pages);
    }
  }
  spin_unlock(&lock);
  return memory;
}

static void release(void *memory, size_t bytes) {
  page_t first = page_of((uintptr_t)memory);
  uint32_t pages = block_pages(bytes);
  spin_lock(&lock);
  if ((uintptr_t)memory >> SLOT_SHIFT != SLOT_KERNEL || pages_unmap(first, pages, &kernel_frames) != pages)
    panic("memory_release: no block of %zu bytes is at %p", bytes, memory);
  give_addresses((uint32_t)(first.number - slot_start().number) - GUARD_PAGES, GUARD_PAGES + pages);
  spin_unlock(&lock);
}

void kernel_memory_start(void) {
  static const struct memory_hooks hooks = {allocate, release};
  holes[hole_count++] = (struct hole){0, SLOT_PAGES};
  memory_set_hooks(&hooks);
}
