#include "index.h"
#include "gc/cycle/room.h"
#include "gc/heap/budget.h"
#include "gc/mutator/mutator.h"

enum {
  FRAME_ENTRIES = PAGE_SIZE / sizeof(size_t),
  /* The index may take a third of the heap, and the page tables over it stay. */
  PAGES_PER_LASTING_FRAME = 1024,
  INSERTION_SORT_ENTRIES = 12,
};

struct index live_index;

static struct side_table table;
static struct spinlock table_lock;     /* a leaf */
static _Atomic size_t covered_entries; /* sequentially consistent: who sees it rise sees the page mapped */

static _Atomic size_t paid_frames;
static struct { _Alignas(CACHE_LINE) size_t entries; } credit[MAX_CPUS]; /* paid for, and not yet used */

void index_start_up(void) {
  live_index.entries = side_table_create(&table, budget_capacity() * PAGE_SIZE, false);
  if (!budget_take(budget_capacity() / PAGES_PER_LASTING_FRAME + 1))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the index's page tables");
}

static bool try_pay(void *unused) {
  (void)unused;
  size_t *entries = &credit[cpu_index()].entries;
  if (*entries) return true;
  if (!budget_take(1)) return false;
  paid_frames++;
  *entries = FRAME_ENTRIES;
  return true;
}

void *index_allocate(struct shape shape, size_t bytes) {
  for (;;) {
    void *object = allocate_with_forwarding_word(shape, bytes);
    size_t *entries = &credit[cpu_index()].entries;
    if (!object) return NULL;
    if (LIKELY(*entries) || try_pay(NULL)) {
      --*entries;
      return object;
    }
    /* The object is dropped, since no cycle may find one alive that has not paid. */
    if (!cycle_make_room(try_pay, NULL)) return NULL;
  }
}

void index_add(size_t object) {
  size_t at = atomic_fetch_add_explicit(&live_index.count, 1, memory_order_relaxed);
  if (UNLIKELY(at >= covered_entries)) {
    spin_lock(&table_lock);
    side_table_cover(&table, (at + 1) * sizeof(size_t));
    covered_entries = table.pages * FRAME_ENTRIES;
    spin_unlock(&table_lock);
  }
  live_index.entries[at] = object;
}

static void insertion_sort(size_t *first, const size_t *end) {
  for (size_t *next = first; next < end; next++) {
    size_t entry = *next, *place = next;
    for (; place > first && place[-1] > entry; place--) *place = place[-1];
    *place = entry;
  }
}

/* MSD radix exchange, in place, of entries that agree above `bit`. It recurses once for each bit at most. */
static HOT_LOOP void radix_sort(size_t *first, size_t *end, size_t bit) { /* NOLINT(misc-no-recursion) */
  for (; bit && end - first > INSERTION_SORT_ENTRIES; bit /= 2) {
    size_t *low = first, *high = end;
    for (;;) {
      while (low < high && !(*low & bit)) low++;
      while (low < high && high[-1] & bit) high--;
      if (low == high) break;
      size_t entry = *low;
      *low++ = *--high;
      *high = entry;
    }
    radix_sort(first, low, bit / 2);
    first = low;
  }
  insertion_sort(first, end);
}

void index_sort(size_t *entries, size_t count) {
  size_t top_bit = 1;
  while (2 * top_bit < marked.words) top_bit *= 2;
  radix_sort(entries, entries + count, top_bit);
}

void index_discard(size_t live_objects) {
  side_table_shrink(&table, 0);
  live_index.count = covered_entries = 0;
  size_t entries = live_objects;
  for (unsigned i = 0; i < cpu_count(); i++) entries += credit[i].entries;
  size_t frames = divide_up(entries, FRAME_ENTRIES);
  budget_give(paid_frames - frames);
  paid_frames = frames;
}
