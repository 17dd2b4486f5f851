/* What mature= and count_bits= change. The arguments are "mature" or "count_bits", and that key's value. */
#include "gc_counting.h"
#include <stdlib.h>

/* Safepoint. Returns in which epoch from now a counter first rises, or 0 if it does not in 40. */
static unsigned epochs_until(const char *counter) {
  for (unsigned epochs = 1; epochs <= 40; epochs++)
    if (in_an_epoch(counter)) return epochs;
  return 0;
}

/* Safepoint. Returns a holder whose two fields are the only pointers into a ring. */
static struct node *new_held_ring(void) {
  GC_SCOPE;
  struct node **holder = gc_root(new_node(0));
  gc_store(*holder, next, new_ring(RING));
  gc_store(*holder, side, gc_load(*holder, next));
  return *holder;
}

static void test_waiting(unsigned wait) {
  GC_SCOPE;
  struct node **first = gc_root(new_ring(RING)), **second = gc_root(new_ring(3));
  gc_collect();
  uint64_t freed = counter_value("freed_in_cycles"), traced = counter_value("cycle_traced_objects");
  *first = NULL;
  for (unsigned i = 0; i < wait; i++, *second = NULL) epoch();
  tap_equal(counter_value("cycle_traced_objects"), traced, "nothing is traced for %u epochs", wait);
  tap_equal(in_an_epoch("freed_in_cycles"), RING, "the next frees the cycle");
  *second = NULL;
  tap_equal(in_an_epoch("freed_in_cycles"), 3, "and one that died an epoch later goes an epoch later");
  tap_equal(counter_value("freed_in_cycles") - freed, RING + 3, "none went early");
}

static void test_blinking(unsigned wait) {
  GC_SCOPE;
  struct node **holder = gc_root(new_held_ring());
  gc_collect();
  gc_store(*holder, side, NULL);
  tap_equal(in_an_epoch("recorded_candidates"), 1, "a lost reference makes a candidate");
  for (unsigned i = 1; i < wait; i++) epoch();
  gc_store(*holder, next, NULL);
  tap_equal(epochs_until("cycle_candidates"), wait + 1, "a second loss starts its wait again");

  *holder = new_held_ring();
  struct node **other = gc_root(new_node(0));
  gc_collect();
  gc_store(*holder, side, NULL);
  for (unsigned i = 0; i < wait; i++) epoch();
  gc_store(*other, next, gc_load(*holder, next));
  tap_equal(epochs_until("cycle_candidates"), 0, "a gain in its last epoch of waiting drops it");
  tap_ok(ring_is_whole(gc_load(*other, next), RING), "and its ring is kept");
}

/* Two candidates of one ring, an epoch apart: the first trial stops at the second. */
static void test_waiting_neighbour(unsigned wait) {
  GC_SCOPE;
  struct node **one = gc_root(new_ring(RING)), **other = gc_root(gc_load(*one, next));
  gc_collect();
  *other = NULL;
  epoch();
  *one = NULL;
  tap_equal(epochs_until("freed_in_cycles"), wait + 1, "a cycle goes when its last candidate has waited");
}

static void test_collect_waits_for_none(void) {
  gc_collect();
  size_t live = gc_stats().live_bytes;
  new_ring(RING);
  epoch();
  gc_collect();
  tap_equal(gc_stats().live_bytes, live, "gc_collect tries the candidates that are still waiting");
}

/* Safepoint. Makes the first `count` items point to `target`, and runs an epoch. */
static void refer(struct gc_array *array, size_t count, struct node *target) {
  for (size_t i = 0; i < array->length; i++) gc_store(array, items[i], i < count ? target : NULL);
  epoch();
}

static void test_sticking(size_t highest) {
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(highest + 2));
  gc_collect();
  size_t live = gc_stats().live_bytes;
  refer(*array, highest - 1, new_node(1));
  refer(*array, highest - 1, node_at(*array, 0));
  tap_equal(counter_value("stuck_counts"), 0, "%zu references do not stick, even if stored again",
            highest - 1);
  refer(*array, 0, NULL);
  tap_equal(gc_stats().live_bytes, live, "so the count frees their object");

  refer(*array, highest, new_node(2));
  tap_equal(counter_value("stuck_counts"), 1, "one more does");
  refer(*array, 0, NULL);
  epoch();
  tap_ok(gc_stats().live_bytes > live, "and the stuck count keeps its dead object");
  gc_collect();
  tap_ok(gc_stats().live_bytes == live && counter_value("freed_while_stuck") == 1, "until a backup trace");

  refer(*array, highest + 2, new_node(3));
  gc_collect();
  tap_equal(counter_value("repaired_counts"), 0, "a trace leaves a count stuck that is still too high");
  refer(*array, 1, node_at(*array, 0));
  new_list(1000, 0);
  tap_equal(node_at(*array, 0)->number, 3, "losing more references than it can hold frees nothing");
  gc_collect();
  tap_equal(counter_value("repaired_counts"), 1, "the next trace repairs it");
  refer(*array, 0, NULL);
  tap_equal(gc_stats().live_bytes, live, "and it frees its object again");
}

/* Each round leaves a list behind a stuck count, in all twice the heap. */
static void test_traces_come_unasked(size_t highest) {
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(highest));
  uint64_t freed = counter_value("freed_while_stuck"), waits = counter_value("allocation_waits");
  for (size_t bytes = 0; bytes < 2 * gc_stats().limit_bytes; bytes += 4000 * sizeof(struct node))
    refer(*array, highest, new_list(4000, 0));
  tap_ok(counter_value("freed_while_stuck") > freed, "traces run when stuck counts keep too much");
  tap_equal(counter_value("allocation_waits"), waits, "before memory is short");
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  unsigned value = (unsigned)atoi(argv[2]);
  if (strcmp(argv[1], "mature") == 0) {
    test_waiting(value);
    test_blinking(value);
    test_waiting_neighbour(value);
    test_collect_waits_for_none();
  } else {
    test_sticking(((size_t)1 << value) - 1);
    test_traces_come_unasked(((size_t)1 << value) - 1);
  }
  tap_equal(counter_value("stopped_recounts"), 0, "with no collection in a pause");
  return tap_done();
}
