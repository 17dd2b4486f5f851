#include "pinned.h"
#include "budget.h"
#include "cycle.h"
#include "mutator.h"
#include "pacing.h"
#include "work.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <string.h>

enum { SMALL_SPAN_PAGES = 8, CLEAR_BATCH_PAGES = 16, RELEASE_BATCH_PAGES = 2048 };

static const uint16_t cell_sizes[] = {32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1360, 2048};
enum { CLASSES = sizeof cell_sizes / sizeof *cell_sizes };

_Static_assert((int)CLASSES == PINNED_CLASSES, "pinned.h counts the classes");

static bool born_marked;
static void (*birth_observer)(struct span *span, size_t cell);

/* Under spans_lock. */
static struct span *with_room[2][CLASSES];
static uint64_t sweeps = 1;

/* The coroutine's. */
static bool swept_spans;
static size_t live_bytes, kept_bytes;

struct request {
  bool pointers;
  size_t bytes, size_class; /* CLASSES for an object that gets pages of its own */
  struct span *span;
  size_t cell;
  struct cell_batch *batch; /* NULL to take one cell */
};

size_t pinned_size_class(size_t bytes) {
  size_t size_class = 0;
  while (size_class < CLASSES && cell_sizes[size_class] < bytes) size_class++;
  return size_class;
}

static size_t span_pages(const struct request *request) {
  if (request->size_class == CLASSES) return pages_for(request->bytes);
  return min_size(pages_for((size_t)cell_sizes[request->size_class] * SPAN_CELLS), SMALL_SPAN_PAGES);
}

/* Returns span->cells or more if there is none. */
static size_t first_free_cell(const struct span *span) {
  for (size_t i = 0; i < CELL_WORDS; i++)
    if (~span->taken[i]) return i * 64 + lowest_bit(~span->taken[i]);
  return SPAN_CELLS;
}

static void list_span(struct span *span) {
  struct span **list = &with_room[span_holds_pointers(span)][pinned_size_class(span->cell_bytes)];
  span->listed = sweeps;
  span->next = *list;
  *list = span;
}

static void take_cell(struct request *request, struct span *span) {
  request->span = span;
  request->cell = first_free_cell(span);
  span->taken[request->cell / 64] |= cell_bit(request->cell);
  if (!request->batch) return;
  request->batch->span = span;
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t all = low_bits(span->cells - min_size(span->cells, i * 64));
    request->batch->cells[i] = all & ~span->taken[i];
    span->taken[i] = all;
  }
  request->batch->cells[request->cell / 64] |= cell_bit(request->cell);
}

static bool take_listed_cell(struct request *request) {
  if (request->size_class == CLASSES) return false;
  struct span **list = &with_room[request->pointers][request->size_class], *span = *list;
  if (!span) return false;
  take_cell(request, span);
  if (request->batch) {
    size_t cells = 0;
    for (size_t i = 0; i < CELL_WORDS; i++) cells += count_bits(request->batch->cells[i]);
    event_allocation(bellows_clock_ns(), cells * span->cell_bytes, budget_held() * PAGE_SIZE);
  }
  if (first_free_cell(span) >= span->cells) {
    *list = span->next;
    span->listed = 0;
  }
  return true;
}

static bool take_new_span(struct request *request) {
  size_t pages = span_pages(request);
  bool shared = request->size_class < CLASSES;
  struct span *span =
      span_create(request->pointers, pages, shared ? cell_sizes[request->size_class] : pages * PAGE_SIZE);
  if (!span) return false;
  take_cell(request, span);
  if (shared) {
    pages_populate(page_of(span->start), pages, &object_frames);
    if (!request->batch) list_span(span);
  }
  pacing_note_growth(pages);
  return true;
}

