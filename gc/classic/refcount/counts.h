/* Bringing the counts up to the view, and freeing what they leave unreferenced. All of it follows the pause
 * that takes the roots, and frees nothing once a log has overflowed. */
#pragma once
#include "cells.h"

/* With `trace_young`, young objects are traced from the held and the logged ones, and the rest of them are
 * freed without ever having been counted. */
void counts_update(bool trace_young);

void counts_increment(struct cell cell);

/* Takes one reference from an object, and makes it a suspect. */
void counts_decrement(struct cell cell);

/* Frees the suspects without a count, and so on down. The suspects that it leaves are the candidates. */
void counts_release(void);

/* Whether an object may have a count that only a trace can lower. */
bool counts_have_stuck(void);

/* The backup trace: counts from nothing, starting at the held objects, and frees what it does not reach. */
void counts_trace(void);

/* The same in a pause, with every object clean. It also clears the weak slots of what it frees. */
void counts_trace_stopped(void);
