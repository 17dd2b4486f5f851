/* Marking, for every collector. A cycle calls these in order. */
#pragma once
#include "markbits.h"

/* A write trap asks the hook whether it may take a frame from the budget for its copy. */
void mark_start_up(bool (*may_copy_page)(void));

/* Clears the marks of non-moving objects, and of any head start; for a minor cycle, only of the young ones.
 * Mutators may run. */
void mark_reset(void);
void mark_reset_young(void);

/* Maps the tables for the heap as it is now. Mutators may run; made to be the `prepare` of pause_begin. */
void mark_prepare(void);

/* In a pause: fixes which objects this cycle judges. With a snapshot, the pause may end before mark_trace. */
void mark_begin(bool snapshot);

/* In that pause, for a minor or major cycle: it judges only the pages of the epoch that has just ended, or
 * those and the old ones. */
void mark_narrow(struct epoch ended, bool minor);

/* Marks what is reachable, clears the weak references to the rest, and revives what has finalizers. */
void mark_trace(void);

/* Whether everything marked was reachable. */
bool mark_was_exact(void);

/* In a pause, before any object moves: weak reads stop consulting the marks, and objects are
 * born unmarked. */
void mark_end(void);

/* When the collector has no more use for the marks, it either gives up the tables, or keeps them for the next
 * cycle, having cleared them for each page that had a live object. */
void mark_discard_tables(void);
void mark_clear_page(size_t page);
void mark_keep_tables(void);
