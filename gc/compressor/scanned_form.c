/* The paper's cycle gives every page a new address, which an ambiguous root does not allow. So under scanned
 * roots the moving space keeps its slot, and a full cycle is one of these:
 *
 *   - a major cycle with a larger moved set, if it may keep some garbage;
 *   - one pause that marks and then compacts in place, if it must be exact. */
#include "scanned_form.h"
#include "compressor.h"
#include "gc/cycle/cycle.h"
#include "gc/heap/budget.h"
#include "gc/heap/dormant.h"
#include "gc/mark/grey.h"
#include "gc/mark/mark.h"
#include "gc/mark/snapshot.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "hidden.h"
#include "partial.h"
#include "slide.h"
#include "staying.h"

/* With stress=, a stale pointer should fault for as long as can be afforded: the holes cost their shares. */
enum { MOST_FRESH_PAGES = 8192 };

static void start(void) {
  partial_start_up();
  staying_start_up();
  if (mutators_are_stressed()) ages_delay_holes(min_size(budget_capacity() / 2, MOST_FRESH_PAGES));
}

static size_t live_words, moved_words;

static void compact(void) {
  live_words = census_take().live_words;
  census_free_dead();
  staying_search_in_pause();
  mark_end();
  moved_words = slide_all();
}

static void release(void) {
  staying_discard_table();
  census_discard();
  grey_discard_tables();
  snapshot_discard_tables();
  side_tables_free_discarded();
  dormant_resettle(marked.pages);
}

/* The snapshot stays empty, but its protection is what finds the next epoch's writes. */
static void collect_in_one_pause(struct cycle *cycle) {
  mark_reset();
  pause_begin("Pause Full", mark_prepare);
  pause_enlist_cpus();
  mark_begin(true);
  struct epoch ended = epoch_advance();
  mark_narrow(ended, false);
  epoch_tag_writable(0);
  cycle_phase("Mark", cycle_mark);
  cycle_phase("Relocate", compact);
  cycle_phase("Release", release);
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) slot_untag(protected_slot(i), ended.written, work_checkpoint);
  pause_end();
  partial_note_old_words(live_words);
  cycle->was_exact = mark_was_exact();
  cycle->live_bytes = live_words * WORD_BYTES + pinned_live_bytes();
  cycle->moved_bytes = moved_words * WORD_BYTES;
}

/* Pacing also asks for full cycles, where minor ones do not pay. Those move no more than a major one. */
static enum moved_aim aim_of(const struct cycle *cycle) {
  if (cycle->kind != CYCLE_FULL) return MOVE_WHAT_PAYS;
  if (mutators_are_stressed()) return MOVE_ALL;
  return cycle->requested || cycle_is_for_a_waiter() ? MOVE_WHAT_GAINS : MOVE_WHAT_PAYS;
}

static void collect_concurrently(struct cycle *cycle) {
  if (cycle->exact)
    collect_in_one_pause(cycle);
  else
    partial_collect_for(cycle, aim_of(cycle), compressor_marks_in_a_pause());
}

static const struct collector *young_form(void) {
  return compressor_marks_in_a_pause() ? NULL : compressor_for_scanned_roots();
}

const struct collector *compressor_for_scanned_roots(void) {
  static const struct collector form = {.concurrent = true,
                                        .young_form = young_form,
                                        .start = start,
                                        .collect = collect_concurrently,
                                        .trap = hidden_trap,
                                        .note_write = moved_set_note_write,
                                        .refill = partial_refill,
                                        .is_hole = partial_is_hole};
  return &form;
}

const struct collector *compressor_stw_for_scanned_roots(void) {
  static const struct collector form = {
      .start = start, .collect = collect_in_one_pause, .refill = partial_refill, .is_hole = partial_is_hole};
  return &form;
}
