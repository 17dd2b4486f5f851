/* The collector of -lgc. A cycle:
 *
 *   1. Pause Mark Start  run the mark procedures, capture the roots, and write-protect the heap.
 *   2. Concurrent Mark   trace the heap as it stood; the first write to a page leaves a copy.
 *   3. Concurrent Clean  if a link's target or a finalizer's object was not reached, the program may have
 *                        fetched it since. Look for it in what has been written, until little of that is
 * left.
 *   4. Pause Mark End    in that case only: look in the rest, clear the links, and make finalizers due.
 *   5. Concurrent Sweep  free the white cells.
 *
 * The last cycle before out-of-memory does steps 1 to 4 in one pause. So does one in which running the mark
 * procedures on every object, dead ones too, would take longer than that. */
#include "audit.h"
#include "cells.h"
#include "dirty.h"
#include "finalizers.h"
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/mark/grey.h"
#include "gc/mark/snapshot.h"
#include "gc/mutator/ambiguous.h"
#include "links.h"
#include "pace.h"
#include "pool.h"
#include "procedures.h"
#include "registry.h"
#include "roots.h"
#include "runs.h"
#include "scan.h"
#include "service.h"
#include "statistics.h"

enum { FEW_DIRTY_PAGES = 16, MOST_CLEANINGS = 8, FEW_CLIENT_PAGES = 256 };

static void start(void) {
  pool_start();
  layouts_start();
  runs_start();
  scan_start_up();
  procedures_start_up();
  links_start_up();
  finalizable_start_up();
  service_start_up();
}

/* ---- Steps 1 and 2 ---- */

static size_t covered_pages;

static void cover_tables(size_t pages) {
  grey_cover(pages);
  snapshot_cover(pages);
  covered_pages = pages;
}

static void prepare_first_pause(void) {
  ambiguous_prepare();
  cover_tables(space_pages_with_margin());
}

static void begin_marking(void) {
  marked.base = HEAP_BASE;
  marked.pages = heap.extent;
  marked.words = marked.pages * PAGE_WORDS;
  marked.range = (struct page_range){0, marked.pages};
  if (covered_pages < marked.pages) cover_tables(marked.pages);
  cells_begin_cycle();
  registries_begin_cycle();
  pace_cycle_begins();
  other_roots_visit(scan_shade_root, NULL);
}

static void shade_own_roots(void) {
  finalizable_visit_roots(scan_shade_root);
  scan_shade_uncollectables();
}

static void find_suspects(void) {
  audit_marks();
  links_find_suspects();
  finalizable_find_suspects();
}

static void mark_snapshot(void) {
  shade_own_roots();
  work_parallel(scan_step);
  snapshot_end();
  find_suspects();
}

/* ---- Steps 3 and 4, which read the heap as it is ---- */

static void mark_shaded(void) {
  grey_open_for_revival();
  work_parallel(scan_step);
}

static void clean(void) {
  ambiguous_prescan_begin();
  for (unsigned round = 0; round < MOST_CLEANINGS; round++) {
    size_t cleaned = dirty_clean();
    ambiguous_prescan(scan_shade_root, NULL);
    mark_shaded();
    size_t left = dirty_count();
    if (left <= FEW_DIRTY_PAGES || (round && left >= cleaned)) break;
  }
}

static void prepare_last_pause(void) { ambiguous_prescan(scan_shade_root, NULL); }

static void rescan(void) {
  procedures_run_on_marked(scan_follow, NULL);
  other_roots_visit(scan_shade_root, NULL);
  ambiguous_rescan(scan_shade_root, NULL);
  dirty_rescan();
  scan_drain();
}

static void end_marking(void) {
  links_clear_short();
  finalizable_revive();
  links_clear_long();
  registries_settle();
  statistics_count_cycle();
  audit_closure();
}

/* ---- The cycle ---- */

static void mark_concurrently(void) {
  service_begin_pause(FIRST_PAUSE, PAUSE_MARK_START, prepare_first_pause);
  begin_marking();
  procedures_record();
  ambiguous_capture(false, scan_shade_root, NULL);
  audit_begin();
  grey_open();
  snapshot_begin();
  service_end_pause();
  cycle_phase("Concurrent Mark", mark_snapshot);
  if (registries_try_settle()) {
    statistics_count_cycle();
    return;
  }
  cycle_phase("Concurrent Clean", clean);
  service_begin_pause(LAST_PAUSE, "Pause Mark End", prepare_last_pause);
  rescan();
  end_marking();
  service_end_pause();
}

static void mark_in_one_pause(void) {
  service_begin_pause(FIRST_PAUSE, "Pause Mark", prepare_first_pause);
  begin_marking();
  ambiguous_capture(false, scan_shade_root, NULL);
  audit_begin();
  shade_own_roots();
  scan_drain();
  find_suspects();
  end_marking();
  service_end_pause();
}

static void sweep(void) {
  links_forget_dead();
  cells_sweep();
  dirty_forget();
}

static size_t free_mapped_bytes(void) { return (heap.mapped - min_size(heap.used, heap.mapped)) * PAGE_SIZE; }

static void collect(struct cycle *cycle) {
  cycle->free_before_bytes = free_mapped_bytes();
  size_t dear_pages = max_size(cycle_live_bytes() / PAGE_SIZE, FEW_CLIENT_PAGES);
  bool in_one_pause = service_take_exact_request() | cycle->exact | (cells_client_pages() > dear_pages);
  prepare_first_pause();
  if (in_one_pause)
    mark_in_one_pause();
  else
    mark_concurrently();
  cycle_phase("Concurrent Sweep", sweep);
  audit_blocks();
  cycle->live_bytes = pace_cycle_ends();
  cycle->free_after_bytes = free_mapped_bytes();
  cycle->was_exact = in_one_pause;
  cycle->concurrent = true;
}

static void note_write(uintptr_t address) {
  const struct block *block = cell_around(address & -PAGE_SIZE).block;
  if (block && block->scan_words) dirty_note(page_index(address));
}

static void *refuse_typed_object(struct shape shape, size_t bytes) {
  (void)bytes;
  bellows_fail(BELLOWS_BAD_INPUT,
               "a program that links -lgc cannot also allocate through <bellows/gc.h> (%s)",
               shape.type->name);
}

const struct collector linked_collector = {.name = "libgc",
                                           .concurrent = true,
                                           .start = start,
                                           .collect = collect,
                                           .note_write = note_write,
                                           .allocate = refuse_typed_object,
                                           .allocate_fixed = refuse_typed_object,
                                           .retire = runs_drop,
                                           .is_hole = pool_page_is_absent,
                                           .awaits_thread = service_awaits_sponsor,
                                           .serve = service_sponsor};
