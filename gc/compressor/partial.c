/* A minor cycle condemns the young pages, and a major one the old pages too. Either goes:
 *
 *   1. Pause Mark Start      begin an epoch; write-protect the heap and the roots, by their top-level
 * entries.
 *   2. Concurrent Mark       from the roots, or in a minor cycle from the remembered pages.
 *   3. Concurrent Sweep      free the pages that hold nothing live.
 *   4. Concurrent Offsets    choose the moved set among the sparse pages, and compute its offset vector.
 *   5. Concurrent Copy       fill the copies; in the pages that stay, overwrite the dead and look for
 * pointers into the moved set.
 *   6. Pause Relocate Start  hide the pages that have such pointers, or have been written since step 1.
 *   7. Concurrent Relocate   fix each hidden page, on its first touch or in address order; free the moved
 * set.
 *
 * Whatever survives is old from then on. So an old page can point to a young one only if it has been written
 * since step 1, and the write trap alone keeps the remembered pages. */
#include "partial.h"
#include "gc/cycle/allocate.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/kinds.h"
#include "gc/cycle/pacing.h"
#include "gc/cycle/verify.h"
#include "gc/heap/budget.h"
#include "gc/mark/head_start.h"
#include "gc/mark/mark.h"
#include "gc/mark/remembered.h"
#include "gc/mark/snapshot.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "hidden.h"
#include "moved_set.h"
#include "staying.h"

/* The last pages of three more tables, and their page tables. */
enum { TABLE_FRAMES = 6, PAGES_PER_TABLE_FRAME = 8192 };

static struct census census;
static enum moved_aim aim;
static size_t
    old_words; /* that the cycles since the last major or full one have promoted, or that one kept */

void partial_start_up(void) {
  if (!budget_take(TABLE_FRAMES + budget_capacity() / PAGES_PER_TABLE_FRAME))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has no room for the tables of young=");
  ages_start();
  census_start_up();
}

static bool try_young_pages(void *bytes) {
  size_t wanted = *(const size_t *)bytes;
  /* With stress=, a buffer seldom lasts, and each address should stay unused for long. */
  size_t most = mutators_are_stressed() ? pages_for(wanted) : buffer_pages_for(wanted);
  struct page_range taken = ages_take(pages_for(wanted), most, epoch.young);
  if (!taken.end) return false;
  page_t first = space_page(&moving, taken.first);
  if (!pages_populate(first, taken.end - taken.first, &object_frames)) panic("a prepaid frame is missing");
  buffer_adopt(page_address(first), taken.end - taken.first);
  return true;
}

bool partial_refill(size_t bytes) { return buffer_refill_by(try_young_pages, bytes); }
bool partial_is_hole(size_t page) { return page_age(page) == AGE_HOLE; }

void partial_restart(size_t old_pages, size_t pages, size_t live_words) {
  census_discard();
  ages_restart(old_pages, pages, work_checkpoint);
  old_words = live_words;
}

void partial_note_old_words(size_t words) { old_words = words; }

static size_t live_bytes(void) { return old_words * WORD_BYTES + pinned_live_bytes(); }

static void sweep(void) {
  census = census_take();
  old_words = census.live_words + (marking_is_minor() ? old_words : 0);
  census_free_dead();
}

static void choose(void) {
  staying_search();
  moved_set_choose(&census, hidden_count(), aim);
}

static void keep_page(size_t page) {
  if (page_age(page) & AGE_MOVED) return;
  census_fill_gaps(page);
  if (moved_set.pages) hidden_search_page(page);
}

/* A minor cycle has searched the other pages that can point to young ones, as it marked from them. */
static void copy(void) {
  each_page_in_parallel(marked.range, marked.ages, keep_page);
  if (moved_set.pages && !marking_is_minor()) hidden_search_outside();
  moved_set_fill_copies();
  staying_leave_set();
}

static void flip(void) {
  staying_flip();
  verify_moved_set();
  mark_end();
  epoch_tag_writable(0);
  if (moved_set.pages) hidden_flip();
}

static void promote(size_t page) {
  if (page_age(page) != AGE_COPY) mark_clear_page(page);
  if (!(page_age(page) & AGE_MOVED)) page_set_age(page, AGE_OLD);
}

static void promote_marked(size_t page) {
  if (page_age(page) & AGE_MOVED) {
    mark_clear_page(page);
    return;
  }
  if (page_age(page) == AGE_COPY) markbits_set(page * PAGE_WORDS, page_records[page].live_words);
  head_start_adopt(page);
  page_set_age(page, AGE_OLD);
}

static void relocate(void) {
  if (moved_set.pages) hidden_fix_all();
  staying_finish();
  bool adopting = marking_is_minor() && !head_start_is_on() && kinds_want_head_start();
  if (adopting) head_start_begin();
  each_page_in_parallel(marked.range, marked.ages, adopting ? promote_marked : promote);
  each_page_in_parallel(moved_set.copies, AGE_COPY, adopting ? promote_marked : promote);
  census_free_moved();
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) {
    slot_untag(protected_slot(i), TAG_HIDE, work_checkpoint);
    slot_untag(protected_slot(i), epoch.written ^ (TAG_EVEN | TAG_ODD), work_checkpoint);
  }
}

void partial_collect(struct cycle *cycle) { partial_collect_for(cycle, MOVE_WHAT_PAYS, false); }

void partial_collect_for(struct cycle *cycle, enum moved_aim given_aim, bool marks_in_pause) {
  aim = given_aim;
  bool minor = cycle->kind == CYCLE_MINOR;
  (minor                                              ? mark_reset_young
   : cycle->kind == CYCLE_MAJOR && head_start_is_on() ? head_start_resume
                                                      : mark_reset)();
  pause_begin(marks_in_pause ? "Pause Mark" : PAUSE_MARK_START, mark_prepare);
  mark_begin(true);
  mark_narrow(epoch_advance(), minor);
  epoch_tag_writable(TAG_HIDE);
  if (marks_in_pause) {
    pause_enlist_cpus();
    cycle_mark();
  }
  pause_end();
  if (!marks_in_pause) cycle_phase("Concurrent Mark", cycle_mark);
  cycle_phase("Concurrent Sweep", sweep);
  pacing_memory_returns(live_bytes() + pinned_slack_bytes(), snapshot_copied_frames());
  cycle_phase("Concurrent Offsets", choose);
  cycle_phase("Concurrent Copy", copy);
  pause_begin(PAUSE_RELOCATE_START, staying_prepare);
  flip();
  pause_end();
  cycle_phase("Concurrent Relocate", relocate);
  mark_keep_tables();
  side_tables_free_discarded();
  cycle->concurrent = true;
  cycle->live_bytes = live_bytes();
  cycle->promoted_bytes = census.young_live_words * WORD_BYTES;
  cycle->remembered_pages = minor ? remembered_count() : 0;
  cycle->moved_bytes = moved_set.live_words * WORD_BYTES;
}
