#include "page_queue.h"
#include "gc/mutator/cycle_tables.h"
#include "markbits.h"

enum { QUEUES = 3 };

static struct side_table table;

static size_t table_bytes(size_t pages) { return divide_up(pages, 64) * QUEUES * sizeof(uint64_t); }

void page_queues_start_up(struct page_queue *first, struct page_queue *second, struct page_queue *third) {
  first->bits = side_table_create(&table, table_bytes(space_max_pages()), true);
  second->bits = first->bits + 1;
  third->bits = first->bits + 2;
}

void page_queues_cover(size_t pages) { side_table_cover_in_slices(&table, table_bytes(pages)); }
void page_queues_discard(void) { side_table_discard(&table); }

void page_queue_put(struct page_queue *queue, size_t page) {
  _Atomic uint64_t *word = &queue->bits[page / 64 * QUEUES];
  uint64_t bit = UINT64_C(1) << page % 64;
  if (!(*word & bit) && !(atomic_fetch_or(word, bit) & bit)) queue->count++;
}

/* A page that is put behind the last one taken waits for the next lap, and gathers more objects meanwhile. */
bool page_queue_take(struct page_queue *queue, size_t *page) {
  if (queue->count <= 0) return false;
  size_t first = marked.range.first / 64, end = divide_up(marked.range.end, 64);
  size_t from = atomic_load_explicit(&queue->search_from, memory_order_relaxed), at = from / 64;
  uint64_t ahead = ~low_bits(from % 64);
  for (size_t left = end - first + 1; left; left--, at++, ahead = UINT64_MAX) {
    if (at < first || at >= end) at = first, ahead = UINT64_MAX;
    _Atomic uint64_t *word = &queue->bits[at * QUEUES];
    for (uint64_t bits; (bits = *word & ahead);) {
      uint64_t bit = bits & -bits;
      if (!(atomic_fetch_and(word, ~bit) & bit)) continue;
      queue->count--;
      *page = at * 64 + lowest_bit(bit);
      atomic_store_explicit(&queue->search_from, *page + 1, memory_order_relaxed);
      return true;
    }
  }
  return false;
}
