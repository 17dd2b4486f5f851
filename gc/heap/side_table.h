/* A table at a fixed address that has memory only as far as it is in use. */
#pragma once
#include <mm/pages.h>

struct side_table {
  uintptr_t base;
  size_t pages, max_pages;
  bool zeroed; /* whether new pages are cleared */
};

/* At start-up: sets aside addresses for the table, and returns them. */
void *side_table_create(struct side_table *table, size_t max_bytes, bool zeroed);

/* Maps the first `bytes`, with frames that the budget has already granted. */
void side_table_cover(struct side_table *table, size_t bytes);

/* The frames that side_table_cover would take, page tables aside. */
size_t side_table_missing(const struct side_table *table, size_t bytes);

/* In a pause: frees what lies beyond the first `bytes`. */
void side_table_shrink(struct side_table *table, size_t bytes);

static inline page_t side_table_page(const struct side_table *table, size_t index) {
  return page_after(page_of(table->base), index);
}
