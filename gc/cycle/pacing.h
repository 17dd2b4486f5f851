/* When a cycle starts, and how much of its work the allocating threads do. */
#pragma once
#include "gc/events/events.h"
#include <stdbool.h>
#include <stddef.h>

void pacing_start(void);

/* What the heap should not outgrow, in frames. */
size_t pacing_target(void);

/* Safepoint: the thread is about to take `frames` from the budget. May start a cycle, and returns how many
 * slices of work the thread owes for them. */
unsigned pacing_before_growth(size_t frames);

/* Safepoint: pays one of those. */
void pacing_pay_slice(void);

/* The budget has granted them. */
void pacing_note_growth(size_t frames);

void pacing_cycle_begins(enum cycle_kind of);

/* Whether a write trap may take a frame from the budget for its copy. */
bool pacing_allows_copy(void);

/* Optional, for a concurrent collector: it starts to free memory now. Page copies took `copied_frames`. */
void pacing_memory_returns(size_t live_bytes, size_t copied_frames);

/* How many frames the copies of a moved set may take. */
size_t pacing_frames_for_copies(void);

void pacing_cycle_ends(size_t live_bytes, size_t promoted_bytes, size_t remembered_pages);

/* Whether the next cycle would have started by now. */
bool pacing_is_past_trigger(void);

/* A step of a head start has done so much of the next major cycle's work. */
void pacing_note_head_start(uint64_t work_ns);
