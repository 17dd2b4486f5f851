/* The flush epochs of tlb.c, as start-up and the rest of mm see them. */
#pragma once
#include <stdint.h>

/* Includes a CPU in shootdowns. Called on that CPU, or before it runs. */
void tlb_add_cpu(unsigned cpu);

/* Flushes this CPU's TLB, stale or not. */
void tlb_flush(void);

/* The epoch that the next tlb_expire begins: a flush in it, or later, covers the caller's edits so far. */
uint64_t tlb_next_epoch(void);

/* The CPUs whose last flush came before an epoch; bit i stands for CPU i. */
uint64_t tlb_cpus_behind(uint64_t epoch);
