/* Minor and major cycles, in which pages keep their addresses unless they are in the moved set. */
#pragma once
#include "gc/cycle/collector.h"
#include "moved_set.h"

void partial_start_up(void);
void partial_collect(struct cycle *cycle);

/* For scanned roots: the same, with a full cycle taken for a major one; and what another cycle has kept. */
void partial_collect_for(struct cycle *cycle, enum moved_aim aim, bool marks_in_pause);
void partial_note_old_words(size_t words);

/* As collector.refill and collector.is_hole. */
bool partial_refill(size_t bytes);
bool partial_is_hole(size_t page);

/* After a full cycle's relocation, before it frees the discarded tables: the first `old_pages` of the `pages`
 * that it left hold its `live_words`. */
void partial_restart(size_t old_pages, size_t pages, size_t live_words);
