/* Asking for cycles, and waiting for them or for memory. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void cycles_start(void);

/* Whether a cycle is running or has been asked for. */
bool cycle_in_progress(void);

/* Asks for a cycle that begins after this call, and returns how many will have ended when it has. */
uint64_t cycle_request(const char *cause);

/* The same, but one that is already in progress will do. */
uint64_t cycle_ensure(const char *cause);

/* Safepoint: works for the collector until that many cycles have ended. */
void cycle_await(uint64_t count);

/* Safepoint: requests a cycle and awaits it. */
void cycle_run_whole(const char *cause);

/* Safepoint: calls `attempt`, which asks the budget for memory, until it succeeds. False if it still fails
 * after an exact cycle during which no other thread could take any. */
bool cycle_make_room(bool (*attempt)(void *context), void *context);

/* Whether a thread waits for memory, and the latest cycle began on its turn. */
bool cycle_is_for_a_waiter(void);

/* Whether threads are queueing there. Memory that is free is then theirs. */
bool cycle_has_waiters(void);

/* What the last cycle found live. */
size_t cycle_live_bytes(void);

/* For a collector: runs one phase and reports it. */
void cycle_phase(const char *name, void (*phase)(void));

/* For a collector, after mark_begin: marks, and sweeps the objects that never move. */
void cycle_mark(void);

/* Safepoint. Lets the cycle in progress end, so that no collector runs while noise is measured. */
void cycle_quiesce(void);
