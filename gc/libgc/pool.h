/* The heap's pages. A free one keeps its frame until that is wanted elsewhere. */
#pragma once
#include "blocks.h"

void pool_start(void);

/* A bit for each page, or in the last, for each cell. */
struct page_tables {
  uint64_t *with_client_kind, *uncollectable; /* under heap.lock */
  _Atomic uint64_t *dirty;                    /* see dirty.h */
  uint64_t (*freed)[BITMAP_WORDS];            /* under heap.lock: the cells of block.has_freed */
};
extern struct page_tables page_tables;

/* ---- Under heap.lock ---- */

/* POOL_AGAIN says that it has made progress, and lets the caller drop the lock. */
enum pool_answer { POOL_TAKEN, POOL_AGAIN, POOL_REFUSED };

/* Takes the lowest run of free pages. They are not zeroed. */
enum pool_answer pool_take(size_t pages, size_t *first);
void pool_give(size_t first, size_t pages);

/* ---- Without it ---- */

/* The most pages that objects can have now, by heap= and by GC_set_max_heap_size. */
size_t pool_limit(void);
void pool_set_limit(size_t pages);

/* A thread that has disabled collection cannot make room. So from the first call on, the last few pages are
 * only for threads that have opened the reserve. */
void pool_open_reserve(bool open);

/* Gives back a batch of the frames beyond `pages`. False if there was none to give. */
bool pool_trim(size_t pages);

bool pool_page_is_absent(size_t page);

/* For tables that no page has prepaid. They never shrink. Growing one may take the frames of free pages, and
 * is false if heap= leaves none. */
void *pool_create_table(struct side_table *table);
bool pool_grow_table(struct side_table *table, size_t bytes);
