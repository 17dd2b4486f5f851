/* Noticing that collection takes nearly all the time and gains nearly nothing. */
#pragma once
#include "gc/events/events.h"

/* For the end of a cycle, before any thread learns of it. */
void overhead_note_cycle(const struct cycle_summary *summary, const char *cause, uint64_t start_ns);
