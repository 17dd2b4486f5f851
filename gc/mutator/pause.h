/* Stopping and releasing the mutators: the cycle's side. A pause visits each CPU, and nothing else. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As a name: the pause is not the collector's, and no event tells of it. */
#define PAUSE_UNREPORTED NULL

/* Returns with every thread at a safepoint and every allocation buffer retired. `prepare`, unless NULL, runs
 * while mutators still do, before each attempt. */
void pause_begin(const char *name, void (*prepare)(void));

/* The pause will be long, so the stopped CPUs may take part in its work. */
void pause_enlist_cpus(void);

/* Releases the mutators, each of which flushes its TLB if that is stale, and reports the pause. */
void pause_end(void);

enum pause_stage { PAUSE_NONE, PAUSE_CALLED, PAUSE_WORKING };
extern _Atomic enum pause_stage pause_stage;

static inline bool pause_in_progress(void) { return pause_stage != PAUSE_NONE; }
static inline bool pause_wants_help(void) { return pause_stage == PAUSE_WORKING; }

/* Whether a thread has kept a pause waiting for so long that it has been named. */
bool pause_is_overdue(void);
