/* Allocation buffers. */
#pragma once
#include "mutator.h"
#include "object.h"

/* As cursor and end of a CPU without a buffer: aligned, and not the 0 that asks for a poll. */
#define NO_BUFFER PAGE_SIZE

void allocate_start(void);

/* Safepoint. Takes `bytes` from this CPU's buffer, zeroed, for an object of that shape. NULL if a whole cycle
 * cannot make room. */
void *allocate_moving(struct shape shape, size_t bytes);

/* Ends the buffer of a CPU that is not running a mutator. */
void allocate_retire_buffer(struct gc_cpu *cpu);
