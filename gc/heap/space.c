#include "space.h"
#include "budget.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>

enum { MARGIN_PAGES = 128 };

struct space moving;

/* Spaces use these in turn, since the old one is needed while the new one fills. */
static struct side_table page_start_tables[2];

static size_t longest; /* in pages */

static struct spinlock growth_lock; /* over moving.pages and its table; a leaf */

static struct space empty_space(size_t slot, struct side_table *table) {
  return (struct space){.slot = slot,
                        .base = SLOT_ADDRESS(slot),
                        .page_start = (uint16_t *)table->base,
                        .page_start_table = table};
}

void space_start(size_t stretch) {
  longest = min_size(stretch * budget_capacity(), SLOT_SIZE / PAGE_SIZE - 2 * (size_t)MARGIN_PAGES);
  for (size_t i = 0; i < MOVING_SLOTS; i++) slot_set_account(SLOT_MOVING + i, &table_frames);
  for (size_t i = 0; i < 2; i++)
    side_table_create(&page_start_tables[i], space_max_pages() * sizeof(uint16_t), false);
  moving = empty_space(SLOT_MOVING, &page_start_tables[0]);
}

size_t space_max_pages(void) { return longest + 2 * (size_t)MARGIN_PAGES; }
size_t space_pages_with_margin(void) { return moving.pages + MARGIN_PAGES; }

struct space space_next(void) {
  return empty_space(SLOT_MOVING + (moving.slot - SLOT_MOVING + 1) % MOVING_SLOTS,
                     &page_start_tables[moving.page_start_table == &page_start_tables[0]]);
}

uintptr_t space_extend(size_t pages) {
  if (!budget_take_pages(pages)) return 0;
  spin_lock(&growth_lock);
  size_t first = atomic_load_explicit(&moving.pages, memory_order_relaxed);
  if (UNLIKELY(first + pages > longest)) { /* some pages below the top have no frame */
    spin_unlock(&growth_lock);
    budget_give(pages);
    budget_forget_pages(pages);
    return 0;
  }
  side_table_cover(moving.page_start_table, (first + pages) * sizeof(uint16_t));
  atomic_store_explicit(&moving.pages, first + pages, memory_order_relaxed);
  spin_unlock(&growth_lock);
  for (size_t i = 0; i < pages; i++) moving.page_start[first + i] = PAGE_UNUSED;
  return moving.base + first * PAGE_SIZE;
}

uintptr_t space_grow(size_t pages) {
  uintptr_t start = space_extend(pages);
  if (start && !pages_populate(page_of(start), pages, &object_frames)) panic("a prepaid frame is missing");
  return start;
}
