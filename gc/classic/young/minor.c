/* A minor cycle is one pause:
 *
 *   1. Mark     the young objects, from the remembered pages, on all CPUs.
 *   2. Move     the survivors, and update the pointers to them: copying.c or sliding.c.
 *   3. Release  the young pages that this has emptied, and write-protect the heap for the next epoch.
 *
 * The marker is the default collector's, so weak references, ephemerons, finalizers and the objects that
 * never move fare as in its minor cycles. */
#include "minor.h"
#include "copying.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/mark/mark.h"
#include "gc/mark/marker.h"
#include "gc/mark/remembered.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/pause.h"
#include "sliding.h"
#include "young_pages.h"

GC_COUNTER(tenured_bytes);
GC_COUNTER(survivor_bytes);
GC_COUNTER(stranded_bytes);

static size_t old_words; /* that the last full cycle kept, or that have been tenured since */
static struct epoch ended;

void minor_note_full(const struct cycle *cycle) {
  old_words = (cycle->live_bytes - pinned_live_bytes()) / WORD_BYTES;
}

static void mark(void) {
  cycle_mark();
  mark_end();
}

/* Only stranded cells are still marked. Their pages become old, and the gaps between them go on the lists. */
static void release(void) {
  for (size_t first = 0, end; (first = next_condemned_page(first)) < marked.range.end; first = end) {
    for (end = first; end < marked.range.end && page_age(end) == ended.young;) end++;
    free_lists_sweep_pages(first, end);
    for (size_t page = first; page < end; page++) {
      mark_clear_page(page);
      page_set_age(page, page_is_hole(page) ? AGE_HOLE : AGE_OLD);
    }
  }
  holes_release(marked.range.first, marked.range.end);
  young_pages_after_minor(ended);
}

void minor_collect(struct cycle *cycle, const struct minor_rules *rules) {
  mark_reset_young();
  pause_begin("Pause Young", mark_prepare);
  pause_enlist_cpus();
  mark_begin(false);
  mark_narrow(ended = epoch_advance(), true);
  mark_observer = rules->slides ? sliding_list_object : NULL;
  cycle_phase("Mark", mark);
  mark_observer = NULL;
  struct survivors survivors = {0};
  if (!rules->slides || !sliding_move(rules, &survivors)) copying_move(rules, &survivors);
  cycle_phase("Release", release);
  if (rules->old->note_minor) rules->old->note_minor(survivors.tenured.objects, survivors.young.objects);
  pause_end();
  mark_keep_tables();
  side_tables_free_discarded();

  old_words += survivors.tenured.words;
  cycle->live_bytes = (old_words + survivors.young.words) * WORD_BYTES + pinned_live_bytes();
  cycle->promoted_bytes = survivors.tenured.words * WORD_BYTES;
  cycle->moved_bytes = survivors.moved_words * WORD_BYTES;
  cycle->remembered_pages = remembered_count();
  counter_add(&tenured_bytes, cycle->promoted_bytes);
  counter_add(&survivor_bytes, survivors.young.words * WORD_BYTES);
  counter_add(&stranded_bytes, survivors.stranded_words * WORD_BYTES);
}
