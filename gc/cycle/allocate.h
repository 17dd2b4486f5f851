/* Allocation buffers. */
#pragma once
#include "gc/heap/object.h"
#include "gc/mutator/mutator.h"

void allocate_start(void);

/* Safepoint. Takes `bytes` from this CPU's buffer, zeroed, for an object of that shape. NULL if a whole cycle
 * cannot make room. */
void *allocate_moving(struct shape shape, size_t bytes);

/* The defaults of collector.refill and collector.retire. */
bool buffer_refill(size_t bytes);
void buffer_end_objects(unsigned cpu, uintptr_t cursor, uintptr_t end);

/* ---- The parts of buffer_refill, for a collector that finds its pages elsewhere ---- */

/* Safepoint: pays for a buffer, and calls `attempt` with a pointer to `bytes` as cycle_make_room does. */
bool buffer_refill_by(bool (*attempt)(void *bytes), size_t bytes);

/* The pages that a buffer with room for `bytes` should have. */
size_t buffer_pages_for(size_t bytes);

/* Makes these pages this CPU's buffer. */
void buffer_adopt(uintptr_t start, size_t pages);
