#pragma once
#include "gc/cycle/collector.h"

extern const struct collector mark_sweep;

/* At start-up, whichever collector has been chosen. Ends the run with status 2 if compact_by= would do
 * nothing. */
void mark_sweep_check_keys(const struct collector *chosen);
