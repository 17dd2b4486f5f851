/* Weak slots of old objects count as strong here. Only a major cycle clears them. */
#include "remembered.h"
#include "gc/events/events.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/root_stack.h"
#include "head_start.h"
#include "snapshot.h"

enum { BATCH_PAGES = 16 };

GC_COUNTER(remembered_pages);

static struct tag_cursor cursors[PROTECTED_SLOTS];
static uint64_t scanned_before;

size_t remembered_count(void) { return remembered_pages.value - scanned_before; }

void remembered_begin(enum page_tag written) {
  scanned_before = remembered_pages.value;
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) tag_cursor_start(&cursors[i], protected_slot(i), written);
}

bool remembered_are_scanned(void) {
  return tag_cursor_is_done(&cursors[2]) && tag_cursor_is_done(&cursors[1]) &&
         tag_cursor_is_done(&cursors[0]);
}

bool remembered_awaits_scan(page_t page) { return page_state(page).tags & cursors[0].tags; }

struct scan {
  struct marker *marker;
  uintptr_t page, view;
  const _Atomic uint32_t *copy_entry;
  uintptr_t young_base; /* of marked.range */
  size_t young_words;
  bool to_hide;
};

static __attribute__((noinline)) void follow(struct scan *scan, word_t value) {
  /* Once the page has a copy, a value from the live one may be half written. */
  if (scan->view == scan->page && snapshot_copy(scan->copy_entry).number) return;
  bool young = is_condemned(word_index(value, marked.base));
  scan->to_hide |= young;
  if (young || is_non_moving(value)) marker_push(scan->marker, value);
}

ALWAYS_INLINE void scan_slot(word_t *slot, void *context) {
  struct scan *scan = context;
  word_t value = load_word(slot);
  if (UNLIKELY(value - scan->young_base < scan->young_words * WORD_BYTES ||
               value - PINNED_BASE < 2 * SLOT_SIZE))
    follow(scan, value);
}

static __attribute__((noinline)) void scan_part(word_t *object, struct shape shape, struct part part,
                                                void *scan) {
  each_pointer(object, shape, part, scan_slot, scan);
}

static HOT_LOOP void scan_moving_page(struct scan *scan) {
  size_t before = moving.page_start[space_page_index(&moving, scan->page)];
  if (before == PAGE_UNUSED) return;
  each_slot_in_page((word_t *)scan->view, before,
                    before ? shape_of((const word_t *)scan->page - before) : (struct shape){0}, scan_slot,
                    scan_part, scan);
}

static void scan_cell(word_t *object, void *context) {
  struct scan *scan = context;
  scan_part((word_t *)((uintptr_t)object - scan->page + scan->view), shape_of(object),
            part_in_page((uintptr_t)object, scan->page), scan);
}

/* The markers trace its young cells, if those are reachable, and do not tell where they point. */
static void scan_pinned_page(struct scan *scan) {
  const struct span *span = span_of(scan->page);
  if (!span) return;
  each_cell_in_page(span, span->old, scan->page, scan_cell, scan);
  for (size_t i = 0; i < CELL_WORDS; i++) scan->to_hide |= span->valid[i] != span->old[i];
}

static void scan_root_page(struct scan *scan) {
  struct root_stack *stack = root_stack_of(scan->page);
  uintptr_t top = snapshot_read((const word_t *)stack->base, &stack->copy[0]);
  size_t end = top > scan->page ? min_size((top - scan->page) / WORD_BYTES, PAGE_WORDS) : 0;
  for (size_t i = scan->page == stack->base; i < end; i++) scan_slot((word_t *)scan->view + i, scan);
}

/* As snapshot_read does for a word: if a copy has appeared, the live page may have changed under the scan,
 * and the copy is scanned instead. */
static void scan_page(struct marker *marker, page_t page, void (*scan_view)(struct scan *scan)) {
  struct scan scan = {.marker = marker,
                      .page = page_address(page),
                      .view = page_address(page),
                      .copy_entry = snapshot_entry(page_address(page)),
                      .young_base = marked.base + marked.range.first * PAGE_SIZE,
                      .young_words = (marked.range.end - marked.range.first) * PAGE_WORDS};
  if (!snapshot_copy(scan.copy_entry).number) scan_view(&scan);
  chaos_point();
  frame_t copy = snapshot_copy(scan.copy_entry);
  scan.view = (uintptr_t)frame_memory(copy);
  if (copy.number && !snapshot_stands_for_shading(copy)) scan_view(&scan);
  if (scan.to_hide) page_tag(page, TAG_HIDE);
}

bool remembered_scan_some(struct marker *marker) {
  static void (*const scanners[PROTECTED_SLOTS])(struct scan *) = {scan_root_page, scan_pinned_page,
                                                                   scan_moving_page};
  page_t pages[BATCH_PAGES];
  for (size_t slot = 0; slot < PROTECTED_SLOTS; slot++) {
    size_t count = tag_cursor_take(&cursors[slot], pages, BATCH_PAGES), scanned = 0;
    for (size_t i = 0; i < count; i++) {
      bool moves = scanners[slot] == scan_moving_page;
      if (moves && page_age(space_page_index(&moving, page_address(pages[i]))) != AGE_OLD) continue;
      scan_page(marker, pages[i], scanners[slot]);
      if (moves) page_untag(pages[i], cursors[slot].tags); /* a write to it needs no copy from now on */
      if (head_start_is_on() && scanners[slot] != scan_root_page)
        head_start_note_page(page_address(pages[i]));
      scanned++;
    }
    if (scanned) counter_add(&remembered_pages, scanned);
    if (count) return true;
  }
  return false;
}
