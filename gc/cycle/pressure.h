/* Cycles that the heap's own growth would not start: for growth outside it, and for an idle program. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

#define CAUSE_OUTSIDE_GROWTH "Outside Growth"
#define CAUSE_IDLE "Idle"

void pressure_start(void);

/* Safepoint, of a thread whose growth outside the heap has passed the allowance. */
void pressure_pay(void);

/* What malloc, stacks and gc_note_outside have added since the start, in bytes. */
size_t pressure_outside_bytes(void);

/* For an idle CPU: whether a cycle is in progress. It may start one, or have the CPU ask again later. */
bool idle_work_is_wanted(void);
