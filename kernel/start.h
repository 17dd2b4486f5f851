/* How boot starts the kernel, in the order of the calls. */
#pragma once
#include "clock.h"
#include <bellows/system.h>

enum { IDLE_STACK_SIZE = 64 << 10 };

/* Sets up the first CPU and the console, or ends the run with what the processor lacks. panic works
 * after it. */
void cpu_start_first(void);

void cpu_set_count(unsigned found);

/* Finds the rate of the time-stamp counter, or ends the run. A variable of the image lies in physical memory
 * at its address plus the offset. */
void clock_start(struct acpi_timer timer, uint64_t offset_of_image);

/* Measures the APIC's timer, and turns this CPU's interrupts on. */
void timer_start_first(void);

/* Gives a CPU its trap stacks and its idle loop's stack and thread-local storage. Needs memory_allocate.
 * Returns the top of the idle loop's stack. */
void *cpu_allocate(unsigned index);

/* Makes the caller's CPU use its idle loop's thread-local storage. */
void scheduler_adopt_idle(void);

void system_set_input(struct bellows_input given);

/* What each further CPU calls, on its idle loop's stack. It answers cross-calls afterwards. */
void cpu_start_other(unsigned index);

/* Makes the main thread ready to run. */
void thread_spawn_main(void (*function)(void *));

/* Becomes this CPU's idle loop. */
_Noreturn void scheduler_run(void);

/* With profile=1, samples from now on and prints the result at exit. */
void profile_start(void);
