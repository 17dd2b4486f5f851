#include "side_table.h"
#include "budget.h"
#include "object.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <string.h>

void *side_table_create(struct side_table *table, size_t max_bytes, bool zeroed) {
  static uintptr_t next = SLOT_ADDRESS(SLOT_TABLES);
  *table = (struct side_table){.base = next, .max_pages = pages_for(max_bytes), .zeroed = zeroed};
  next += (table->max_pages + 1) * PAGE_SIZE; /* and a guard page */
  return (void *)table->base;
}

size_t side_table_missing(const struct side_table *table, size_t bytes) {
  return pages_for(bytes) - min_size(table->pages, pages_for(bytes));
}

void side_table_cover(struct side_table *table, size_t bytes) {
  size_t missing = side_table_missing(table, bytes);
  if (!missing) return;
  page_t first = side_table_page(table, table->pages);
  if (table->pages + missing > table->max_pages || !pages_populate(first, missing, &table_frames))
    panic("a side table of at most %zu pages cannot cover %zu bytes", table->max_pages, bytes);
  if (table->zeroed) memset((void *)page_address(first), 0, missing * PAGE_SIZE);
  table->pages += missing;
}

void side_table_shrink(struct side_table *table, size_t bytes) {
  size_t kept = pages_for(bytes);
  if (kept >= table->pages) return;
  budget_note_tables();
  pages_protect(side_table_page(table, kept), table->pages - kept, ACCESS_NONE);
  tlb_shootdown();
  pages_release(side_table_page(table, kept), table->pages - kept, &table_frames);
  table->pages = kept;
}
