/* What sets collector=refcount apart. The argument names the mode that the keys have chosen: trial, young
 * (age_oriented=1) or trace (garbage_cycles=trace). */
#include "gc_counting.h"

enum { THREADS = 3, BUSY_EPOCHS = 30 };

static bool by_trial, age_oriented;

static void test_coalescing(void) {
  GC_SCOPE;
  struct node **pair = gc_root(new_list(2, 0)), **other = gc_root(new_node(7));
  gc_collect();
  for (int i = 0; i < 1000; i++) gc_store(*pair, side, i % 2 ? *other : *pair);
  tap_equal(in_an_epoch("logged_objects"), 1, "a thousand stores to an object log it once");
  *other = NULL;
  gc_store(*pair, next, NULL);
  tap_equal(in_an_epoch("freed_by_count"), 1, "the counts free what has lost its last reference");
  tap_equal(gc_load(*pair, side)->number, 7, "and keep what the last of those stores left");
}

static void test_store_to_root(void) {
  GC_SCOPE;
  struct registers {
    struct node *only;
  } *registers = gc_root_range(1, 0);
  struct node **holder = gc_root(new_node(0));
  gc_store(*holder, next, new_node(7));
  registers->only = gc_load(*holder, next);
  gc_collect();
  gc_store(registers, only, NULL);
  tap_equal(in_an_epoch("freed_by_count"), 0, "gc_store to a root takes no count from its old target");
  gc_free_root_range(registers);
}

static void test_young_garbage(void) {
  gc_collect();
  size_t live = gc_stats().live_bytes;
  new_list(RING, 0);
  tap_equal(in_an_epoch("freed_by_count"), age_oriented ? 0 : RING, "young garbage is %s",
            age_oriented ? "never counted" : "freed by its counts");
  tap_equal(gc_stats().live_bytes, live, "and is gone after one epoch");
}

static void test_old_cycle(void) {
  GC_SCOPE;
  gc_collect();
  size_t live = gc_stats().live_bytes;
  struct node **ring = gc_root(new_ring(RING));
  gc_collect();
  *ring = NULL;
  tap_equal(in_an_epoch("cycle_traced_objects"), 0, "a fresh candidate is not traced");
  tap_ok(gc_stats().live_bytes > live, "and counts alone do not free a cycle");
  tap_equal(in_an_epoch("freed_in_cycles"), by_trial ? RING : 0, "trial deletion %s",
            by_trial ? "frees it once the candidate is mature" : "is off");
  if (!by_trial) gc_collect();
  tap_equal(gc_stats().live_bytes, live, "the cycle is gone");
}

static void test_skipped_objects(void) {
  GC_SCOPE;
  struct node **live = gc_root(new_list(1000, 0)), **ring = gc_root(new_ring(2));
  gc_store(*ring, side, *live);
  struct node *leaf = (struct node *)gc_new_bytes(100);
  gc_store(gc_load(*ring, next), side, leaf);
  gc_collect();
  *ring = NULL;
  epoch();
  uint64_t counted = counter_value("freed_by_count");
  tap_equal(in_an_epoch("cycle_traced_objects"), 2, "trial deletion skips acyclic and known-live objects");
  tap_equal(counter_value("freed_by_count") - counted, 1, "what hangs from the cycle is freed by its count");
  tap_ok(list_is_whole(*live, 1000), "and the live list is kept");
}

static void test_lazy_candidate(void) {
  GC_SCOPE;
  struct node **holder = gc_root(new_node(0));
  gc_store(*holder, next, new_ring(RING));
  gc_store(*holder, side, gc_load(*holder, next));
  struct node **second = gc_root(new_node(0));
  gc_collect();
  gc_store(*holder, side, NULL);
  epoch();
  gc_store(*second, next, gc_load(*holder, next));
  tap_equal(in_an_epoch("cycle_candidates"), 0, "a candidate that gains a reference is dropped");
}

static void test_beside_mutators(void) {
  gc_collect();
  size_t live = gc_stats().live_bytes;
  const char *freeing = by_trial ? "freed_in_cycles" : "backup_traces";
  uint64_t before = counter_value(freeing);
  thrd_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) thrd_create(&threads[i], churn, NULL);
  for (int i = 0; i < BUSY_EPOCHS || counter_value(freeing) == before; i++) {
    thrd_yield();
    if (by_trial)
      epoch();
    else
      gc_collect();
  }
  finished = true;
  int whole = 0;
  for (int i = 0, result = 0; i < THREADS; i++, whole += result) thrd_join(threads[i], &result);
  tap_equal(whole, THREADS, "live cycles are kept while garbage ones are freed beside their threads");
  tap_equal(counter_value("stopped_recounts"), 0, "with no collection in a pause");
  gc_collect();
  tap_equal(gc_stats().live_bytes, live, "one gc_collect then frees all garbage");
}

/* Records of all these arrays would take more memory than the heap has left. */
static void test_full_log(void) {
  enum { SLOTS = 30000 };
  GC_SCOPE;
  struct gc_array **chain = gc_root(gc_new_array(2));
  struct node **old = gc_root(new_node(1)), **new = gc_root(new_node(2));
  size_t bytes = 0;
  do {
    struct gc_array *array = gc_new_array(SLOTS);
    gc_store(array, items[0], *chain);
    for (size_t i = 1; i < SLOTS; i++) gc_store(array, items[i], *old);
    *chain = array;
  } while ((bytes += SLOTS * sizeof(void *)) < gc_stats().limit_bytes / 10 * 6);
  gc_collect();
  struct gc_array *last = *chain;
  for (; gc_load(last, items[0]); last = gc_load(last, items[0])) gc_store(last, items[1], NULL);
  tap_equal(counter_value("log_overflows"), 1, "a log can overflow");
  gc_store(last, items[1], *new);
  *new = *old = NULL;
  epoch();
  new_list(10000, 0);
  for (last = *chain; gc_load(last, items[0]);) last = gc_load(last, items[0]);
  tap_equal(((struct node *)gc_load(last, items[1]))->number, 2, "and the stores after that are not lost");
  tap_ok(gc_stats().peak_bytes <= gc_stats().limit_bytes, "logs stay within heap=");
  *chain = NULL;
  epoch();
  tap_ok(gc_stats().live_bytes < SLOTS, "the counts are right again");
  tap_equal(counter_value("stopped_recounts"), 1, "after one recount");
}

int main(int argc, char **argv) {
  const char *mode = argc > 1 ? argv[1] : "trial";
  by_trial = strcmp(mode, "trace") != 0;
  age_oriented = strcmp(mode, "young") == 0;
  test_coalescing();
  test_store_to_root();
  test_young_garbage();
  test_old_cycle();
  if (by_trial) {
    test_skipped_objects();
    test_lazy_candidate();
  }
  test_beside_mutators();
  test_full_log();
  return tap_done();
}
