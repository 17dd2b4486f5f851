/* Under collector=refcount, logs borrow free memory. That must not make an allocation fail. */
#include "tests/heap.h"
#include <threads.h>

enum { ATTEMPTS = 8 };

static atomic_bool finished;
static _Atomic unsigned stores;

/* Has the whole array logged again as soon as an epoch has cleaned it. */
static int keep_dirty(void *root) {
  struct gc_array **array = root;
  for (; !finished; stores++) {
    gc_store(*array, items[0], *array);
    thrd_yield();
  }
  return 0;
}

int main(void) {
  size_t share = gc_stats().limit_bytes / 100 * 36, slots = share / sizeof(void *);
  struct gc_array **array = gc_global_root(gc_new_array(slots));
  for (size_t i = 0; i < slots; i++) gc_store(*array, items[i], *array);
  thrd_t writer;
  thrd_create(&writer, keep_dirty, array);
  unsigned granted = 0;
  for (int i = 0; i < ATTEMPTS; i++) {
    gc_collect();
    for (unsigned seen = stores; stores - seen < 2;) thrd_yield();
    granted += gc_alloc(&gc_bytes_type, share, GC_MAY_FAIL) != NULL;
  }
  finished = true;
  thrd_join(writer, NULL);
  tap_ok(counter_value("allocation_waits") > 0, "the array and its record leave no room for a third share");
  tap_equal(granted, ATTEMPTS, "the log gives way to an allocation that fits beside the live data");
  return tap_done();
}
