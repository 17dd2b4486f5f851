#include "pinned.h"
#include "budget.h"
#include <string.h>

enum { SMALL_SPAN_PAGES = 8 };

static const uint16_t cell_sizes[] = {32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1360, 2048};
enum { CLASSES = sizeof cell_sizes / sizeof *cell_sizes };

_Static_assert((int)CLASSES == PINNED_CLASSES, "pinned.h counts the classes");

GC_COUNTER(span_pages_released);

static bool born_marked;
static atomic_bool young_cells;

/* Under spans_lock. */
static struct span *with_room[2][CLASSES];
static struct span *with_absent_pages[2][CLASSES]; /* and no free cell on the others */
static uint64_t sweeps = 1, freed_bytes;

size_t pinned_size_class(size_t bytes) {
  size_t size_class = 0;
  while (size_class < CLASSES && cell_sizes[size_class] < bytes) size_class++;
  return size_class;
}

struct cell_request pinned_request(bool pointers, size_t bytes) {
  return (struct cell_request){.pointers = pointers, .bytes = bytes, .size_class = pinned_size_class(bytes)};
}

size_t pinned_span_pages(const struct cell_request *request) {
  if (request->new_pages) return request->new_pages;
  if (request->size_class == CLASSES) return pages_for(request->bytes);
  return min_size(pages_for((size_t)cell_sizes[request->size_class] * SPAN_CELLS), SMALL_SPAN_PAGES);
}

/* Returns span->cells or more if there is none. */
static size_t first_free_cell(const struct span *span) {
  for (size_t i = 0; i < CELL_WORDS; i++)
    if (~span->taken[i]) return i * 64 + lowest_bit(~span->taken[i]);
  return SPAN_CELLS;
}

/* Sets `cells` to those that reach into any of the pages, of which there is a bit each. */
static void cells_in_pages(const struct span *span, uint32_t pages, uint64_t *cells) {
  memset(cells, 0, CELL_WORDS * sizeof *cells);
  for (; pages; pages &= pages - 1) {
    size_t offset = lowest_bit(pages) * PAGE_SIZE, first = offset / span->cell_bytes;
    size_t end = min_size(divide_up(offset + PAGE_SIZE, span->cell_bytes), span->cells);
    for (size_t i = first / 64; i * 64 < end; i++)
      cells[i] |= low_bits(end - i * 64) & ~low_bits(first - min_size(first, i * 64));
  }
}

/* A full span goes on no list. */
static void list_span(struct span *span) {
  bool has_room = first_free_cell(span) < span->cells;
  span->listed = 0;
  if (!has_room && !span->absent) return;
  struct span **lists = (has_room ? with_room : with_absent_pages)[span_holds_pointers(span)];
  struct span **list = &lists[pinned_size_class(span->cell_bytes)];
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
  list_span(span);
}

bool pinned_take_listed_cell(struct cell_request *request) {
  if (!pinned_has_listed_cell(request)) return false;
  take_cell(request, *list_for(request));
  pinned_unlist_if_full(request);
  return true;
}

/* The pages come back as those of a new span do: writable, and with no object that a cycle has seen. */
static bool restore_span(struct cell_request *request) {
  struct span **list = &with_absent_pages[request->pointers][request->size_class], *span = *list;
  if (!budget_take(count_bits(span->absent))) return false;
  *list = span->next;
  for (uint32_t pages = span->absent; pages; pages &= pages - 1)
    pages_populate(page_after(page_of(span->start), lowest_bit(pages)), 1, &object_frames);
  uint64_t cells[CELL_WORDS];
  cells_in_pages(span, span->absent, cells);
  for (size_t i = 0; i < CELL_WORDS; i++) span->taken[i] &= ~cells[i];
  request->new_pages = count_bits(span->absent);
  span->absent = 0;
  take_cell(request, span);
  list_span(span);
  return true;
}

bool pinned_take_new_span(struct cell_request *request) {
  size_t pages = pinned_span_pages(request);
  bool shared = request->size_class < CLASSES;
  if (shared && with_absent_pages[request->pointers][request->size_class]) return restore_span(request);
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
  if (!young_cells) young_cells = true; /* after valid: a sweep that cleared it meanwhile sees the cell */
  return cell_object(request->span, request->cell);
}

void *pinned_object_around(uintptr_t address) {
  const struct span *span = span_of(address);
  if (!span) return NULL;
  size_t cell = cell_index(span, address);
  return cell < span->cells && cell_is(span->valid, cell) ? cell_object(span, cell) : NULL;
}

bool pinned_has_young_cells(void) { return young_cells; }
void pinned_allocate_marked(bool marked) { born_marked = marked; }

void pinned_begin_sweep(void) {
  sweeps++;
  young_cells = false;
  memset(with_room, 0, sizeof with_room);
  memset(with_absent_pages, 0, sizeof with_absent_pages);
}

/* Those of a shared span that have a frame and that no object needs. */
static uint32_t empty_pages(const struct span *span, const uint64_t *in_use) {
  uint32_t empty = 0;
  for (size_t page = 0; page < span->pages; page++) {
    uint64_t cells[CELL_WORDS], any = 0;
    cells_in_pages(span, 1U << page, cells);
    for (size_t i = 0; i < CELL_WORDS; i++) any |= cells[i] & in_use[i];
    if (!any && page * PAGE_SIZE < span->cells * span->cell_bytes) empty |= 1U << page;
  }
  return empty & ~span->absent & ~span_extension_pages(span);
}

bool pinned_sweep_span(struct span *span, struct sweep_totals *totals) {
  uint64_t in_use[CELL_WORDS], any = 0;
  cells_in_pages(span, span->absent, in_use);
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t dead = span->valid[i];
    dead &= ~span->marked[i];
    if (dead) span->valid[i] &= ~dead;
    span->taken[i] &= ~dead;
    span->old[i] = span->valid[i] & span->marked[i];
    any |= in_use[i] = span->taken[i] & ~in_use[i];
    totals->live_bytes += count_bits(span->marked[i]) * span->cell_bytes;
    freed_bytes += count_bits(dead) * span->cell_bytes;
  }
  bool listed = span->listed == sweeps;
  if (!any) {
    if (!listed) memset(span->taken, 0, sizeof span->taken);
    return !listed;
  }
  bool has_room = first_free_cell(span) < span->cells;
  if (has_room && !listed) span->leaving = empty_pages(span, in_use);
  totals->kept_bytes += (span->pages - count_bits(span->absent | span->leaving)) * PAGE_SIZE;
  if (!listed && !span->leaving) list_span(span);
  return span->leaving;
}

void pinned_pages_released(struct span *span) {
  if (!span->leaving) {
    span_destroy(span);
    return;
  }
  uint64_t cells[CELL_WORDS];
  cells_in_pages(span, span->leaving, cells);
  for (size_t i = 0; i < CELL_WORDS; i++) span->taken[i] |= cells[i];
  budget_give(count_bits(span->leaving));
  counter_add(&span_pages_released, count_bits(span->leaving));
  span->absent |= span->leaving;
  span->leaving = 0;
  list_span(span);
}

uint64_t pinned_freed_bytes(void) { return freed_bytes; }
