/* Where a CPU is: its thread, its instruction and the calls that led there. */
#pragma once
#include <kernel/cpu.h>

enum { PLACE_DEPTH = 8 };

struct place {
  uint64_t thread; /* 0 in the idle loop */
  unsigned depth;
  uintptr_t pcs[PLACE_DEPTH]; /* innermost first */
};

/* For this CPU. `pc` is the instruction that an interrupt left, or a return address of the caller's. */
void place_find(struct place *place, uintptr_t pc);

/* As cpu_describe does. Uses vector registers. */
void place_describe(const struct place *place, char text[PLACE_TEXT_SIZE]);
