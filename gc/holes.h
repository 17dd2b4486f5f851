/* Giving back pages of the moving space without moving to a fresh one. A hole is a page below the top that
 * has no frame. It keeps its share of the side tables, and space_grow fills holes before it raises the top.
 * The Compressor makes none. */
#pragma once
#include "space.h"

/* From a collector's `start`. */
void holes_start_up(void);

/* In a pause: these pages hold nothing any more. Some may be holes already. */
void holes_make(size_t first_page, size_t end_page);

/* In the same pause: frees the frames and page tables of the new holes, and lowers the top past those that
 * reach it. Returns the pages that the space lost, for budget_forget_pages once the cycle's tables
 * are gone. */
size_t holes_settle(void);

/* For space_grow: maps that many adjacent holes again, and returns their address; 0 if there are none, or the
 * budget refuses. */
uintptr_t holes_fill(size_t pages);

/* How many pages to ask space_grow for, so that short holes are used too. */
size_t holes_fit(size_t least, size_t most);

/* In a pause that has left this space for a fresh one. */
void holes_forget(void);

/* The rest is for a pause. */
bool page_is_hole(size_t page);

/* The first page from `page` on that is a hole, or is not; else moving.pages. */
size_t next_hole(size_t page);
size_t next_mapped_page(size_t page);

extern _Atomic size_t hole_count;
