#include "cycle_tables.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include "work.h"
#include <mm/tlb.h>

enum { MAX_TABLES = 32, MAP_BATCH = 16, RELEASE_BATCH = 2048 };

static struct side_table *discarded[MAX_TABLES];
static size_t discarded_count;

void side_table_cover_in_slices(struct side_table *table, size_t bytes) {
  while (side_table_missing(table, bytes) > MAP_BATCH) {
    side_table_cover(table, (table->pages + MAP_BATCH) * PAGE_SIZE);
    work_checkpoint();
  }
  side_table_cover(table, bytes);
}

void side_table_discard(struct side_table *table) {
  if (!table->pages) return;
  budget_note_tables();
  for (size_t at = 0; at < table->pages; at += RELEASE_BATCH) {
    pages_protect(side_table_page(table, at), min_size(RELEASE_BATCH, table->pages - at), ACCESS_NONE);
    work_checkpoint();
  }
  discarded[discarded_count++] = table;
}

void side_tables_free_discarded(void) {
  if (!discarded_count) return;
  tlb_shootdown();
  while (discarded_count) {
    struct side_table *table = discarded[--discarded_count];
    for (size_t at = 0; at < table->pages; at += RELEASE_BATCH) {
      pages_release(side_table_page(table, at), min_size(RELEASE_BATCH, table->pages - at), &table_frames);
      work_checkpoint();
    }
    table->pages = 0;
  }
}
