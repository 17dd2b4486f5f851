#include "pool.h"
#include "gc/heap/budget.h"
#include <mm/tlb.h>

enum {
  BATCH_PAGES = 256, /* mapped or unmapped for one hold of the lock */
  AHEAD_PAGES = 32,
  SEARCHES = 16,
  RESERVE_PAGES = 16,
  ENTRIES_PER_PAGE_TABLE = 512,
};
#define LARGEST_TABLE_BYTES (UINT64_C(16) << 30)

struct heap heap = {.unswept = SIZE_MAX};
struct page_tables page_tables;

static uint64_t *free_pages, *absent_pages; /* an absent page is a free one without a frame */
static size_t search_from[SEARCHES + 1];    /* no run of that many free pages starts lower */
static size_t highest_search;               /* bounds those, so that a sweep lowers them only once */
static _Atomic size_t most_pages = SIZE_MAX;
static atomic_bool has_reserve;
static _Thread_local bool may_use_reserve;

static struct prepaid {
  struct side_table table;
  size_t bits_per_page;
} prepaid[7];
static size_t prepaid_count;

static size_t prepaid_bytes(const struct prepaid *own, size_t pages) {
  return divide_up(pages * own->bits_per_page, 64) * sizeof(uint64_t);
}

static void *create_prepaid(size_t bits_per_page) {
  struct prepaid *own = &prepaid[prepaid_count++];
  own->bits_per_page = bits_per_page;
  return side_table_create(&own->table, prepaid_bytes(own, space_max_pages()), true);
}

/* Adds free pages at the top, paid for but not mapped. */
static bool extend(size_t pages) {
  if (!space_extend(pages)) return false;
  size_t first = heap.extent;
  for (struct prepaid *own = prepaid; own < prepaid + prepaid_count; own++)
    side_table_cover(&own->table, prepaid_bytes(own, first + pages));
  bits_assign(free_pages, first, first + pages, true);
  heap.extent = first + pages; /* pairs with cell_around */
  return true;
}

static bool map_pages(size_t first, size_t pages) {
  if (heap.mapped + pages > most_pages || !(first < heap.extent ? budget_take(pages) : extend(pages)))
    return false;
  if (!pages_populate(page_of(page_start(first)), pages, &object_frames)) panic("a prepaid frame is missing");
  bits_assign(absent_pages, first, first + pages, false);
  heap_count(&heap.mapped, pages);
  return true;
}

void pool_start(void) {
  heap.blocks = create_prepaid(8 * sizeof *heap.blocks);
  page_tables = (struct page_tables){.with_client_kind = create_prepaid(1),
                                     .uncollectable = create_prepaid(1),
                                     .dirty = create_prepaid(1),
                                     .freed = create_prepaid(MOST_CELLS)};
  free_pages = create_prepaid(1);
  absent_pages = create_prepaid(1);
  /* Page 0 stays out of use: programs hold the heap's base as a bound, and lists end with 0. */
  if (!extend(1) || !map_pages(1, AHEAD_PAGES))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has no room for its first pages");
  budget_give(1);
  bits_assign(free_pages, 0, 1, false);
  bits_assign(absent_pages, 0, 1, true);
}

/* Gives back the frames of the highest free pages outside [keep, keep_end). */
static bool release(size_t most, size_t keep, size_t keep_end) {
  page_t pages[BATCH_PAGES];
  size_t count = 0;
  most = min_size(most, BATCH_PAGES);
  for (size_t word = divide_up(heap.extent, 64); word-- && count < most;) {
    for (uint64_t bits = free_pages[word] & ~absent_pages[word]; bits && count < most; bits &= bits - 1) {
      size_t page = word * 64 + lowest_bit(bits);
      if (page >= keep && page < keep_end) continue;
      bits_assign(absent_pages, page, page + 1, true);
      pages[count] = page_of(page_start(page));
      pages_protect_unflushed(pages[count++], 1, ACCESS_NONE);
    }
  }
  if (!count) return false;
  tlb_shootdown();
  for (size_t i = 0; i < count; i++) pages_release(pages[i], 1, &object_frames);
  budget_give(count);
  heap_count(&heap.mapped, -count);
  return true;
}

