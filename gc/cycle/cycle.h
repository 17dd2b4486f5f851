/* Asking for cycles, and waiting for them. */
#pragma once
#include "gc/events/events.h"
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void cycles_start(void);

/* Whether a cycle is running or has been asked for. */
bool cycle_in_progress(void);

/* Asks for a full cycle that begins after this call, and returns how many will have ended when it has. */
uint64_t cycle_request(const char *cause);

/* The same for one of this kind, or a more thorough one. */
uint64_t cycle_request_kind(enum cycle_kind kind, const char *cause);

/* The same for one of any kind, and one that is already in progress will do. */
uint64_t cycle_ensure(const char *cause);

/* Safepoint: works for the collector until that many cycles have ended. */
void cycle_await(uint64_t count);

/* Safepoint: requests a cycle and awaits it. */
void cycle_run_whole(const char *cause);

uint64_t cycles_ended(void);

/* What the last cycle found live. */
size_t cycle_live_bytes(void);

/* For a collector: runs one phase and reports it. */
void cycle_phase(const char *name, void (*phase)(void));

/* For a collector, after mark_begin: marks, and sweeps the objects that never move. */
void cycle_mark(void);

/* Safepoint. Lets the cycle in progress end, so that no collector runs while noise is measured. */
void cycle_quiesce(void);

/* ---- For the one thread whose turn it is to wait for memory (room.h) ---- */

void cycle_begin_turn(void);
void cycle_end_turn(void);

/* An attempt has failed that began when cycles_ended was `ended_before`. Sees that a cycle is coming, more
 * thorough than the turn's last one, unless one has ended since. */
void cycle_for_waiter(uint64_t ended_before);

/* Whether a cycle that began on this turn was exact. No other begins until the turn ends. */
bool cycle_is_last_chance(void);

/* Whether a thread waits for memory, and the latest cycle began on its turn. */
bool cycle_is_for_a_waiter(void);
