#include "snapshot.h"
#include "gc/events/events.h"
#include "gc/heap/budget.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "grey.h"
#include "remembered.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <string.h>

enum { FREE_BATCH = 512 };

GC_COUNTER(snapshot_copies);
GC_COUNTER(snapshot_greyed_pages);

_Atomic uint32_t *moving_copies;
static _Atomic uint32_t *pinned_copies;
static struct side_table moving_table, pinned_table;
static size_t pinned_pages; /* that the snapshot covers; 0 without one */
static size_t copied_frames;
static bool active, was_exact;
static atomic_bool inexact;

/* Stands as the copy of a page whose pointers have all been shaded: the markers find none there. */
static frame_t empty_copy;

static bool (*may_copy)(void);
const struct snapshot_client *snapshot_client;

void snapshot_start_up(bool (*may_copy_page)(void)) {
  may_copy = may_copy_page;
  moving_copies = side_table_create(&moving_table, space_max_pages() * sizeof *moving_copies, true);
  pinned_copies = side_table_create(&pinned_table, spans_max_extent() * sizeof *pinned_copies, true);
  frames_take(&table_frames, &empty_copy, 1);
  memset(frame_memory(empty_copy), 0, PAGE_SIZE);
}

void snapshot_cover(size_t pages) {
  side_table_cover_in_slices(&moving_table, pages * sizeof *moving_copies);
  side_table_cover_in_slices(&pinned_table, spans_pinned_extent() * sizeof *pinned_copies);
}

void snapshot_discard_tables(void) {
  side_table_discard(&moving_table);
  side_table_discard(&pinned_table);
}

void snapshot_discard_pinned_table(void) { side_table_discard(&pinned_table); }

bool snapshot_stands_for_shading(frame_t copy) { return copy.number == empty_copy.number; }

void snapshot_begin(void) {
  pinned_pages = spans_pinned_extent();
  side_table_cover(&pinned_table, pinned_pages * sizeof *pinned_copies);
  active = true;
  slot_write_protect(moving.slot);
  slot_write_protect(SLOT_PINNED);
  slot_write_protect(SLOT_ROOTS);
  tlb_expire();
}

bool snapshot_was_exact(void) { return was_exact; }

_Atomic uint32_t *snapshot_entry(uintptr_t address) {
  size_t page = (address - marked.base) / PAGE_SIZE;
  if (page < marked.pages) return &moving_copies[page];
  page = (address - PINNED_BASE) / PAGE_SIZE;
  if (page < pinned_pages) return &pinned_copies[page];
  struct root_stack *stack = root_stack_of(address);
  return stack ? &stack->copy[root_page_index(address)] : NULL;
}

static void shade_slot(word_t *slot, void *unused) {
  (void)unused;
  shade(*slot);
}

static void shade_object_part(word_t *object, void *page) {
  struct part part = part_in_page((uintptr_t)object, (uintptr_t)page);
  if (marking_is_minor()) /* which does not clear the weak slots of old objects */
    each_pointer(object, shape_of(object), part, shade_slot, NULL);
  else
    each_strong_pointer(object, shape_of(object), part, shade_slot, NULL);
}

/* The page's dead objects are as sound as its live ones: earlier cycles fixed, swept or overwrote them all.
 */
static void shade_page(uintptr_t page) {
  const struct span *span = span_of(page);
  if (snapshot_client)
    snapshot_client->shade(page);
  else if (span)
    each_cell_in_page(span, span->valid, page, shade_object_part, (void *)page);
  else if (!is_non_moving(page))
    each_object_in_page(space_page_index(&moving, page), shade_object_part, (void *)page);
  inexact = true;
  counter_add(&snapshot_greyed_pages, 1);
}

