#include "hidden.h"
#include "fix.h"
#include "gc/events/events.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "moved_set.h"
#include "staying.h"
#include <mm/tlb.h>

enum { BATCH_PAGES = 8, COUNT_BATCH_PAGES = 128, SEARCH_BATCH_PAGES = 16 };

GC_COUNTER(hidden_pages);

/* ---- Searching. A page that changes meanwhile is tagged by its write trap. ---- */

struct search {
  uintptr_t page, moved_base;
  size_t moved_bytes;
  bool found;
};

static struct search search_of(uintptr_t page) {
  return (struct search){page, marked.base + moved_set.range.first * PAGE_SIZE,
                         (moved_set.range.end - moved_set.range.first) * PAGE_SIZE, false};
}

ALWAYS_INLINE void search_slot(word_t *slot, void *context) {
  struct search *search = context;
  word_t value = load_word(slot);
  if (value - search->moved_base < search->moved_bytes && (value ^ search->page) >= PAGE_SIZE)
    search->found |= page_age((value - marked.base) / PAGE_SIZE) & AGE_MOVED;
}

static __attribute__((noinline)) bool part_points_into_set(word_t *object, struct shape shape,
                                                           struct part part, uintptr_t page) {
  struct search search = search_of(page);
  each_pointer(object, shape, part, search_slot, &search);
  return search.found;
}

ALWAYS_INLINE void search_part(word_t *object, struct shape shape, struct part part, void *context) {
  struct search *search = context;
  search->found |= part_points_into_set(object, shape, part, search->page);
}

HOT_LOOP void hidden_search_page(size_t page) {
  struct search search = search_of(moving.base + page * PAGE_SIZE);
  struct page_state state = page_state(page_of(search.page));
  if (state.tags & TAG_HIDE) return;
  size_t before = moving.page_start[page];
  each_slot_in_page(frame_memory(state.frame), before, shape_before(search.page, before), search_slot,
                    search_part, &search);
  if (search.found) page_tag(page_of(search.page), TAG_HIDE);
}

static void search_cell(word_t *object, void *context) {
  search_part(object, shape_of(object), part_in_page((uintptr_t)object, ((struct search *)context)->page),
              context);
}

static void search_pinned_pages(size_t batch) {
  for (size_t page = batch * SEARCH_BATCH_PAGES; page < (batch + 1) * SEARCH_BATCH_PAGES; page++) {
    struct search search = search_of(PINNED_BASE + page * PAGE_SIZE);
    const struct span *span = span_of(search.page);
    if (span) each_cell_in_page(span, span->valid, search.page, search_cell, &search);
    if (search.found) page_tag(page_of(search.page), TAG_HIDE);
  }
}

static struct root_cursor roots;

static enum job_result search_roots(uint64_t deadline_ns) {
  struct root_stack *stack;
  for (size_t page; root_cursor_take(&roots, &stack, &page);) {
    struct search search = search_of(stack->base + page * PAGE_SIZE);
    for (size_t i = 0; i < PAGE_WORDS; i++) search_slot((word_t *)search.page + i, &search);
    if (search.found) page_tag(page_of(search.page), TAG_HIDE);
    if (bellows_clock_ns() >= deadline_ns) return JOB_WORKED;
  }
  return JOB_FINISHED;
}

void hidden_search_outside(void) {
  work_parallel_for(divide_up(spans_pinned_extent(), SEARCH_BATCH_PAGES), search_pinned_pages);
  root_cursor_start(&roots);
  work_parallel(search_roots);
}

/* ---- Hiding and fixing ---- */

static struct tag_cursor cursors[PROTECTED_SLOTS];

static void start_cursors(void) {
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) tag_cursor_start(&cursors[i], protected_slot(i), TAG_HIDE);
}

size_t hidden_count(void) {
  page_t pages[COUNT_BATCH_PAGES];
  size_t total = 0;
  start_cursors();
  for (size_t i = 0; i < PROTECTED_SLOTS; i++)
    for (size_t count; (count = tag_cursor_take(&cursors[i], pages, COUNT_BATCH_PAGES)); work_checkpoint())
      total += count;
  return total;
}

void hidden_flip(void) {
  moved_set.is_flipped = true;
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) slot_hide_tagged(protected_slot(i));
  root_pass_begin_fixing(fix_slots);
  tlb_expire();
}

struct pinned_page {
  uintptr_t address, view;
};

static void fix_cell(word_t *object, void *context) {
  const struct pinned_page *page = context;
  fix_object_part((word_t *)((uintptr_t)object - page->address + page->view),
                  shape_by_alias((uintptr_t)object), part_in_page((uintptr_t)object, page->address));
}

void hidden_fix_page(uintptr_t address, frame_t frame) {
  size_t page = space_page_index(&moving, address);
  if (address / SLOT_SIZE == SLOT_ROOTS) {
    fix_slots(frame_memory(frame), PAGE_WORDS);
  } else if (address / SLOT_SIZE == SLOT_PINNED) {
    const struct span *span = span_of(address);
    each_cell_in_page(span, span->valid, address, fix_cell,
                      &(struct pinned_page){address, (uintptr_t)frame_memory(frame)});
  } else if (page_age(page) == AGE_COPY) {
    moved_set_fill_again(page, frame);
  } else if (staying_keeps(page) ||
             (!(page_age(page) & AGE_MOVED) && moving.page_start[page] != PAGE_UNUSED)) {
    if (staying_keeps(page)) census_fill_gaps(page);
    fix_moving_page(frame_memory(frame), moving.page_start[page],
                    shape_before(address, moving.page_start[page]));
  }
}

/* On return the page has been revealed, here or by the CPU that claimed it first. */
static bool handle(page_t page) {
  frame_t frame = page_claim_hidden(page);
  if (!frame.number) return false;
  hidden_fix_page(page_address(page), frame);
  page_reveal(page);
  return true;
}

static enum job_result fix_step(uint64_t deadline_ns) {
  page_t pages[BATCH_PAGES];
  for (size_t slot = 0; slot < PROTECTED_SLOTS; slot++) {
    for (size_t count; (count = tag_cursor_take(&cursors[slot], pages, BATCH_PAGES));) {
      for (size_t i = 0; i < count; i++) handle(pages[i]);
      counter_add(&hidden_pages, count);
      if (bellows_clock_ns() >= deadline_ns) return JOB_WORKED;
    }
  }
  return JOB_FINISHED;
}

/* A page keeps its tag until it is revealed, so the job passes none that a trap is still fixing. */
void hidden_fix_all(void) {
  root_pass_fix_all();
  start_cursors();
  work_parallel(fix_step);
}

bool hidden_trap(const struct fault *fault) { return handle(page_of(fault->address)); }
