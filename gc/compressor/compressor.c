/* The Compressor (Haim Kermany and Erez Petrank, "The Compressor: Concurrent, Incremental, and Parallel
 * Compaction"), with marking on a page-protection snapshot. partial.c has its minor and major cycles. A full
 * cycle:
 *
 *   1. Pause Mark Start      write-protect the heap and the roots, by their top-level entries.
 *   2. Concurrent Mark       trace the heap as it stood; the first write to a page leaves a copy.
 *   3. Concurrent Offsets    from the mark bits, compute the offset and first-object vectors.
 *   4. Pause Relocate Start  detach from-space, the roots and the pinned objects.
 *   5. Concurrent Relocate   fill or fix each page, on its first touch or in address order.
 *
 * With marking=stw, the paper's setting, step 2 is part of the first pause. compressor-stw is the paper's
 * parallel form: all five steps in one pause. */
#include "compressor.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/kinds.h"
#include "gc/cycle/pacing.h"
#include "gc/events/events.h"
#include "gc/mark/mark.h"
#include "gc/mark/snapshot.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/pause.h"
#include "hidden.h"
#include "moved_set.h"
#include "partial.h"
#include "plan.h"
#include "relocate.h"
#include "scanned_form.h"
#include <bellows/options.h>

enum { MARKING_CONCURRENT, MARKING_STW };
BELLOWS_OPTION(
    marking, .name = "marking", .kind = BELLOWS_CHOICE,
    .choices = (const char *const[]){"concurrent", "stw", NULL},
    .help = "whether the concurrent Compressor marks on a snapshot, or in a pause as in the paper");

bool compressor_marks_in_a_pause(void) { return marking.value == MARKING_STW; }

static void start(void) {
  plan_start_up();
  relocate_start_up();
}

static void flip(void) {
  mark_end();
  relocate_flip();
  if (page_ages) epoch_tag_writable(0);
}

static size_t live_bytes(void) { return plan.live_words * WORD_BYTES + pinned_live_bytes(); }

static void finish(struct cycle *cycle) {
  cycle->was_exact = mark_was_exact();
  cycle->live_bytes = live_bytes();
  cycle->moved_bytes = plan.live_words * WORD_BYTES - plan.dense_pages * PAGE_SIZE;
  relocate_end();
  if (kinds_have_young_space()) partial_restart(plan.old_pages, relocate_page_count(), plan.live_words);
  mark_discard_tables();
  plan_discard_tables();
  relocate_free();
}

void compressor_beside_mutators(struct cycle *cycle, void (*in_pause)(bool flipped)) {
  if (page_ages) ages_withhold_holes();
  mark_reset();
  if (marking.value == MARKING_CONCURRENT && !cycle->exact) {
    pause_begin(PAUSE_MARK_START, mark_prepare);
    mark_begin(true);
    if (in_pause) in_pause(false);
    pause_end();
    cycle_phase("Concurrent Mark", cycle_mark);
  } else {
    pause_begin("Pause Mark", mark_prepare);
    pause_enlist_cpus();
    mark_begin(false);
    if (in_pause) in_pause(false);
    cycle_mark();
    pause_end();
  }
  cycle_phase("Concurrent Offsets", plan_compute);
  pause_begin(PAUSE_RELOCATE_START, relocate_prepare);
  flip();
  if (in_pause) in_pause(true);
  pause_end();
  pacing_memory_returns(live_bytes() + pinned_slack_bytes(), snapshot_copied_frames());
  cycle_phase("Concurrent Relocate", relocate_all);
  cycle->concurrent = true;
  finish(cycle);
}

static void collect_concurrently(struct cycle *cycle) {
  if (cycle->kind == CYCLE_FULL)
    compressor_beside_mutators(cycle, NULL);
  else
    partial_collect(cycle);
}

void compressor_in_one_pause(struct cycle *cycle, void (*when_moved)(void)) {
  mark_reset();
  pause_begin("Pause Full", mark_prepare);
  pause_enlist_cpus();
  mark_begin(false);
  cycle_phase("Mark", cycle_mark);
  uint64_t marked_ns = bellows_clock_ns();
  cycle_phase("Offsets", plan_compute);
  flip();
  cycle_phase("Relocate", relocate_all);
  cycle->compaction_ns = bellows_clock_ns() - marked_ns;
  if (when_moved) when_moved();
  pause_end();
  finish(cycle);
}

static void collect_in_one_pause(struct cycle *cycle) { compressor_in_one_pause(cycle, NULL); }

static void start_with_ages(void) {
  start();
  partial_start_up();
}

static bool trap(const struct fault *fault) { return relocate_trap(fault) || hidden_trap(fault); }

static const struct collector with_young_space = {.concurrent = true,
                                                  .start = start_with_ages,
                                                  .collect = collect_concurrently,
                                                  .trap = trap,
                                                  .note_write = moved_set_note_write,
                                                  .refill = partial_refill,
                                                  .is_hole = partial_is_hole};

/* The paper's setting has only the paper's cycles. */
static const struct collector *young_form(void) {
  return marking.value == MARKING_CONCURRENT ? &with_young_space : NULL;
}

const struct collector compressor = {.concurrent = true,
                                     .young_form = young_form,
                                     .scanned_form = compressor_for_scanned_roots,
                                     .start = start,
                                     .collect = collect_concurrently,
                                     .trap = relocate_trap};

const struct collector compressor_stw = {
    .scanned_form = compressor_stw_for_scanned_roots, .start = start, .collect = collect_in_one_pause};
