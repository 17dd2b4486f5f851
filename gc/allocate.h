/* Allocation buffers. */
#pragma once
#include "mutator.h"
#include "object.h"

void allocate_start(void);

/* Safepoint. Takes `bytes` from this CPU's buffer, zeroed, for an object of that shape. NULL if a whole cycle
 * cannot make room. */
void *allocate_moving(struct shape shape, size_t bytes);

/* Ends the buffer of a CPU that is not running a mutator. */
void allocate_retire_buffer(struct gc_cpu *cpu);
