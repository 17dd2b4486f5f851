/* What a trap takes that its handler cannot time: the way in from the faulting instruction, and the way back
 * until that instruction has been done. */
#pragma once
#include <stdint.h>

struct trap_cost {
  uint64_t entry_ns, exit_ns;
};
extern struct trap_cost trap_cost;

/* Sets it to the medians of a few traps. Once, at start-up, on the main thread. */
void trap_cost_measure(void);
