/* The coroutine's list of objects to visit. It takes no memory, so it works when the heap is full. */
#pragma once
#include "cells.h"

/* An object that is on the list already may be visited once or twice. */
void walk_push(struct cell cell);

/* Visits objects until the list is empty. `visit` may push more. */
void walk_drain(void (*visit)(struct cell cell));

/* For each small step of work: now and then, gives the CPU back if the slice is over. */
void walk_tick(void);
