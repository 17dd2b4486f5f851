#include "allocate_pinned.h"
#include "cycle.h"
#include "gc/heap/budget.h"
#include "gc/mutator/mutator.h"
#include "pacing.h"
#include "room.h"
#include <mm/tlb.h>
#include <string.h>

enum { CLEAR_BATCH_PAGES = 16 };

static bool try_take(void *request) {
  spin_lock(&spans_lock);
  bool listed = pinned_take_listed_cell(request), grown = !listed && pinned_take_new_span(request);
  spin_unlock(&spans_lock);
  if (grown) pacing_note_growth(pinned_span_pages(request));
  return listed || grown;
}

/* Safepoint: gives a large object its zeroed pages, a few at a time. Its cell is taken but not valid, so
 * cycles that pass meanwhile neither scan nor free it. */
static void clear_in_slices(const struct span *span, unsigned owed) {
  for (size_t at = 0; at < span->pages; at += CLEAR_BATCH_PAGES) {
    frame_t frames[CLEAR_BATCH_PAGES];
    size_t count = min_size(CLEAR_BATCH_PAGES, span->pages - at);
    frames_take(&object_frames, frames, count);
    for (size_t i = 0; i < count; i++) memset(frame_memory(frames[i]), 0, PAGE_SIZE);
    spin_lock(&spans_lock);
    pages_map(page_after(page_of(span->start), at), frames, count);
    spin_unlock(&spans_lock);
    tlb_trim(bellows_clock_ns());
    mutator_answer_poll();
    for (size_t due = divide_up(owed * count, span->pages - at); due && cycle_in_progress(); due--, owed--)
      mutator_work_slice();
  }
}

bool pinned_build(struct cell_request *request, struct shape shape) {
  spin_lock(&spans_lock);
  bool taken = !cycle_has_waiters() && pinned_take_listed_cell(request);
  spin_unlock(&spans_lock);
  unsigned owed = 0;
  if (!taken) {
    owed = pacing_before_growth(pinned_span_pages(request));
    if (!cycle_make_room(try_take, request)) return false;
  }
  word_t *object = cell_object(request->span, request->cell);
  if (request->size_class == PINNED_CLASSES) {
    clear_in_slices(request->span, owed);
  } else {
    for (; owed && cycle_in_progress(); owed--) mutator_work_slice();
    memset(object, 0, request->bytes);
  }
  object_init((uintptr_t)object, shape);
  return true;
}

void *pinned_allocate(struct shape shape, size_t bytes) {
  struct cell_request request = pinned_request(type_holds_pointers(shape.type), bytes);
  return pinned_build(&request, shape) ? pinned_publish(&request) : NULL;
}
