/* What is printed however the run ends: by a panic, bellows_fail, machine_exit or the runner's time-out. */
#pragma once

/* The hook prints what the floors above have kept back; NULL for nothing. It runs once, on a stack of its
 * own, with the other CPUs stopped wherever they were. It may call printf, but must not lock, allocate or
 * trap. */
void ending_set_hook(void (*hook)(void));

/* The C library provides this, for the same moment. It sends the threads' unfinished lines, and makes all
 * later output go straight to the console. */
void output_abandon(void);
