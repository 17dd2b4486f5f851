/* Lists for the collector's tests, and a way to run a cycle a slice at a time. */
#pragma once
#include "gc/cycle/cycle.h"
#include "gc/mutator/mutator.h"
#include "tap.h"
#include <bellows/gc.h>

struct node {
  gc_header header;
  struct node *next, *side;
  uint64_t number;
};
static const struct gc_type node_type = GC_TYPE(struct node, next, side);

/* Safepoint. */
static inline struct node *new_node(uint64_t number) {
  struct node *node = gc_new(&node_type);
  node->number = number;
  return node;
}

/* Safepoint. */
static inline struct node *new_pinned_node(uint64_t number) {
  struct node *node = gc_alloc(&node_type, 0, GC_PINNED);
  node->number = number;
  return node;
}

static inline struct node *node_at(struct gc_array *all, size_t index) { return gc_load(all, items[index]); }

/* Safepoint. Nodes numbered count - 1 down to 0, each allocated after `garbage` dead ones. */
static inline struct node *new_list(uint64_t count, unsigned garbage) {
  GC_SCOPE;
  struct node **head = gc_root(NULL);
  for (uint64_t number = 0; number < count; number++) {
    for (unsigned i = 0; i < garbage; i++) new_node(UINT64_MAX);
    struct node *node = new_node(number);
    gc_store(node, next, *head);
    *head = node;
  }
  return *head;
}

static inline bool list_is_whole(struct node *node, uint64_t count) {
  for (; node; node = gc_load(node, next))
    if (node->number != --count) return false;
  return count == 0;
}

/* ---- On one CPU, a cycle advances only as the thread lends it slices. ---- */

static const char *awaited_event;

static inline void watch_for_event(const struct gc_event *event, void *unused) {
  (void)unused;
  if (awaited_event && event->name && strcmp(event->name, awaited_event) == 0) awaited_event = NULL;
}

/* Safepoint. Advances the cycle in progress, or a new full one, until it reports this pause or phase. */
static inline void advance_past(const char *event) {
  awaited_event = event;
  gc_listen(watch_for_event, NULL);
  if (!cycle_in_progress()) cycle_request("Test");
  while (awaited_event) mutator_work_slice();
  gc_listen(NULL, NULL);
}

/* Safepoint. */
static inline void finish_cycle(void) {
  while (cycle_in_progress()) mutator_work_slice();
}
