/* The cells that each CPU has taken and not yet handed out. A thread is stopped inside this library only at a
 * safepoint, so these need no lock. A pause drops them, and a sweep then finds them unmarked. */
#pragma once
#include "blocks.h"

void runs_start(void);

/* Whether each object gets a byte more than was asked for, so that a pointer just past its end keeps it. */
void runs_set_padding(bool padded);

/* One of this CPU's cells, or NULL. */
void *run_pop(unsigned kind, unsigned size_class);

/* Whether this CPU has handed out all of a block since the last pause. */
bool run_was_used_up(unsigned kind, unsigned size_class);

/* Takes and zeroes more cells, after run_pop has found none. False if there is no room. */
bool run_refill(unsigned kind, unsigned size_class);

/* Stores all that is left of this CPU's cells, at least one, as a list. */
void run_pop_all(unsigned kind, unsigned size_class, void **list);

/* For collector.retire. */
void runs_drop(unsigned cpu, uintptr_t cursor, uintptr_t end);
