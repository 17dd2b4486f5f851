#include "pinned.h"
#include "budget.h"
#include <string.h>

enum { SMALL_SPAN_PAGES = 8 };

static const uint16_t cell_sizes[] = {32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1360, 2048};
enum { CLASSES = sizeof cell_sizes / sizeof *cell_sizes };

_Static_assert((int)CLASSES == PINNED_CLASSES, "pinned.h counts the classes");

static bool born_marked;

/* Under spans_lock. */
static struct span *with_room[2][CLASSES];
static uint64_t sweeps = 1;

size_t pinned_size_class(size_t bytes) {
  size_t size_class = 0;
  while (size_class < CLASSES && cell_sizes[size_class] < bytes) size_class++;
  return size_class;
}

struct cell_request pinned_request(bool pointers, size_t bytes) {
  return (struct cell_request){.pointers = pointers, .bytes = bytes, .size_class = pinned_size_class(bytes)};
}

size_t pinned_span_pages(const struct cell_request *request) {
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

static void take_cell(struct cell_request *request, struct span *span) {
  request->span = span;
  request->cell = first_free_cell(span);
  span->taken[request->cell / 64] |= cell_bit(request->cell);
}

static struct span **list_for(const struct cell_request *request) {
  return &with_room[request->pointers][request->size_class];
}

bool pinned_has_listed_cell(const struct cell_request *request) {
  return request->size_class < CLASSES && *list_for(request);
}

void pinned_unlist_if_full(const struct cell_request *request) {
  struct span *span = request->span;
  if (*list_for(request) != span || first_free_cell(span) < span->cells) return;
  *list_for(request) = span->next;
  span->listed = 0;
}

bool pinned_take_listed_cell(struct cell_request *request) {
  if (!pinned_has_listed_cell(request)) return false;
  take_cell(request, *list_for(request));
  pinned_unlist_if_full(request);
  return true;
}

bool pinned_take_new_span(struct cell_request *request) {
  size_t pages = pinned_span_pages(request);
  bool shared = request->size_class < CLASSES;
  struct span *span =
      span_create(request->pointers, pages, shared ? cell_sizes[request->size_class] : pages * PAGE_SIZE);
  if (!span) return false;
  take_cell(request, span);
  if (shared) {
    pages_populate(page_of(span->start), pages, &object_frames);
    list_span(span);
  }
  return true;
}

void *pinned_publish(const struct cell_request *request) {
  /* Marked before valid: the sweep reads them in the other order. */
  if (born_marked) {
    cell_set(request->span->marked, request->cell);
    cell_set(request->span->strong, request->cell);
  }
  chaos_point();
  cell_set(request->span->valid, request->cell);
  return cell_object(request->span, request->cell);
}

void *pinned_object_around(uintptr_t address) {
  const struct span *span = span_of(address);
  if (!span) return NULL;
  size_t cell = cell_index(span, address);
  return cell < span->cells && cell_is(span->valid, cell) ? cell_object(span, cell) : NULL;
}

void pinned_allocate_marked(bool marked) { born_marked = marked; }

void pinned_begin_sweep(void) {
  sweeps++;
  memset(with_room, 0, sizeof with_room);
}

bool pinned_sweep_span(struct span *span, struct sweep_totals *totals) {
  uint64_t taken = 0;
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t dead = span->valid[i];
    dead &= ~span->marked[i];
    if (dead) span->valid[i] &= ~dead;
    taken |= span->taken[i] &= ~dead;
    totals->live_bytes += count_bits(span->marked[i]) * span->cell_bytes;
  }
  if (taken) totals->kept_bytes += span->pages * PAGE_SIZE;
  if (span->listed == sweeps) return false;
  if (taken && first_free_cell(span) < span->cells) list_span(span);
  return !taken;
}
