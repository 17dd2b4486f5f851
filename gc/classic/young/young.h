/* A young space before a collector that stops the world. That collector keeps the old space, and runs the
 * full cycles. */
#pragma once
#include "gc/cycle/collector.h"

/* What the young space must know of such a collector. */
struct old_space {
  const struct collector *collector;
  size_t prefix_words; /* that lie before each object, and move with it */

  /* Both may be left out. The first refuses the keys that rule out a young space. The second ends a minor
   * pause, in which so many objects became old and so many stayed young. */
  void (*check_keys)(void);
  void (*note_minor)(size_t tenured, size_t still_young);
};

extern const struct old_space mark_sweep_old_space, planning_old_space, index_compact_old_space;

/* At start-up: the collector with the young space that the keys ask for; else the collector as it is. Ends
 * the run with status 2 if they do not go together. */
const struct collector *young_space_before(const char *name, const struct collector *operations);