static frame_t copy_page(uintptr_t page) {
  bool root = page / SLOT_SIZE == SLOT_ROOTS;
  if (!root && !(may_copy() && budget_take(1))) {
    shade_page(page);
    tlb_forget_page(page);
    return empty_copy;
  }
  frame_t copy;
  frames_take(root ? &root_frames : &object_frames, &copy, 1);
  /* A read through the page's own address would cache it as read-only, and the write could fault again. */
  memcpy(frame_memory(copy), word_alias(page), PAGE_SIZE);
  return copy;
}

static bool markers_may_read(uintptr_t page) {
  if (snapshot_client) return snapshot_client->may_read(page);
  size_t word = word_index(page, marked.base);
  return word >= marked.words || is_condemned(word) ||
         (marking_is_minor() && remembered_awaits_scan(page_of(page)));
}

static void save_page(uintptr_t page) {
  _Atomic uint32_t *entry = snapshot_entry(page);
  if (!entry || !markers_may_read(page)) return;
  uint32_t seen = 0;
  if (atomic_compare_exchange_strong(entry, &seen, COPY_BUSY)) {
    chaos_point();
    frame_t copy = copy_page(page);
    chaos_point();
    *entry = copy.number; /* pairs with snapshot_read, and comes before the page is writable */
  } else {
    for (struct spin spin = {0}; *entry == COPY_BUSY;) cpu_relax(&spin);
  }
}

void snapshot_trap(uintptr_t address) {
  /* Marking cannot end while this is a holder, so snapshot_end finds every copy, and its page tagged. */
  bool marking = grey_enter_mutator();
  if (marking) save_page(address & -PAGE_SIZE);
  pages_protect(page_of(address), 1, ACCESS_WRITE);
  if (marking) grey_leave_mutator();
}

static void free_copies(_Atomic uint32_t *entries, size_t count, struct frame_account *account) {
  for (size_t first = 0; first < count; first += FREE_BATCH) {
    frame_t frames[FREE_BATCH];
    size_t found = 0;
    for (size_t i = first; i < min_size(first + FREE_BATCH, count); i++) {
      frame_t copy = {atomic_load_explicit(&entries[i], memory_order_relaxed)};
      if (!copy.number) continue;
      atomic_store_explicit(&entries[i], 0, memory_order_relaxed);
      if (copy.number != empty_copy.number) frames[found++] = copy;
    }
    frames_give(account, frames, found);
    if (found && account == &object_frames) budget_give(found);
    copied_frames += found;
    if (first + FREE_BATCH <= count) work_checkpoint();
  }
}

/* A minor cycle looks only at the pages that have been written. */
static void free_copies_of_written(size_t slot, struct frame_account *account) {
  enum { BATCH_PAGES = 64 };
  page_t pages[BATCH_PAGES];
  struct tag_cursor cursor;
  tag_cursor_start(&cursor, slot, epoch.written);
  for (size_t count; (count = tag_cursor_take(&cursor, pages, BATCH_PAGES)); work_checkpoint()) {
    for (size_t i = 0; i < count; i++) {
      _Atomic uint32_t *entry = snapshot_entry(page_address(pages[i]));
      if (entry && *entry) free_copies(entry, 1, account);
    }
  }
}

void snapshot_end(void) {
  copied_frames = 0;
  was_exact = !atomic_exchange(&inexact, false);
  if (!active) return;
  if (marking_is_minor()) {
    free_copies_of_written(moving.slot, &object_frames);
    free_copies_of_written(SLOT_PINNED, &object_frames);
    free_copies_of_written(SLOT_ROOTS, &root_frames);
  } else {
    free_copies(moving_copies, marked.pages, &object_frames);
    free_copies(pinned_copies, pinned_pages, &object_frames);
    for (size_t i = 0; i < root_stack_count(); i++, work_checkpoint())
      free_copies(root_stack_at(i)->copy, root_stack_at(i)->pages, &root_frames);
  }
  counter_add(&snapshot_copies, copied_frames);
  pinned_pages = 0;
  active = false;
}

size_t snapshot_copied_frames(void) { return copied_frames; }
