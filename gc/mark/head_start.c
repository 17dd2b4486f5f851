#include "head_start.h"
#include "gc/events/events.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "grey.h"
#include "mark.h"
#include "marker.h"
#include "scanned.h"
#include "snapshot.h"
#include <kernel/panic.h>

enum { HEAP_SLOTS = 2, BATCH_SPANS = 64 };

GC_COUNTER(head_start_steps);

/* The coroutine's; markers read them. */
static bool on, complete, stepping;
static bool (*should_stop)(void);
static struct tag_cursor cursors[HEAP_SLOTS];

static atomic_bool stopping;

bool head_start_is_on(void) { return on; }
bool head_start_is_complete(void) { return complete; }
bool head_start_is_stepping(void) { return stepping; }
bool head_start_is_stopping(void) { return stopping; }

void head_start_poll(void) {
  if (stepping && !stopping && should_stop()) stopping = true;
}

/* Every marking starts from all the roots, so their pages need no second visit. */
static size_t heap_slot(size_t index) { return index ? moving.slot : SLOT_PINNED; }

void head_start_note_page(uintptr_t address) { page_tag(page_of(address), TAG_REVISIT); }

static void start_cursors(unsigned tags) {
  for (size_t i = 0; i < HEAP_SLOTS; i++) tag_cursor_start(&cursors[i], heap_slot(i), tags);
}

bool head_start_has_pages(void) {
  return !tag_cursor_is_done(&cursors[0]) || !tag_cursor_is_done(&cursors[1]);
}

/* The tag goes before the scan, which may bring it back. */
uintptr_t head_start_take_page(void) {
  page_t page;
  for (size_t i = 0; i < HEAP_SLOTS; i++) {
    if (!tag_cursor_take(&cursors[i], &page, 1)) continue;
    page_untag(page, TAG_REVISIT);
    chaos_point();
    return page_address(page);
  }
  return 0;
}

void head_start_begin(void) {
  mark_prepare(); /* copies may lie above the tables */
  on = true;
}

void head_start_adopt(size_t page) {
  for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++)
    marked.block_scratch[block] = 0;
  head_start_note_page(moving.base + page * PAGE_SIZE);
}

/* Minor cycles use the marks of cells for themselves, so a head start keeps its own apart. */
static void each_cell_word(void (*edit)(struct span *span, size_t word)) {
  for (size_t i = 0; i < span_count(); i++) {
    for (size_t word = 0; word < CELL_WORDS; word++) edit(&span_table[i], word);
    if (i % BATCH_SPANS == 0) work_checkpoint();
  }
}

static void restore_cells(struct span *span, size_t word) {
  span->marked[word] = span->ahead[word];
  span->strong[word] = span->ahead[word] = 0;
}

/* A step has no other use for `strong`. */
static void restore_and_list_cells(struct span *span, size_t word) {
  restore_cells(span, word);
  span->strong[word] = span->valid[word];
}

bool head_start_passes_over(const struct span *span, size_t cell) {
  return stepping && !cell_is(span->strong, cell);
}

static void save_cells(struct span *span, size_t word) {
  span->ahead[word] = span->marked[word] & span->old[word];
  span->marked[word] = span->strong[word] = span->old[word];
}

void head_start_resume(void) { each_cell_word(restore_cells); }
void head_start_revisit(enum page_tag written) { start_cursors(TAG_REVISIT | written); }

void head_start_step(bool (*must_stop)(void)) {
  each_cell_word(restore_and_list_cells);
  pause_begin("Pause Mark Ahead", mark_prepare);
  mark_begin(true);
  mark_end(); /* nothing is judged, so weak reads and new cells need no marks */
  marked.ages = AGE_OLD;
  start_cursors(TAG_REVISIT);
  should_stop = must_stop;
  stepping = true;
  scanned_capture();
  pause_end();
  uint64_t start_ns = bellows_clock_ns();
  marker_take_roots();
  work_parallel(marker_step);
  snapshot_end();
  stopping = false;
  stepping = false;
  complete = parked_pages.count == 0;
  each_cell_word(save_cells);
  counter_add(&head_start_steps, 1);
  event_phase("Concurrent Mark Ahead", start_ns, bellows_clock_ns());
}

void head_start_finish(void) {
  on = complete = false;
  for (size_t i = 0; i < HEAP_SLOTS; i++) slot_untag(heap_slot(i), TAG_REVISIT, work_checkpoint);
}

void head_start_abandon(void) {
  if (!on) return;
  head_start_resume();
  mark_discard_tables();
  side_tables_free_discarded();
  head_start_finish();
}
