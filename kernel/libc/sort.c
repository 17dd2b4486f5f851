/* qsort is an introsort: quicksort, which hands short ranges to insertion sort and those that split badly to
 * heapsort. It allocates nothing, and stays inside the array whatever the comparison answers. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { SHORT_RANGE = 12 };

struct order {
  size_t size;
  int (*compare)(const void *, const void *);
};

static bool less(const struct order *order, const char *a, const char *b) { return order->compare(a, b) < 0; }

/* By whole words where it can, because a marker may be reading an array of pointers. */
static void swap(const struct order *order, char *a, char *b) {
  typedef volatile uint64_t __attribute__((may_alias, aligned(1))) word;
  size_t size = order->size;
  for (; size >= sizeof(word); size -= sizeof(word), a += sizeof(word), b += sizeof(word)) {
    uint64_t held = *(word *)a;
    *(word *)a = *(word *)b;
    *(word *)b = held;
  }
  for (; size; size--, a++, b++) {
    char held = *a;
    *a = *b;
    *b = held;
  }
}

static void insertion_sort(const struct order *order, char *items, size_t count) {
  for (size_t i = 1; i < count; i++)
    for (char *at = items + i * order->size; at > items && less(order, at, at - order->size);
         at -= order->size)
      swap(order, at, at - order->size);
}

static void sift_down(const struct order *order, char *items, size_t count, size_t parent) {
  size_t size = order->size;
  for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
    if (child + 1 < count && less(order, items + child * size, items + (child + 1) * size)) child++;
    if (!less(order, items + parent * size, items + child * size)) return;
    swap(order, items + parent * size, items + child * size);
  }
}

static void heap_sort(const struct order *order, char *items, size_t count) {
  for (size_t i = count / 2; i--;) sift_down(order, items, count, i);
  while (--count) {
    swap(order, items, items + count * order->size);
    sift_down(order, items, count, 0);
  }
}

/* Splits around the median of three, and returns the index at which that ends up. */
static size_t partition(const struct order *order, char *items, size_t count) {
  size_t size = order->size;
  char *low = items + size, *middle = items + count / 2 * size, *high = items + (count - 1) * size;
  if (less(order, middle, low)) swap(order, middle, low);
  if (less(order, high, middle)) swap(order, high, middle);
  if (less(order, middle, low)) swap(order, middle, low);
  swap(order, items, middle);
  for (;; low += size, high -= size) {
    while (low <= high && less(order, low, items)) low += size;
    while (low <= high && less(order, items, high)) high -= size;
    if (low >= high) break;
    swap(order, low, high);
  }
  swap(order, items, high);
  return (size_t)(high - items) / size;
}

static void intro_sort(const struct order *order, char *items, size_t count, int splits_left) {
  while (count > SHORT_RANGE) {
    if (splits_left-- == 0) {
      heap_sort(order, items, count);
      return;
    }
    size_t pivot = partition(order, items, count);
    intro_sort(order, items + (pivot + 1) * order->size, count - pivot - 1, splits_left);
    count = pivot;
  }
  insertion_sort(order, items, count);
}

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
  if (count && size)
    intro_sort(&(struct order){size, compare}, items, count, 2 * (63 - __builtin_clzl(count)));
}

void *bsearch(const void *key, const void *items, size_t count, size_t size,
              int (*compare)(const void *, const void *)) {
  for (size_t low = 0, high = count; low < high;) {
    size_t middle = low + (high - low) / 2;
    const char *item = (const char *)items + middle * size;
    int side = compare(key, item);
    if (side == 0) return (void *)item;
    if (side < 0)
      high = middle;
    else
      low = middle + 1;
  }
  return NULL;
}
