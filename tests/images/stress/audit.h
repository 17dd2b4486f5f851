/* The comparison of the whole heap with the model. One thread makes it while no other mutates, though a cycle
 * may be running. It holds heap pointers in the twins, so a traversal has no safepoint. */
#pragma once
#include "shadow.h"

static uint64_t audit_number;

struct queue {
  struct twin *first, *last;
};

static void enqueue(struct queue *queue, struct twin *twin) {
  twin->next_in_queue = NULL;
  *(queue->first ? &queue->last->next_in_queue : &queue->first) = twin;
  queue->last = twin;
}

static struct twin *dequeue(struct queue *queue) {
  struct twin *twin = queue->first;
  if (twin) queue->first = twin->next_in_queue;
  return twin;
}

/* ---- The heap against the model ---- */

struct traversal {
  struct queue queue;
  size_t bytes_left;
  bool in_morgue;
};

/* False if the graph has reached its limit, and the edge to this new object is to be cut. */
static bool meet(struct traversal *traversal, struct value value) {
  struct twin *twin = twin_of(value.edge);
  if (twin && twin->met_in == audit_number) {
    EXPECT(twin->met_at == value.object, twin, "an object is at two addresses");
    return true;
  }
  check_value(value, SIZE_MAX);
  if (!twin) return true;
  EXPECT(traversal->in_morgue || !twin->dead, twin, "an object that was declared dead is reachable");
  if (twin->bytes > traversal->bytes_left) return false;
  traversal->bytes_left -= twin->bytes;
  twin->met_in = audit_number;
  twin->met_at = value.object;
  enqueue(&traversal->queue, twin);
  return true;
}

static void traverse(struct traversal *traversal, struct root *roots, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (!meet(traversal, read_root(&roots[i]))) write_root(&roots[i], (struct value){0});
  for (struct twin *twin; (twin = dequeue(&traversal->queue));) {
    struct value from = {twin->met_at, (edge_t)twin};
    for (size_t i = 0; i < twin->edge_count; i++)
      if (!meet(traversal, read_edge(from, i))) write_edge(from, i, (struct value){0});
  }
}

/* Also prunes the graph to `limit_bytes`. */
static void compare_all(size_t limit_bytes) {
  audit_number++;
  struct traversal traversal = {.bytes_left = limit_bytes};
  traverse(&traversal, shared_roots, SHARED_ROOTS);
  traversal.in_morgue = true;
  traverse(&traversal, morgue, MORGUE_ROOTS);
}

/* ---- Reachability in the model alone ---- */

static bool is_kept(edge_t edge) { return !twin_of(edge) || twin_of(edge)->kept_in == audit_number; }

static void keep(struct queue *queue, edge_t edge) {
  if (is_kept(edge)) return;
  twin_of(edge)->kept_in = audit_number;
  enqueue(queue, twin_of(edge));
}

/* With `strongly`, keeps what a collector must; otherwise all that the program might still be handed. */
static void keep_reachable(bool strongly) {
  audit_number++;
  struct queue queue = {0};
  for (size_t i = 0; i < SHARED_ROOTS; i++) keep(&queue, shared_roots[i].edge);
  for (size_t i = 0; i < MORGUE_ROOTS; i++) keep(&queue, morgue[i].edge);
  do {
    for (struct twin *twin; (twin = dequeue(&queue));)
      for (size_t i = 0; i < twin->edge_count && (!strongly || twin->kind < WEAK); i++)
        keep(&queue, twin->edges[i]);
    for (struct twin *twin = all_twins; twin; twin = twin->next) {
      if (!strongly && twin->awaits_finalizer) keep(&queue, (edge_t)twin);
      if (twin->kind == KEYED && is_kept((edge_t)twin) && is_kept(twin->edges[KEY]))
        keep(&queue, twin->edges[VALUE]);
    }
  } while (queue.first);
}

static void free_unreachable_twins(void) {
  keep_reachable(false);
  struct twin *kept = NULL;
  for (struct twin *twin = all_twins, *next; twin; twin = next) {
    next = twin->next;
    if (is_kept((edge_t)twin)) {
      twin->next = kept;
      kept = twin;
    } else {
      free(twin);
    }
  }
  all_twins = kept;
}

/* Safepoint. Once cycles find no more to finalize, all that the model cannot reach strongly must be gone.
 * Declaring it dead has the next comparison fail on any weak edge that still leads there. */
static inline void demand_deaths(bool with_finalizers) {
  for (bool finalized = true; finalized;) {
    finalized = false;
    /* What waits in the queue keeps other objects alive, so the cycle that counts begins with it empty. */
    while (with_finalizers && take_finalized().edge) continue;
    gc_collect();
    while (with_finalizers && take_finalized().edge) finalized = true;
  }
  keep_reachable(true);
  for (struct twin *twin = all_twins; twin; twin = twin->next) {
    if (is_kept((edge_t)twin)) continue;
    EXPECT(!twin->awaits_finalizer, twin, "an unreachable object was not finalized");
    twin->dead = true;
  }
}
