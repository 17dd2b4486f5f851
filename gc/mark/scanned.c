#include "scanned.h"
#include "gc/heap/locate.h"
#include "gc/mutator/ambiguous.h"
#include "grey.h"
#include "head_start.h"

struct scan {
  struct marker *marker; /* NULL in the pause */
  struct locator locator;
};

/* Their buffers were retired at Mark Start. The objects of all other pages count as live anyway. */
static bool page_is_condemned(size_t page) { return page < marked.pages && is_condemned(page * PAGE_WORDS); }

static bool needs_no_marking(uintptr_t address) {
  size_t word = (address - marked.base) / WORD_BYTES;
  return !is_condemned(word) || bit_is_set(marked.markbits, word);
}

static void keep(const struct scan *scan, const word_t *object) {
  if (!object) return;
  if (scan->marker)
    marker_push(scan->marker, (uintptr_t)object);
  else
    shade((uintptr_t)object);
}

static void mark_word(word_t word, void *context) {
  struct scan *scan = context;
  bool moves = word / SLOT_SIZE == moving.slot;
  if (moves && needs_no_marking(word) && needs_no_marking(word - 1)) return;
  struct located found =
      moves ? locate_in_moving(&scan->locator, word, page_is_condemned) : locate_in_spans(word);
  keep(scan, found.around);
  keep(scan, found.before);
}

void scanned_capture(void) {
  if (head_start_is_stepping())
    ambiguous_capture_aside(mark_word, &(struct scan){0});
  else
    ambiguous_capture(marking_is_minor(), mark_word, &(struct scan){0});
}

bool scanned_mark_some(struct marker *marker) {
  return roots_are_scanned() && ambiguous_scan_some(mark_word, &(struct scan){.marker = marker});
}

bool scanned_words_wait(void) { return roots_are_scanned() && !ambiguous_are_scanned(); }

void scanned_leave_gap(void) {
  if (roots_are_scanned()) gc_new(filler_shape(1).type);
}
