/* The cycles, pauses and phases of the timed part, kept for log= and trace=1. One writer at a time. */
#pragma once
#include "events.h"
#include <bellows/gc.h>

struct journal_entry {
  struct gc_event event; /* at a cycle's start and end, the name is its cause */
  enum cycle_kind cycle_kind;
  bool withdrawn;                                                      /* for a pause */
  size_t heap_before_bytes, heap_after_bytes, live_bytes, moved_bytes; /* at a cycle's end */
};

/* Until this is called, the journal keeps nothing. */
void journal_start(void);
void journal_clear(void);
void journal_append(const struct journal_entry *entry);

/* Takes memory for the entries of many more cycles, if little is left. Not in a trap. */
void journal_reserve(void);

/* Visits the entries in order, and returns how many more found no memory. May run beside the writer. */
uint64_t journal_visit(void (*visit)(const struct journal_entry *));