/* The run may reach beyond the extent. */
static size_t find_run(size_t pages) {
  size_t extent = heap.extent, first = search_from[min_size(pages, SEARCHES)];
  for (;;) {
    first = bits_next_set(free_pages, first, extent);
    size_t end = min_size(first + pages, extent), taken = bits_next_clear(free_pages, first, end);
    if (taken == end) break;
    first = taken;
  }
  if (pages <= SEARCHES) search_from[pages] = first;
  highest_search = max_size(highest_search, first);
  return first;
}

/* Maps from `first`, which is absent, towards `end`, and a little further if it can. */
static bool map_some(size_t first, size_t end) {
  size_t needed = min_size(end - first, BATCH_PAGES), pages = max_size(needed, AHEAD_PAGES);
  if (first < heap.extent)
    pages = bits_next_clear(absent_pages, first, min_size(first + pages, heap.extent)) - first;
  return map_pages(first, pages) || (needed < pages && map_pages(first, needed));
}

static size_t affordable_pages(void) {
  size_t unspent = budget_limit() - min_size(budget_held(), budget_limit());
  size_t beyond_holes = unspent - min_size(heap.extent - heap.mapped, unspent);
  return heap.mapped + unspent - budget_shares(beyond_holes - budget_shares(beyond_holes));
}

void pool_open_reserve(bool open) {
  has_reserve = true;
  may_use_reserve = open;
}

static bool would_take_reserve(size_t pages, size_t (*limit)(void)) {
  return has_reserve && !may_use_reserve && heap.used + pages + RESERVE_PAGES > limit();
}

enum pool_answer pool_take(size_t pages, size_t *first) {
  if (would_take_reserve(pages, pool_limit)) return POOL_REFUSED;
  size_t start = find_run(pages), end = start + pages;
  size_t absent = bits_next_set(absent_pages, start, min_size(end, heap.extent));
  if (UNLIKELY(absent < end)) {
    if (heap.used + pages > pool_limit() || end > space_max_pages()) return POOL_REFUSED;
    return map_some(absent, end) || release(BATCH_PAGES, start, end) ? POOL_AGAIN : POOL_REFUSED;
  }
  bits_assign(free_pages, start, end, false);
  heap_count(&heap.used, pages);
  *first = start;
  return POOL_TAKEN;
}

void pool_give(size_t first, size_t pages) {
  for (size_t page = first; page < first + pages; page++)
    atomic_store_explicit(&heap.blocks[page].form, BLOCK_FREE, memory_order_relaxed);
  bits_assign(free_pages, first, first + pages, true);
  heap_count(&heap.used, -pages);
  size_t lowest = first - min_size(first, SEARCHES);
  if (highest_search <= lowest) return;
  highest_search = lowest;
  for (size_t i = 1; i <= SEARCHES; i++) search_from[i] = min_size(search_from[i], lowest);
}

size_t pool_limit(void) { return min_size(affordable_pages(), most_pages); }

void pool_set_limit(size_t pages) { most_pages = pages; }

bool pool_trim(size_t pages) {
  spin_lock(&heap.lock);
  bool gave = heap.mapped > pages && release(heap.mapped - pages, 0, 0);
  spin_unlock(&heap.lock);
  return gave;
}

bool pool_page_is_absent(size_t page) { return bits_test(absent_pages, page); }

void *pool_create_table(struct side_table *table) {
  return side_table_create(table, min_size(budget_capacity() * PAGE_SIZE, LARGEST_TABLE_BYTES), true);
}

bool pool_grow_table(struct side_table *table, size_t bytes) {
  size_t missing = side_table_missing(table, bytes), pages = table->pages + missing;
  if (!missing) return true;
  if (pages > table->max_pages || would_take_reserve(missing, affordable_pages)) return false;
  size_t page_tables_due = pages / ENTRIES_PER_PAGE_TABLE - table->pages / ENTRIES_PER_PAGE_TABLE;
  while (!budget_take(missing + page_tables_due))
    if (!pool_trim(0)) return false;
  side_table_cover(table, bytes);
  return true;
}
