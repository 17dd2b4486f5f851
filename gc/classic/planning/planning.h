/* The planning compactor, for the hybrid that falls back on it. */
#pragma once
#include "gc/classic/stopped/stopped.h"

void planning_start_up(void);

/* As collector.allocate_pinned: the object lies in the moving space, after a word that says it is pinned. */
void *planning_allocate_pinned(struct shape shape, size_t bytes);

/* For a walk over all objects: whether this is such a word, and the object after it is live. */
extern const struct gc_type pin_type;
ALWAYS_INLINE bool is_live_pin(size_t word) {
  return *word_at(word) == (uintptr_t)&pin_type && is_marked(word + 1);
}

/* Compacts the whole moving space, and returns the bytes moved. The mark bits move with the objects, and
 * cover the pins; what lies between is left for the caller to sweep. */
size_t planning_compact(void);
