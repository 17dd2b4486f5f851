/* Sweeping the moving space, and allocating from what that frees. A gap is a run of dead words. Its whole
 * pages become holes. The rest becomes a filler on a list by size, and in its turn an allocation buffer. */
#pragma once
#include "stopped.h"

/* A pass, on all CPUs: replaces the lists by the gaps between the marked words. It neither lists, writes nor
 * releases a page for which `skip` holds; no unmarked object may cross the edge of such a page. `skip` may be
 * NULL. */
void free_lists_sweep(bool (*skip)(size_t page));

/* The same for some pages, on this CPU. Their gaps are added to the lists. */
void free_lists_sweep_pages(size_t first, size_t end);

/* In a pause: takes the smallest gap with room off the lists, and returns its start; 0 if there is none. */
uintptr_t free_lists_take(size_t words, uintptr_t *end);

/* In a pause: lists these writable bytes. */
void free_lists_add(uintptr_t start, uintptr_t end);

/* Retires this CPU's buffer, and tries to give it a gap with room for `bytes`. Unless `in_turn`, other
 * threads may be waiting for memory, and it takes only what is this CPU's already. */
bool free_lists_reuse(size_t bytes, bool in_turn);

/* In a pause that moves objects and does not sweep. */
void free_lists_clear(void);

/* In the table of a collector that sweeps. */
#define FILLS_GAPS                                                                                           \
  .refill = free_lists_refill, .retire = free_lists_retire, .reusable_frames = free_lists_frames,            \
  .is_hole = page_is_hole
bool free_lists_refill(size_t bytes);
void free_lists_retire(unsigned cpu, uintptr_t cursor, uintptr_t end);
size_t free_lists_frames(void);
