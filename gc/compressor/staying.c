#include "staying.h"
#include "gc/events/events.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/work.h"
#include "moved_set.h"
#include "survivors.h"

enum stay {
  HELD = 1,
  STARTERS_STAY = 2, /* it was in the moved set, and has lost AGE_MOVED */
  HEAD_STAYS = 4,    /* it was in the moved set, and may still be */
  KEPT = STARTERS_STAY | HEAD_STAYS,
};

enum { CHECKPOINT_PAGES = 8192 };

GC_COUNTER(held_pages);
GC_COUNTER(pages_held_late);

static struct side_table stay_table;
static _Atomic uint8_t *stays; /* for each page; all 0 between cycles */
static bool searched, set_is_final;

void staying_start_up(void) { stays = side_table_create(&stay_table, space_max_pages(), true); }

static unsigned stay_of(size_t page) {
  return searched && page < marked.pages ? atomic_load_explicit(&stays[page], memory_order_relaxed) : 0;
}

bool staying_is_held(size_t page) { return stay_of(page) & HELD; }
bool staying_keeps(size_t page) { return stay_of(page) & KEPT; }

/* Where the head of a page starts and ends, in words of the space. */
static size_t head_start(size_t page) { return page * PAGE_WORDS - moving.page_start[page]; }
static size_t head_end(size_t page) {
  if (!page_records[page].is_joined) return page * PAGE_WORDS;
  return head_start(page) + shape_words(shape_by_alias(marked.base + head_start(page) * WORD_BYTES));
}
size_t staying_head_words(size_t page) { return min_size(head_end(page) - page * PAGE_WORDS, PAGE_WORDS); }

/* ---- Holding ---- */

static bool head_starts_in(size_t page, size_t first_page) {
  return page < marked.range.end && page_age(page) & marked.ages && page_records[page].is_joined &&
         head_start(page) / PAGE_WORDS == first_page;
}

static void keep(size_t page, enum stay part) {
  stays[page] |= (uint8_t)part;
  page_tag(space_page(&moving, page), TAG_HIDE);
}

static void leave_set(size_t page) {
  if (!(stays[page] & HELD) || !(page_age(page) & AGE_MOVED)) return;
  /* Its head may still move, and a write to that will no longer be traced to the copy. */
  moved_set_note_write(marked.base + page * PAGE_SIZE);
  page_ages[page] &= (uint8_t)~AGE_MOVED;
  keep(page, STARTERS_STAY);
  for (size_t next = page + 1; head_starts_in(next, page); next++) keep(next, HEAD_STAYS);
}

/* An object that a thread can reach is marked, or is not condemned. Any other word is no pointer. */
static void hold_byte(uintptr_t address) {
  size_t word = (address - marked.base) / WORD_BYTES, page = word / PAGE_WORDS;
  if (!is_condemned(word) || !bit_is_set(marked.markbits, word)) return;
  if (word < head_end(page)) page = head_start(page) / PAGE_WORDS;
  if (stays[page] & HELD || atomic_fetch_or(&stays[page], HELD) & HELD) return;
  counter_add(&held_pages, 1);
  if (!set_is_final || !(page_age(page) & AGE_MOVED)) return;
  counter_add(&pages_held_late, 1);
  leave_set(page);
}

static bool is_in_set(uintptr_t address) {
  size_t page = (address - marked.base) / PAGE_SIZE;
  return page < marked.pages && (page_age(page) & AGE_MOVED || stay_of(page) & KEPT);
}

/* The word may also be the end of the object before. */
static void hold(word_t word, void *unused) {
  (void)unused;
  if (!set_is_final || is_in_set(word)) hold_byte(word);
  if (word % WORD_BYTES == 0 && (!set_is_final || is_in_set(word - 1))) hold_byte(word - 1);
}

void staying_search(void) {
  if (!roots_are_scanned()) return;
  side_table_cover_in_slices(&stay_table, marked.pages);
  searched = true;
  ambiguous_prescan_begin();
  ambiguous_prescan(hold, NULL);
}

void staying_leave_set(void) {
  if (!searched) return;
  each_page_in_parallel(moved_set.range, AGE_MOVED, leave_set);
  set_is_final = moved_set.pages;
}

void staying_prepare(void) {
  if (set_is_final) ambiguous_prescan(hold, NULL);
}

void staying_flip(void) {
  if (set_is_final) ambiguous_rescan(hold, NULL);
}

void staying_search_in_pause(void) {
  staying_search();
  ambiguous_rescan(hold, NULL);
}

/* ---- Gaps in the copies ---- */

static size_t live_words_from(size_t page, size_t word) {
  size_t words = live_words_in_page(page);
  for (size_t block = 0; block * BLOCK_WORDS < word; block++)
    words -= count_bits(marked.markbits[page * PAGE_BLOCKS + block] & low_bits(word - block * BLOCK_WORDS));
  return words;
}

static void leave_gap(size_t copy, word_t *view, size_t first, size_t end) {
  if (first == end) return;
  object_init((uintptr_t)(view + first), filler_shape(end - first));
  if (!first) moving.page_start[copy] = 0;
}

void staying_leave_gaps(size_t copy, word_t *view, size_t source, size_t words) {
  if (!searched) return;
  for (size_t at = 0, page = source / PAGE_WORDS, word = source % PAGE_WORDS; at < words;
       page = page_records[page].link, word = 0) {
    size_t end = min_size(at + live_words_from(page, word), words);
    if (staying_keeps(page)) {
      size_t starters = min_size(at + max_size(staying_head_words(page), word) - word, end);
      if (stay_of(page) & HEAD_STAYS) leave_gap(copy, view, at, starters);
      if (stay_of(page) & STARTERS_STAY) leave_gap(copy, view, starters, end);
    }
    at = end;
  }
}

/* ---- The end ---- */

static void drop_what_moved(size_t page, unsigned stay) {
  uint64_t *bits = &marked.markbits[page * PAGE_BLOCKS];
  size_t head = staying_head_words(page);
  if (!(stay & HEAD_STAYS)) bits_assign(bits, 0, head, false);
  if (!(stay & STARTERS_STAY)) bits_assign(bits, head, PAGE_WORDS, false);
  page_records[page] = (struct page_record){
      .live_words = (uint16_t)live_words_in_page(page), .has_new_gaps = true, .is_joined = stay & HEAD_STAYS};
  census_fill_gaps(page);
  page_ages[page] &= (uint8_t)~AGE_MOVED;
}

/* Downwards, because a page's head is measured by a header in an earlier one. */
void staying_finish(void) {
  if (!searched) return;
  for (size_t page = marked.range.end; page-- > marked.range.first;) {
    if (page % WORD_BYTES == WORD_BYTES - 1 && !load_word((const word_t *)stays + page / WORD_BYTES))
      page -= WORD_BYTES - 1;
    unsigned stay = stay_of(page);
    if (stay & KEPT) drop_what_moved(page, stay);
    atomic_store_explicit(&stays[page], 0, memory_order_relaxed);
    if (stay & KEPT || page % CHECKPOINT_PAGES == 0) work_checkpoint();
  }
  searched = set_is_final = false;
}

void staying_discard_table(void) {
  side_table_discard(&stay_table);
  searched = false;
}
