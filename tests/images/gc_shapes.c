/* Shapes of heap that break markers, at the size given as an argument, and counters that wrap. */
#include "gc/cycle/room.h"
#include "gc/heap/space.h"
#include "tests/heap.h"
#include <stdlib.h>

static void test_list(uint64_t count) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(count, 0));
  gc_collect();
  tap_ok(list_is_whole(*list, count), "a list of %lu nodes", count);
}

static void test_array(uint64_t count) {
  struct empty {
    gc_header header;
  };
  static const struct gc_type empty_type = GC_TYPE(struct empty);
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(count));
  for (uint64_t i = 0; i < count; i++) gc_store(*array, items[i], gc_new(&empty_type));
  gc_collect();
  uint64_t in_order = 1;
  for (uint64_t i = 1; i < count; i++)
    in_order += (struct empty *)(*array)->items[i - 1] + 1 == (*array)->items[i];
  tap_equal(in_order, count, "an array of %lu pointers", count);
}

/* Marking follows `side` first, so every `next` waits on the mark stack. */
static void test_overflow(uint64_t count) {
  GC_SCOPE;
  struct node **spine = gc_root(NULL);
  for (uint64_t i = 0; i < count; i++) {
    struct node *node = new_node(i);
    node->side = *spine;
    *spine = node;
    gc_store(*spine, next, new_list(2, 0));
  }
  gc_collect();
  uint64_t whole = 0;
  for (const struct node *node = *spine; node; node = node->side) whole += list_is_whole(node->next, 2);
  tap_ok(whole == count && counter_value("mark_overflows"),
         "a comb of %lu teeth overflows the mark stack, and survives", count);
}

static void test_large_among_garbage(void) {
  GC_SCOPE;
  size_t limit = gc_stats().limit_bytes;
  uint64_t count = limit / 10 / sizeof(struct node);
  struct node **list = gc_root(new_list(count, 8));
  tap_ok(gc_alloc(&gc_bytes_type, limit / 4 * 3, GC_MAY_FAIL) && list_is_whole(*list, count),
         "a large allocation succeeds in a heap that is 90%% garbage");
}

static void test_address_reuse(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(1000, 1));
  size_t first_slot = moving.slot, returns = 0, whole = 0;
  for (size_t i = 0; i < 3 * MOVING_SLOTS; i++) {
    gc_collect();
    returns += moving.slot == first_slot;
    whole += list_is_whole(*list, 1000);
  }
  tap_ok(returns >= 2 && whole == 3 * MOVING_SLOTS, "every moving space is used three times");
}

static void test_hashes_wrap(void) {
  enum { COUNT = 300 };
  GC_SCOPE;
  struct node **list = gc_root(new_list(COUNT, 1));
  for (struct node *node = *list; node; node = node->next) node->number = gc_hash(node);
  gc_collect();
  size_t kept = 0;
  for (struct node *node = *list; node; node = node->next) kept += node->number == gc_hash(node);
  tap_equal(kept, COUNT, "hashes issued across the wrap of their counter stay the same");
}

static void test_tickets_wrap(void) {
  enum { TRIES = 5 };
  GC_SCOPE;
  size_t bytes = gc_stats().limit_bytes / 5 * 3;
  void **hog = gc_root(gc_alloc(&gc_bytes_type, bytes, 0));
  uint64_t waits = counter_value("allocation_waits"), refusals = 0;
  for (int i = 0; i < TRIES; i++) refusals += !gc_alloc(&gc_bytes_type, bytes, GC_MAY_FAIL);
  *hog = NULL;
  tap_ok(refusals == TRIES && counter_value("allocation_waits") >= waits + TRIES &&
             gc_alloc(&gc_bytes_type, bytes, GC_MAY_FAIL) && !cycle_has_waiters(),
         "waits for memory take their turns across the wrap of the tickets");
}

int main(int argc, char **argv) {
  uint64_t count = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
  test_list(count);
  test_array(count);
  test_overflow(count / 4);
  test_large_among_garbage();
  test_address_reuse();
  test_hashes_wrap();
  test_tickets_wrap();
  tap_ok(gc_stats().peak_bytes <= gc_stats().limit_bytes, "all within heap=");
  return tap_done();
}
