/* Which pages are young, and which old ones have been written. Young pages lie anywhere in the moving space,
 * and have the ages and tags of gc/heap/ages.h. Between cycles all other pages are write-protected. */
#pragma once
#include "gc/heap/ages.h"

enum { MOST_SURVIVALS = 15 };

/* For a young page: how many minor cycles its objects have survived. */
extern uint8_t *page_survivals;

void young_pages_start_up(void);

/* Maps `least` to `*pages` adjacent pages for Eden, and says how many. 0 if the budget refuses. */
uintptr_t young_pages_take_eden(size_t least, size_t *pages);
size_t young_pages_in_eden(void);

/* ---- In a pause ---- */

/* Makes pages young in the epoch that has begun, or else old if `survivals` is 0. */
void young_pages_assign(struct page_range range, unsigned survivals);

/* Lets this CPU write to the pages of [start, end) without a trap. */
void young_pages_open(uintptr_t start, uintptr_t end);

/* The next minor cycle is to scan the pages of [start, end). */
void young_pages_remember(uintptr_t start, uintptr_t end);

/* Visits the pages of old objects, cells and roots in which a minor cycle's marking may have seen a pointer
 * to a young object. */
void young_pages_each_source(void (*visit)(uintptr_t page));

/* Forgets the writes of the epoch that has ended, and protects all but the young pages. */
void young_pages_after_minor(struct epoch ended);

/* As stopped_hooks. All is writable in between, and old afterwards. */
void young_pages_before_full(void);
void young_pages_after_full(void);
