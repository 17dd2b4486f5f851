/* The pages that stay because of ambiguous roots. Such a root cannot be rewritten, so it *holds* the page in
 * which its object starts, and no object that starts there moves.
 *
 * The moved set is chosen round the pages that are held by then, but the program can pick up other pointers
 * until the flip. So the copies are filled only after the flip, and a page can leave the set up to then. What
 * stays leaves a gap in its copies. The end of an object that stays may lie in a page whose own objects move;
 * that page is kept too, and they are overwritten once they have been copied. */
#pragma once
#include "census.h"

void staying_start_up(void);

/* After the census: finds the pages that are held by now. The first may miss those that a thread is about to
 * use. */
void staying_search(void);
void staying_search_in_pause(void);
bool staying_is_held(size_t page);

/* The *head* of a condemned page is its part of a live object that starts in an earlier one. */
size_t staying_head_words(size_t page);

/* Once the moved set is chosen and the other pages are searched: takes the held pages out of it. */
void staying_leave_set(void);

/* The same for those held since: as the `prepare` of the flip, and then in it. */
void staying_prepare(void);
void staying_flip(void);

/* Whether a page of the moved set is kept for what stays in it. It is hidden, and is fixed as others are once
 * it has had census_fill_gaps. */
bool staying_keeps(size_t page);

/* Overwrites what stays in the `words` of a copy that has been filled from word `source` on, and keeps its
 * page_start true. */
void staying_leave_gaps(size_t copy, word_t *view, size_t source, size_t words);

/* Once no page is hidden: overwrites what has moved out of the kept pages, and forgets all. */
void staying_finish(void);

/* Forgets all, for a cycle that has had no moved set. */
void staying_discard_table(void);
