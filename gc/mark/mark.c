#include "mark.h"
#include "ephemeron.h"
#include "finalizer.h"
#include "gc/heap/dormant.h"
#include "gc/heap/pinned.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/work.h"
#include "grey.h"
#include "head_start.h"
#include "marker.h"
#include "remembered.h"
#include "scanned.h"
#include "snapshot.h"
#include "sweep.h"
#include "weak.h"
#include <string.h>

enum { RESET_BATCH_SPANS = 64, COPY_BATCH_PAGES = 256 };

struct marked_space marked;

static struct side_table markbits_table, scratch_table;
static size_t covered_pages;
static bool on_snapshot;

static size_t block_table_bytes(size_t pages) { return pages * PAGE_BLOCKS * sizeof(uint64_t); }

void mark_start_up(bool (*may_copy_page)(void)) {
  marked.markbits = side_table_create(&markbits_table, block_table_bytes(space_max_pages()), true);
  marked.block_scratch = side_table_create(&scratch_table, block_table_bytes(space_max_pages()), true);
  dormant_add_table(&markbits_table);
  dormant_add_table(&scratch_table);
  grey_start_up();
  marker_start_up();
  snapshot_start_up(may_copy_page);
}

/* Relaxed: the pause that follows orders these before all marking. */
static void reset_cells(bool keep_old) {
  for (size_t i = 0; i < span_count(); i++) {
    struct span *span = &span_table[i];
    for (size_t word = 0; word < CELL_WORDS; word++) {
      atomic_store_explicit(&span->marked[word], keep_old ? span->old[word] : 0, memory_order_relaxed);
      atomic_store_explicit(&span->strong[word], keep_old ? span->old[word] : 0, memory_order_relaxed);
    }
    if (i % RESET_BATCH_SPANS == 0) work_checkpoint();
  }
}

void mark_reset(void) {
  head_start_abandon();
  reset_cells(false);
}

void mark_reset_young(void) {
  if (pinned_has_young_cells()) reset_cells(true);
}

static void cover_tables(size_t pages) {
  side_table_cover_in_slices(&markbits_table, block_table_bytes(pages));
  side_table_cover_in_slices(&scratch_table, block_table_bytes(pages));
  grey_cover(pages);
  snapshot_cover(pages);
  covered_pages = pages;
}

void mark_prepare(void) {
  /* The heap grows meanwhile, but much more slowly than its tables are mapped. */
  do cover_tables(space_pages_with_margin());
  while (covered_pages < moving.pages);
  ambiguous_prepare();
}

static void shade_root(word_t pointer, void *unused) {
  (void)unused;
  shade(pointer);
}

void mark_begin(bool snapshot) {
  marked.base = moving.base;
  marked.pages = moving.pages;
  marked.words = marked.pages * PAGE_WORDS;
  marked.ages = 0;
  marked.range = (struct page_range){0, marked.pages};
  if (covered_pages < marked.pages) cover_tables(marked.pages);
  pinned_allocate_marked(true);
  grey_open();
  weak_begin_marking();
  on_snapshot = snapshot;
  if (snapshot) root_pass_begin_marking(shade_root);
  if (snapshot)
    snapshot_begin();
  else
    scanned_capture(); /* a snapshot captures once it is known what is condemned */
}

void mark_narrow(struct epoch ended, bool minor) {
  marked.ages = ended.young | (minor ? 0 : AGE_OLD);
  if (!minor && head_start_is_on()) head_start_revisit(ended.written);
  if (minor) {
    marked.range = ended.young_pages;
    remembered_begin(ended.written);
  }
  scanned_capture();
}

/* What is marked from here on has been revived, and stays dead to weak references. */
static void remember_strong_marks(void) {
  for (size_t page = 0, count = 1; (page = next_condemned_page(page)) < marked.range.end; page++, count++) {
    memcpy(marked.block_scratch + page * PAGE_BLOCKS, marked.markbits + page * PAGE_BLOCKS,
           block_table_bytes(1));
    if (count % COPY_BATCH_PAGES == 0) work_checkpoint();
  }
  for (size_t i = 0; i < span_count(); i++) {
    for (size_t word = 0; word < CELL_WORDS; word++) span_table[i].strong[word] |= span_table[i].marked[word];
    if (i % RESET_BATCH_SPANS == 0) work_checkpoint();
  }
}

bool was_strongly_marked(word_t value) {
  size_t word = word_index(value, marked.base);
  if (is_condemned(word)) return bit_is_set(marked.block_scratch, word);
  if (!is_non_moving(value)) return true;
  const struct span *span = span_of(value);
  return span && cell_is(span->strong, cell_index(span, value));
}

void mark_trace(void) {
  if (!on_snapshot) root_pass_begin_marking(shade_root); /* the pause may have changed roots until now */
  if (!marking_is_minor()) marker_take_roots();
  work_parallel(marker_step);
  snapshot_end();
  if (head_start_is_on() && !marking_is_minor()) head_start_finish();
  ephemerons_break_unresolved();
  weak_clear(is_live);
  if (finalizers_find_due()) {
    remember_strong_marks();
    grey_open_for_revival();
    finalizers_revive_due();
    work_parallel(marker_step);
    weak_clear(was_strongly_marked);
    finalizers_deliver_due();
  }
}

bool mark_was_exact(void) { return snapshot_was_exact(); }

void mark_end(void) {
  pinned_allocate_marked(false);
  weak_end_marking();
}

/* Tables with dormant parts could not be mapped again as they were. */
static void clear_old_pages(void) {
  struct page_range covered = {0, min_size(markbits_table.pages * STRETCH_PAGES, moving.pages)};
  for (size_t count = 1; (covered.first = next_page_aged(covered, AGE_OLD)) < covered.end; count++) {
    mark_clear_page(covered.first++);
    if (count % COPY_BATCH_PAGES == 0) work_checkpoint();
  }
}

void mark_discard_tables(void) {
  if (dormant_stretches()) {
    clear_old_pages();
  } else {
    side_table_discard(&markbits_table);
    side_table_discard(&scratch_table);
  }
  grey_discard_tables();
  snapshot_discard_tables();
}

void mark_clear_page(size_t page) {
#pragma GCC unroll 8
  for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++)
    marked.markbits[block] = marked.block_scratch[block] = 0;
}

void mark_keep_tables(void) {
  /* The budget stops paying for that table as the spans' extent shrinks. */
  if (pinned_spans_were_swept()) snapshot_discard_pinned_table();
}
