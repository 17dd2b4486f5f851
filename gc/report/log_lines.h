/* What log=gc and log=jvm share: the lines of the JVM's unified log. */
#pragma once
#include "gc/events/journal.h"

/* "[0.163s][info][gc,phases] " */
void log_open_line(uint64_t uptime_ns, const char *level, const char *tags);

/* The same, and "GC(3) ". */
void log_open_event(const struct gc_event *event, const char *level, const char *tags);

/* Ends the line with the event's length: " 0.398ms". */
void log_close_timed(const struct gc_event *event);

/* A whole line for a pause or a phase. */
void log_timed(const struct gc_event *event, const char *level, const char *name);

/* The lines that end a cycle: its kind, unless it is a full one, and the heap before and after. */
void log_cycle(const struct journal_entry *end, const char *kind_level, const char *cause,
               size_t least_percent);

/* Visits the journal, and ends the log. */
void log_entries(void (*print)(const struct journal_entry *));
