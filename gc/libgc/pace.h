/* How large the heap grows, when a cycle starts, and how much of its work the allocating threads do. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Safepoint: the thread is about to take about `bytes`. May ask for a cycle, or work for one. */
void pace_before_growth(size_t bytes, bool may_collect);

/* Lets the heap reach this size before a cycle must have ended. */
void pace_promise(size_t bytes);
size_t pace_promised_bytes(void);

/* For the coroutine: at Mark Start, and after the sweep. The second gives back the frames of the pages that
 * will not be needed, and returns the bytes that were live. */
void pace_cycle_begins(void);
size_t pace_cycle_ends(void);
