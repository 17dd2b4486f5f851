/* The recorded cycles: sets of objects that seemed to be garbage, which wait an epoch for their tests. */
#pragma once
#include "gc/classic/refcount/cells.h"

/* The next object that is added, if any, starts a cycle. */
void recorded_begin_cycle(void);
void recorded_add(struct cell cell);

/* Sets each member's cyclic count to its references from outside its cycle. */
void recorded_prepare(void);

/* Once the next pause's buffers have been applied: frees the cycles that pass both tests, and makes the
 * members of the others candidates again. counts_release must follow. */
void recorded_test(void);

bool recorded_cycles_exist(void);

/* In the last recorded_test. */
bool recorded_cycle_has_failed(void);

/* For a recount, which clears the members' colors and log words. */
void recorded_forget(void);
