/* Each CPU's one-shot timer serves its ticks, its naps and the sleepers. Setting it is slow under emulation,
 * so it is only ever moved earlier, and an interrupt that is no longer wanted does nothing. */
#pragma once
#include "percpu.h"

void timer_start_other(void);
void timer_set_tick(uint64_t period_ns);

/* The least time that setting the timer has been seen to take. */
uint64_t timer_setting_ns(void);

/* These need interrupts off. */

/* Has the timer interrupt no later than then. */
void timer_request(struct cpu *cpu, uint64_t when_ns, uint64_t now_ns);

/* Has a CPU that was halted tick again. */
void timer_resume_ticks(struct cpu *cpu, uint64_t now_ns);

/* Handles the interrupt, and returns whether it was a tick. */
bool timer_expired(struct cpu *cpu, uintptr_t pc);
