#include "holes.h"
#include "gc/cycle/allocate.h"
#include "gc/heap/bits.h"
#include "gc/heap/budget.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <mm/tlb.h>

_Atomic size_t hole_count;

static struct spinlock lock; /* over all of these while mutators run; a leaf */
static uint64_t *is_hole;    /* a bit for each page */
static size_t bottom, top;   /* every hole lies in these pages */

void holes_start_up(void) {
  static struct side_table table;
  size_t bytes = divide_up(space_max_pages(), 64) * sizeof(uint64_t);
  if (!budget_take(pages_for(bytes)))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: no %zu bytes for the map of free pages", bytes);
  is_hole = side_table_create(&table, bytes, true);
  side_table_cover(&table, bytes);
}

bool page_is_hole(size_t page) { return hole_count && bits_test(is_hole, page); }
size_t next_hole(size_t page) { return bits_next_set(is_hole, page, moving.pages); }
size_t next_mapped_page(size_t page) { return bits_next_clear(is_hole, page, moving.pages); }

void holes_make(size_t first_page, size_t end_page) {
  for (size_t page = first_page, end; (page = bits_next_clear(is_hole, page, end_page)) < end_page;
       page = end) {
    end = bits_next_set(is_hole, page, end_page);
    pages_protect(space_page(&moving, page), end - page, ACCESS_NONE);
    bits_assign(is_hole, page, end, true);
    for (size_t i = page; i < end; i++) moving.page_start[i] = PAGE_UNUSED;
    hole_count += end - page;
  }
}

size_t holes_settle(void) {
  if (!hole_count) return 0;
  size_t pages = moving.pages, freed = 0;
  top = pages;
  tlb_shootdown();
  for (size_t page = 0, end; (page = next_hole(page)) < pages; page = end) {
    end = next_mapped_page(page);
    freed += pages_release(space_page(&moving, page), end - page, &object_frames);
    if (end == pages) top = page;
  }
  pages_prune(space_page(&moving, 0), pages);
  budget_give(freed);
  bits_assign(is_hole, top, pages, false);
  hole_count -= pages - top;
  moving.pages = top;
  side_table_shrink(moving.page_start_table, top * sizeof(uint16_t));
  bottom = 0;
  return pages - top;
}

void holes_release(size_t first_page, size_t end_page) {
  size_t freed = 0;
  tlb_shootdown();
  for (size_t page = first_page, end; (page = bits_next_set(is_hole, page, end_page)) < end_page;
       page = end) {
    end = bits_next_clear(is_hole, page, end_page);
    freed += pages_release(space_page(&moving, page), end - page, &object_frames);
  }
  budget_give(freed);
  bottom = min_size(bottom, first_page);
  top = moving.pages;
}

void holes_withhold(void) { bottom = top; }

/* Lowest first. Returns `top` if there is none. */
static size_t find_run(size_t pages) {
  size_t page = bottom = bits_next_set(is_hole, bottom, top);
  for (size_t end; (page = bits_next_set(is_hole, page, top)) < top; page = end) {
    end = bits_next_clear(is_hole, page, min_size(page + pages, top));
    if (end == page + pages) break;
  }
  return page;
}

/* How many pages to ask for, so that short holes are used too. */
static size_t holes_fit(size_t least, size_t most) {
  spin_lock(&lock);
  size_t first = find_run(least);
  if (first < top) most = bits_next_clear(is_hole, first, min_size(first + most, top)) - first;
  spin_unlock(&lock);
  return most;
}

void holes_forget(void) {
  bits_assign(is_hole, 0, top, false);
  hole_count = bottom = top = 0;
}

/* Maps that many adjacent holes again; 0 if there are none, or the budget refuses. */
static uintptr_t holes_fill(size_t pages) {
  spin_lock(&lock);
  size_t first = find_run(pages);
  bool granted = first < top && budget_take(pages);
  if (granted) {
    bits_assign(is_hole, first, first + pages, false);
    hole_count -= pages;
  }
  spin_unlock(&lock);
  if (!granted) return 0;
  if (!pages_populate(space_page(&moving, first), pages, &object_frames)) panic("a prepaid frame is missing");
  return moving.base + first * PAGE_SIZE;
}

static uintptr_t take_pages(size_t pages) {
  uintptr_t start = hole_count ? holes_fill(pages) : 0;
  return start ? start : space_grow(pages);
}

uintptr_t holes_take(size_t least, size_t *pages) {
  if (hole_count) *pages = holes_fit(least, *pages);
  uintptr_t start = take_pages(*pages);
  return start ? start : take_pages(*pages = least);
}

bool holes_try_refill(void *bytes) {
  size_t pages = buffer_pages_for(*(const size_t *)bytes);
  uintptr_t start = holes_take(pages_for(*(const size_t *)bytes), &pages);
  if (start) buffer_adopt(start, pages);
  return start;
}

bool holes_refill(size_t bytes) { return buffer_refill_by(holes_try_refill, bytes); }
