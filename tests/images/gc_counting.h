/* Epochs and rings, for the tests of the collectors that count references. */
#pragma once
#include "tests/heap.h"
#include <threads.h>

enum { RING = 100 };

/* Safepoint. Unlike gc_collect, an epoch may leave garbage cycles. */
static inline void epoch(void) { cycle_run_whole("Test"); }

/* Safepoint. Returns what one epoch adds to a counter. */
static inline uint64_t in_an_epoch(const char *counter) {
  uint64_t before = counter_value(counter);
  epoch();
  return counter_value(counter) - before;
}

/* Safepoint. */
static inline struct node *new_ring(uint64_t count) {
  struct node *first = new_list(count, 0), *last = first;
  while (gc_load(last, next)) last = gc_load(last, next);
  gc_store(last, next, first);
  return first;
}

static inline bool ring_is_whole(struct node *node, uint64_t count) {
  struct node *first = node;
  for (uint64_t i = 0; i < count; i++, node = gc_load(node, next))
    if (gc_load(node, next)->number != (node->number + count - 1) % count) return false;
  return node == first;
}

static atomic_bool finished;

/* The only pointer to the live ring moves from one new holder to the next, and no root has it at a safepoint.
 * A view can miss it in both, so only snooping keeps the ring. */
static inline int churn(void *unused) {
  (void)unused;
  GC_SCOPE;
  struct node **holder = gc_root(new_node(0)), **doomed = gc_root(NULL);
  gc_store(*holder, next, new_ring(RING));
  for (unsigned step = 0; !finished; step++) {
    struct node *fresh = new_node(0);
    gc_store(fresh, next, gc_load(gc_load(*holder, next), next));
    gc_store(*holder, next, NULL);
    *holder = fresh;
    if (step % 16 == 0) *doomed = new_ring(4);
    if (step % 64 == 0 && !ring_is_whole(gc_load(*holder, next), RING)) return false;
    if (step % 16 == 0) thrd_yield();
  }
  return ring_is_whole(gc_load(*holder, next), RING);
}
