/* What both Compressors leave behind. */
#include "gc/heap/budget.h"
#include "tests/heap.h"
#include <kernel/layout.h>

enum { NODES = 50000 };

static void test_order(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(NODES, 2));
  uintptr_t before = (uintptr_t)*list;
  uint64_t moved_before = gc_stats().moved_bytes;
  gc_collect();
  tap_ok((uintptr_t)*list / SLOT_SIZE != before / SLOT_SIZE, "to-space is another virtual range");
  tap_equal(gc_stats().moved_bytes - moved_before, NODES * sizeof(struct node),
            "every survivor is copied once");
  size_t adjacent = 0;
  for (const struct node *node = *list; node->next; node = node->next) adjacent += node->next + 1 == node;
  tap_equal(adjacent, NODES - 1, "they keep their order, with no gaps");
  tap_equal((uintptr_t)*list % SLOT_SIZE, (NODES - 1) * sizeof(struct node), "they start at the bottom");
  tap_equal(gc_stats().live_bytes, NODES * sizeof(struct node), "live_bytes is exact");

  moved_before = gc_stats().moved_bytes;
  gc_collect();
  tap_ok(gc_stats().moved_bytes - moved_before < PAGE_SIZE && list_is_whole(*list, NODES),
         "the dense prefix is remapped, not copied");
}

/* Arrays of every length up to several pages, so that headers, lengths and fields fall on each side of a
 * page's end. */
static void test_straddling(size_t lead_words) {
  enum { ARRAYS = 120 };
  GC_SCOPE;
  struct gc_array **all = gc_root(gc_new_array(ARRAYS));
  struct node **target = gc_root(new_node(7));
  gc_root(gc_new_array(lead_words));
  for (size_t i = 0; i < ARRAYS; i++) {
    gc_new_bytes(i * 24);
    struct gc_array *array = gc_new_array(i * i % 2100);
    for (size_t j = 0; j < array->length; j++) array->items[j] = j % 2 ? (void *)*target : (void *)array;
    (*all)->items[i] = array;
  }
  gc_collect();
  size_t straddlers = 0, wrong = 0;
  for (size_t i = 0; i < ARRAYS; i++) {
    struct gc_array *array = (*all)->items[i];
    straddlers += (uintptr_t)array / PAGE_SIZE != ((uintptr_t)&array->items[array->length] - 1) / PAGE_SIZE;
    wrong += array->length != i * i % 2100;
    for (size_t j = 0; j < array->length; j++)
      wrong += array->items[j] != (j % 2 ? (void *)*target : (void *)array);
  }
  tap_ok(straddlers > ARRAYS / 2 && !wrong, "%zu objects straddle pages, and all their pointers are fixed",
         straddlers);
}

/* An array whose header is the `offset`th word of to-space, after garbage that shifts it. */
static bool survives_at(size_t offset, size_t length) {
  GC_SCOPE;
  gc_collect();
  gc_new_array(3);
  gc_root(gc_new_array(offset - 2));
  struct gc_array **array = gc_root(gc_new_array(length));
  for (size_t i = 0; i < length; i++) (*array)->items[i] = *array;
  bool right = true;
  for (int round = 0; round < 2; round++) {
    gc_collect();
    right &= (uintptr_t)*array % SLOT_SIZE == offset * 8 && (*array)->length == length;
    for (size_t i = 0; i < length; i++) right &= (*array)->items[i] == *array;
  }
  return right;
}

static void test_edges(void) {
  tap_ok(survives_at(511, 600), "a header may be the last word of a page");
  tap_ok(survives_at(510, 5), "the fields may start on the next page");
  tap_ok(survives_at(500, 10), "an object may end exactly at the end of a page, and of the heap");
  tap_ok(survives_at(60, 2), "an object may end exactly at the end of a block");
  tap_ok(survives_at(512, 510), "an object may be a whole last page");
  tap_ok(survives_at(2, GC_LARGE_BYTES / 8 - 2), "the largest object that moves does so");
}

static void churn(void) {
  GC_SCOPE;
  gc_root(new_list(200000, 1));
  gc_root(gc_new_array(100000));
  gc_root(gc_alloc(&node_type, 0, GC_PINNED));
  gc_root(gc_new_bytes(1 << 20));
  for (int i = 0; i < 4; i++) new_list(100000, 0);
  gc_collect();
}

static void test_frames(void) {
  churn(); /* the first use of a table maps page tables that stay */
  gc_collect();
  size_t available = frames_available(), tables = table_frames.used;
  churn();
  gc_collect();
  tap_equal(gc_stats().live_bytes, 0, "an empty heap collects");
  tap_equal(object_frames.used, 0, "it holds no frame of objects or copies");
  tap_equal(table_frames.used, tables, "its side tables and page tables are gone");
  tap_equal(frames_available(), available, "every frame has come back");
  struct heap_sizes sizes = heap_sizes();
  tap_ok(sizes.peak_bytes <= sizes.limit_bytes, "heap= held");
  tap_ok(sizes.side_table_peak_bytes * 20 <= sizes.limit_bytes,
         "side tables took at most 5%% of it: %zu bytes", sizes.side_table_peak_bytes);
}

/* With 80% of the heap live, a copy beside the original could not fit. */
static void test_no_doubling(void) {
  GC_SCOPE;
  uint64_t count = gc_stats().limit_bytes / 10 * 8 / sizeof(struct node), moved_before;
  struct node **first = gc_root(new_node(0)), **list = gc_root(new_list(count, 0));
  gc_collect();
  *first = NULL;
  moved_before = gc_stats().moved_bytes;
  gc_collect();
  tap_ok(gc_stats().moved_bytes - moved_before == count * sizeof(struct node) && list_is_whole(*list, count),
         "80%% of the heap is copied within the heap");
}

int main(void) {
  test_order();
  for (size_t lead = 0; lead < 3; lead++) test_straddling(lead);
  test_edges();
  test_no_doubling();
  test_frames();
  return tap_done();
}