static bool try_take(void *request) {
  spin_lock(&spans_lock);
  bool taken = take_listed_cell(request) || take_new_span(request);
  spin_unlock(&spans_lock);
  return taken;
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

/* A batch is enough to starve a thread that waits for memory, so even a listed one is taken in turn. */
bool pinned_take_batch(bool pointers, size_t bytes, struct cell_batch *batch) {
  struct request request = {pointers, bytes, pinned_size_class(bytes), NULL, 0, batch};
  spin_lock(&spans_lock);
  bool listed = with_room[pointers][request.size_class];
  spin_unlock(&spans_lock);
  unsigned owed = listed ? 0 : pacing_before_growth(span_pages(&request));
  if (!cycle_make_room(try_take, &request)) return false;
  for (; owed && cycle_in_progress(); owed--) mutator_work_slice();
  return true;
}

void pinned_return_batch(struct cell_batch *batch) {
  for (size_t i = 0; i < CELL_WORDS; i++) {
    if (!batch->cells[i]) continue;
    spin_lock(&spans_lock);
    batch->span->taken[i] &= ~batch->cells[i];
    spin_unlock(&spans_lock);
    batch->cells[i] = 0;
  }
}

void pinned_observe_births(void (*observer)(struct span *span, size_t cell)) { birth_observer = observer; }

void *pinned_allocate(struct shape shape, size_t bytes) {
  struct request request = {type_holds_pointers(shape.type), bytes, pinned_size_class(bytes), NULL, 0, NULL};
  spin_lock(&spans_lock);
  bool taken = !cycle_has_waiters() && take_listed_cell(&request);
  spin_unlock(&spans_lock);
  unsigned owed = 0;
  if (!taken) {
    owed = pacing_before_growth(span_pages(&request));
    if (!cycle_make_room(try_take, &request)) return NULL;
  }
  struct span *span = request.span;
  word_t *object = cell_object(span, request.cell);
  if (request.size_class == CLASSES) {
    clear_in_slices(span, owed);
  } else {
    for (; owed && cycle_in_progress(); owed--) mutator_work_slice();
    memset(object, 0, bytes);
  }
  object_init((uintptr_t)object, shape);
  /* Marked before valid: the sweep reads them in the other order. */
  if (born_marked) {
    cell_set(span->marked, request.cell);
    cell_set(span->strong, request.cell);
  }
  if (birth_observer) birth_observer(span, request.cell);
  chaos_point();
  cell_set(span->valid, request.cell);
  return object;
}

void *pinned_object_around(uintptr_t address) {
  const struct span *span = span_of(address);
  if (!span) return NULL;
  size_t cell = cell_index(span, address);
  return cell < span->cells && cell_is(span->valid, cell) ? cell_object(span, cell) : NULL;
}

void pinned_allocate_marked(bool marked) { born_marked = marked; }

/* True if the span is left empty, and on no list. */
static bool sweep_span(struct span *span) {
  uint64_t taken = 0;
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t dead = span->valid[i];
    dead &= ~span->marked[i];
    if (dead) span->valid[i] &= ~dead;
    taken |= span->taken[i] &= ~dead;
    live_bytes += count_bits(span->marked[i]) * span->cell_bytes;
  }
  if (taken) kept_bytes += span->pages * PAGE_SIZE;
  if (span->listed == sweeps) return false;
  if (taken && first_free_cell(span) < span->cells) list_span(span);
  return !taken;
}

static void in_batches(const struct span *span, void (*edit)(page_t first, size_t count)) {
  for (size_t at = 0; at < span->pages; at += RELEASE_BATCH_PAGES) {
    edit(page_after(page_of(span->start), at), min_size(RELEASE_BATCH_PAGES, span->pages - at));
    work_checkpoint();
  }
}

static void hide(page_t first, size_t count) { pages_protect(first, count, ACCESS_NONE); }
static void release(page_t first, size_t count) { pages_release(first, count, &object_frames); }

void pinned_sweep(void) {
  spin_lock(&spans_lock);
  sweeps++;
  memset(with_room, 0, sizeof with_room);
  spin_unlock(&spans_lock);
  live_bytes = kept_bytes = 0;
  struct span *empty = NULL;
  for (struct span *span = span_table; span < span_table + span_count(); span++) {
    spin_lock(&spans_lock);
    bool emptied = span->pages && sweep_span(span);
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
    span_destroy(span);
    spin_unlock(&spans_lock);
  }
}

size_t pinned_live_bytes(void) { return live_bytes; }
size_t pinned_slack_bytes(void) { return kept_bytes - live_bytes; }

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
