#include "side_table.h"
#include "budget.h"
#include "object.h"
#include "work.h"
#include <kernel/panic.h>
#include <mm/pages.h>
#include <mm/tlb.h>
#include <string.h>

enum { MAX_TABLES = 32, MAP_BATCH = 16, RELEASE_BATCH = 2048 };

static struct side_table *discarded[MAX_TABLES];
static size_t discarded_count;

void *side_table_create(struct side_table *table, size_t max_bytes, bool zeroed) {
  static uintptr_t next = SLOT_ADDRESS(SLOT_TABLES);
  *table = (struct side_table){.base = next, .max_pages = pages_for(max_bytes), .zeroed = zeroed};
  next += (table->max_pages + 1) * PAGE_SIZE; /* and a guard page */
  return (void *)table->base;
}

static page_t table_page(const struct side_table *table, size_t index) {
  return page_after(page_of(table->base), index);
}

size_t side_table_missing(const struct side_table *table, size_t bytes) {
  return pages_for(bytes) - min_size(table->pages, pages_for(bytes));
}

void side_table_cover(struct side_table *table, size_t bytes) {
  size_t missing = side_table_missing(table, bytes);
  if (!missing) return;
  page_t first = table_page(table, table->pages);
  if (table->pages + missing > table->max_pages || !pages_populate(first, missing, &table_frames))
    panic("a side table of at most %zu pages cannot cover %zu bytes", table->max_pages, bytes);
  if (table->zeroed) memset((void *)page_address(first), 0, missing * PAGE_SIZE);
  table->pages += missing;
}

void side_table_cover_in_slices(struct side_table *table, size_t bytes) {
  while (side_table_missing(table, bytes) > MAP_BATCH) {
    side_table_cover(table, (table->pages + MAP_BATCH) * PAGE_SIZE);
    work_checkpoint();
  }
  side_table_cover(table, bytes);
}

void side_table_shrink(struct side_table *table, size_t bytes) {
  size_t kept = pages_for(bytes);
  if (kept >= table->pages) return;
  budget_note_tables();
  pages_protect(table_page(table, kept), table->pages - kept, ACCESS_NONE);
  tlb_shootdown();
  pages_release(table_page(table, kept), table->pages - kept, &table_frames);
  table->pages = kept;
}

void side_table_discard(struct side_table *table) {
  if (!table->pages) return;
  budget_note_tables();
  for (size_t at = 0; at < table->pages; at += RELEASE_BATCH) {
    pages_protect(table_page(table, at), min_size(RELEASE_BATCH, table->pages - at), ACCESS_NONE);
    work_checkpoint();
  }
  discarded[discarded_count++] = table;
}

void side_tables_free_discarded(void) {
  tlb_shootdown();
  while (discarded_count) {
    struct side_table *table = discarded[--discarded_count];
    for (size_t at = 0; at < table->pages; at += RELEASE_BATCH) {
      pages_release(table_page(table, at), min_size(RELEASE_BATCH, table->pages - at), &table_frames);
      work_checkpoint();
    }
    table->pages = 0;
  }
}
