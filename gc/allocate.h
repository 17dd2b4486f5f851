/* Allocation buffers. */
#pragma once
#include "mutator.h"

void allocate_start(void);

/* Ends the buffer of a CPU that is not running a mutator. */
void allocate_retire_buffer(struct gc_cpu *cpu);
