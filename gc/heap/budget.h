/* What the collector holds of the machine, counted in frames and capped by heap=. Every page of objects pays
 * in advance for its share of side tables and page tables, so a cycle never has to ask for memory. */
#pragma once
#include "gc/events/events.h"
#include <mm/frames.h>

/* Both are prepaid: a frame is taken only after the budget has granted it. */
extern struct frame_account object_frames; /* objects, and copies of their pages */
extern struct frame_account table_frames;  /* side tables and page tables */

void budget_start(void);

/* Single frames, without side tables. These two are safe in a trap. */
bool budget_take(size_t frames);
void budget_give(size_t frames);

/* Pages of a moving space, each with its share of side tables. Their frames come back through budget_give as
 * they are freed, and their shares through budget_forget_pages once the cycle's tables are gone. */
bool budget_take_pages(size_t pages);
void budget_forget_pages(size_t pages);
size_t budget_shares(size_t pages); /* in frames */

/* The shares of some pages and any number of frames: both or neither. */
bool budget_take_shares(size_t pages, size_t frames);

size_t budget_held(void);

/* What budget_capacity will be, before budget_start; heap= or what the machine has free. */
size_t budget_expected_capacity(void);

/* heap=, or less if that is all the machine can still give. */
size_t budget_limit(void);

/* The most that budget_limit can ever be. */
size_t budget_capacity(void);

/* Frames that stay reserved for filling pages in address order when the budget is spent. */
size_t budget_spare_frames(void);

/* In a pause: asserts that no frame has been taken without being paid for. */
void budget_check(void);

/* Called when the side tables are at their largest. */
void budget_note_tables(void);

struct heap_sizes heap_sizes(void);
