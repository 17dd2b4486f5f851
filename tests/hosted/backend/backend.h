/* The hosted back end: kernel/ and the MMU, played by a Linux process. What its files share. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

/* ---- machine.c ---- */
void clock_start(void);

/* Ends the run with the cause and errno's text. */
_Noreturn void fail_system_call(const char *what);

/* ---- mmu.c ---- */

/* False if the process already uses the addresses of the types made at run time. */
bool mmu_claim_addresses(void);
void mmu_start(size_t memory_bytes);

/* ---- signals.c ---- */
void signals_start(void);

/* Gives the calling pthread a stack for faults, and takes it away. */
void fault_stack_add(void);
void fault_stack_remove(void);

/* The registers of the code that trapped; NULL outside a trap. */
const mcontext_t *trapped_context(void);

/* ---- cpus.c ---- */

/* Starts the idle loops and the timer. Every CPU is halted. */
void cpus_start(unsigned wanted);

/* ---- thread.c ---- */

/* Makes the calling pthread thread 1, on CPU 0. */
void main_thread_start(void);
