/* The paper's colors, as sets of cells, and reading the heap as it is now. An object in none of these is
 * black. */
#pragma once
#include "gc/classic/refcount/cells.h"

#define PURPLE SUSPECT /* a candidate */
#define WHITE TRACED   /* was GRAY, and seems to have no reference from outside */
#define ORANGE MATURE  /* in a recorded cycle; counts_increment and counts_decrement take the color away */
#define RED SETS       /* in the one recorded cycle that is being prepared or freed */

/* Visits what an object points to. A second call may find other targets, and some that are not judged. */
void each_target(struct cell cell, void (*visit)(struct cell target));

/* Adds the calls of each_target since the last report to the counter cycle_visits. */
void report_visits(void);

/* All references to an object in the last pause, with one for the roots. */
ALWAYS_INLINE uint32_t references_to(struct cell cell) { return count_of(cell) + is_in(HELD, cell); }

/* A pointer that was stored since the pause is in no count, so there may be nothing left to subtract. */
ALWAYS_INLINE void lower_cyclic_count(struct cell cell) {
  uint32_t *count = cyclic_count(cell);
  *count -= *count > 0;
}
