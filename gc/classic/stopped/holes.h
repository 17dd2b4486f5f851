/* Giving back pages of the moving space without moving to a fresh one. A hole is a page below the top that
 * has no frame. It keeps its share of the side tables, and allocation fills holes before it raises the top.
 */
#pragma once
#include "gc/heap/space.h"

/* From a collector's `start`. */
void holes_start_up(void);

/* In a pause: these pages hold nothing any more. Some may be holes already. */
void holes_make(size_t first_page, size_t end_page);

/* In the same pause: frees the frames and page tables of the new holes, and lowers the top past those that
 * reach it. Returns the pages that the space lost, for budget_forget_pages once the cycle's tables
 * are gone. */
size_t holes_settle(void);

/* In place of that, for new holes that lie in these pages: frees only their frames. */
void holes_release(size_t first_page, size_t end_page);

/* Maps `least` to `*pages` adjacent pages, in holes if it can, and says how many. 0 if the budget refuses. */
uintptr_t holes_take(size_t least, size_t *pages);

/* As collector.refill, and as one attempt of that. */
bool holes_refill(size_t bytes);
bool holes_try_refill(void *bytes);

/* In a pause: until holes_forget, new pages come only from the top. */
void holes_withhold(void);

/* In a pause that has left this space for a fresh one. */
void holes_forget(void);

/* The rest is for a pause. */
bool page_is_hole(size_t page);

/* The first page from `page` on that is a hole, or is not; else moving.pages. */
size_t next_hole(size_t page);
size_t next_mapped_page(size_t page);

extern _Atomic size_t hole_count;
