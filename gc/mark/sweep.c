#include "sweep.h"
#include "gc/heap/budget.h"
#include "gc/heap/pinned.h"
#include "gc/mutator/work.h"
#include <mm/tlb.h>

enum { RELEASE_BATCH_PAGES = 2048 };

static bool swept_spans;
static struct sweep_totals totals;

/* Edits the pages that the span is losing. */
static void in_batches(const struct span *span, void (*edit)(page_t first, size_t count)) {
  if (span->leaving) {
    for (uint32_t pages = span->leaving; pages; pages &= pages - 1)
      edit(page_after(page_of(span->start), lowest_bit(pages)), 1);
    work_checkpoint();
    return;
  }
  for (size_t at = 0; at < span->pages; at += RELEASE_BATCH_PAGES) {
    edit(page_after(page_of(span->start), at), min_size(RELEASE_BATCH_PAGES, span->pages - at));
    work_checkpoint();
  }
}

static void hide(page_t first, size_t count) { pages_protect(first, count, ACCESS_NONE); }
static void release(page_t first, size_t count) { pages_release(first, count, &object_frames); }

void pinned_sweep(void) {
  spin_lock(&spans_lock);
  pinned_begin_sweep();
  spin_unlock(&spans_lock);
  totals = (struct sweep_totals){0};
  struct span *empty = NULL;
  for (struct span *span = span_table; span < span_table + span_count(); span++) {
    spin_lock(&spans_lock);
    bool emptied = span->pages && pinned_sweep_span(span, &totals);
    spin_unlock(&spans_lock);
    if (emptied) {
      span->next = empty;
      empty = span;
      in_batches(span, hide);
    }
    work_checkpoint();
  }
  if (!empty) return;
  swept_spans = true;
  tlb_shootdown();
  while (empty) {
    struct span *span = empty;
    empty = span->next;
    in_batches(span, release);
    spin_lock(&spans_lock);
    pinned_pages_released(span);
    spin_unlock(&spans_lock);
  }
}

size_t pinned_live_bytes(void) { return totals.live_bytes; }
size_t pinned_slack_bytes(void) { return totals.kept_bytes - totals.live_bytes; }

bool pinned_spans_were_swept(void) { return swept_spans; }

void pinned_trim(void) {
  spin_lock(&spans_lock);
  if (swept_spans) {
    spans_prune(true);
    spans_prune(false);
  }
  spans_shrink();
  spin_unlock(&spans_lock);
  swept_spans = false;
}
