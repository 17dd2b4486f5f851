/* Interrupting a thread at any instruction: the side of the trap handlers, which have interrupts off. */
#pragma once
#include "trap.h"

/* Whether the frame may be made to call something now. If so, it has been taken back to the start of any
 * allocation that it was in. */
bool preemption_admits(struct trap_frame *frame);

/* At the end of an interrupt: if the thread is wanted, has it call the poll hook, now or after another try.
 */
void preemption_consider(struct trap_frame *frame);

/* After one instruction with the trap flag set. */
void preemption_step(struct trap_frame *frame);

/* In preemption_entry.S: where an interrupted thread goes on, and what that calls. */
extern const char preemption_entry[];
void preemption_run(void);
