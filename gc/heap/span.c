#include "span.h"
#include "budget.h"
#include "side_table.h"

enum {
  /* Holes can make a slot's extent exceed its pages in use. */
  EXTENT_PER_CAPACITY = 16,
  /* Per page of extent: two page-table entries, a snapshot entry and a status. */
  EXTENT_PER_TABLE_FRAME = 128,
  /* Smaller requests search apart from larger ones, which skip the holes that they could use. */
  SMALL_REQUEST_PAGES = 16,
};

struct area {
  uintptr_t base;
  _Atomic size_t extent;
  size_t search_from[2];
  _Atomic uint32_t *span_numbers; /* for each page: its span's index plus 1, or 0 */
  struct side_table numbers_table;
};

struct spinlock spans_lock;
struct span *span_table;

static struct area areas[2];
static struct side_table descriptors, extensions;
static size_t span_extension, cell_extension; /* bytes */
static _Atomic size_t descriptor_count;
static struct span *unused_descriptors;

static struct area *area_for(bool pointers) { return &areas[!pointers]; }

size_t span_count(void) { return descriptor_count; }
size_t spans_pinned_extent(void) { return area_for(true)->extent; }

size_t spans_max_extent(void) {
  return min_size(EXTENT_PER_CAPACITY * budget_capacity(), SLOT_SIZE / PAGE_SIZE);
}

void spans_start(void) {
  span_table = side_table_create(&descriptors, budget_capacity() * sizeof(struct span), true);
  for (size_t i = 0; i < 2; i++) {
    slot_set_account(SLOT_PINNED + i, &table_frames);
    areas[i].base = SLOT_ADDRESS(SLOT_PINNED + i);
    areas[i].span_numbers =
        side_table_create(&areas[i].numbers_table, spans_max_extent() * sizeof(uint32_t), true);
  }
}

void *spans_extend(size_t span_bytes, size_t cell_bytes) {
  span_extension = span_bytes;
  cell_extension = cell_bytes;
  return side_table_create(&extensions, budget_capacity() * span_bytes, true);
}

struct span *span_of(uintptr_t address) {
  size_t slot = address / SLOT_SIZE - SLOT_PINNED, page = address % SLOT_SIZE / PAGE_SIZE;
  if (slot >= 2 || page >= areas[slot].extent) return NULL;
  uint32_t number = areas[slot].span_numbers[page];
  return number ? &span_table[number - 1] : NULL;
}

/* Next fit, starting again from the bottom after each sweep. The run may reach beyond the extent. */
static size_t find_hole(const struct area *area, size_t first, size_t pages) {
  for (size_t page = first; page < first + pages && page < area->extent;) {
    uint32_t number = atomic_load_explicit(&area->span_numbers[page], memory_order_relaxed);
    if (!number) {
      page++;
      continue;
    }
    const struct span *span = &span_table[number - 1];
    first = page = (span->start - area->base) / PAGE_SIZE + span->pages;
  }
  return first;
}

static size_t extent_frames(size_t extent) { return divide_up(extent, EXTENT_PER_TABLE_FRAME); }

/* Release pairs with span_of: who finds the span sees its fields. */
static void number_pages(struct area *area, const struct span *span, uint32_t number) {
  _Atomic uint32_t *numbers = area->span_numbers + (span->start - area->base) / PAGE_SIZE;
  for (size_t i = 0; i < span->pages; i++) atomic_store_explicit(&numbers[i], number, memory_order_release);
}

struct span *span_create(bool pointers, size_t pages, size_t cell_bytes) {
  struct area *area = area_for(pointers);
  size_t *search_from = &area->search_from[pages > SMALL_REQUEST_PAGES];
  size_t first = find_hole(area, *search_from, pages), extent = max_size(area->extent, first + pages);
  size_t descriptor_bytes = (descriptor_count + !unused_descriptors) * sizeof(struct span);
  size_t extension_bytes = (descriptor_count + !unused_descriptors) * span_extension;
  if (extent > spans_max_extent() ||
      !budget_take(pages + extent_frames(extent) - extent_frames(area->extent) +
                   side_table_missing(&area->numbers_table, extent * sizeof(uint32_t)) +
                   side_table_missing(&descriptors, descriptor_bytes) +
                   side_table_missing(&extensions, extension_bytes)))
    return NULL;
  side_table_cover(&area->numbers_table, extent * sizeof(uint32_t));
  side_table_cover(&descriptors, descriptor_bytes);
  side_table_cover(&extensions, extension_bytes);
  struct span *span = unused_descriptors ? unused_descriptors : &span_table[descriptor_count++];
  if (unused_descriptors) unused_descriptors = span->next;
  span->start = area->base + first * PAGE_SIZE;
  span->pages = pages;
  span->cell_bytes = cell_bytes;
  span->cells = min_size(max_size(pages * PAGE_SIZE / (cell_bytes + cell_extension), 1), SPAN_CELLS);
  number_pages(area, span, (uint32_t)(span - span_table) + 1);
  area->extent = extent;
  *search_from = first + pages;
  return span;
}

uint32_t span_extension_pages(const struct span *span) {
  if (!cell_extension) return 0;
  size_t start = span->cells * span->cell_bytes;
  return (uint32_t)(low_bits(pages_for(start + span->cells * cell_extension)) & ~low_bits(start / PAGE_SIZE));
}

void span_destroy(struct span *span) {
  number_pages(area_for(span_holds_pointers(span)), span, 0);
  budget_give(span->pages - count_bits(span->absent));
  span->absent = 0;
  span->pages = 0;
  span->listed = 0;
  span->next = unused_descriptors;
  unused_descriptors = span;
}

void spans_prune(bool pointers) {
  struct area *area = area_for(pointers);
  if (area->extent) pages_prune(page_of(area->base), area->extent);
}

void spans_shrink(void) {
  for (struct area *area = areas; area < areas + 2; area++) {
    size_t extent = area->extent;
    while (extent && !atomic_load_explicit(&area->span_numbers[extent - 1], memory_order_relaxed)) extent--;
    budget_give(extent_frames(area->extent) - extent_frames(extent));
    area->extent = extent;
    area->search_from[0] = area->search_from[1] = 0;
  }
}
