/* What the tests of minor and major cycles share. They run on one CPU, where a cycle advances only when the
 * test says so. They take for granted only that a roomy heap plans minor cycles, that many pages with little
 * on them move, and that full pages stay. */
#pragma once
#include "gc/cycle/kinds.h"
#include "gc/heap/budget.h"
#include "gc/mark/markbits.h"
#include "gc/mutator/work.h"
#include "tests/heap.h"

enum { SPARSE_NODES = 1200, SPARSE_GARBAGE = 12, PAGE_NODES = PAGE_SIZE / sizeof(struct node) };

static inline const char *kind_name(enum cycle_kind kind) { return kind == CYCLE_MINOR ? "minor" : "major"; }

/* Safepoint. The least piece of work, done as another CPU would while this thread runs. So a pause that the
 * cycle comes to waits for the next safepoint, and no clock decides where the cycle stands. */
static inline void step(void) {
  if (this_cpu()->awaited)
    mutator_answer_poll();
  else
    work_slice(0);
}

/* Safepoint. Returns how many steps that took. */
static inline uint64_t step_past(const char *event) {
  uint64_t steps = 0;
  awaited_event = event;
  gc_listen(watch_for_event, NULL);
  for (; awaited_event && cycle_in_progress(); steps++) step();
  gc_listen(NULL, NULL);
  if (awaited_event) bellows_fail(BELLOWS_WRONG_RESULT, "the cycle has ended without a %s", event);
  return steps;
}

/* Safepoint. Returns after Mark Start, with nothing marked. */
static inline void begin_cycle(enum cycle_kind kind) {
  if (cycle_in_progress()) bellows_fail(BELLOWS_WRONG_RESULT, "a cycle has begun unasked");
  cycle_request_kind(kind, "Test");
  step_past(PAUSE_MARK_START);
  if (!marked.ages || marking_is_minor() != (kind == CYCLE_MINOR))
    bellows_fail(BELLOWS_WRONG_RESULT, "the collector has not planned a %s cycle", kind_name(kind));
}

/* Safepoint. */
static inline void run_cycle(enum cycle_kind kind) {
  begin_cycle(kind);
  finish_cycle();
}

/* Safepoint. Leaves no garbage, and all objects old. */
static inline void make_all_old(void) {
  finish_cycle();
  do cycle_await(cycle_request_kind(CYCLE_MAJOR, "Test"));
  while (kinds_next() != CYCLE_MINOR);
}

/* Safepoint. Allocates during a cycle, without paying for it in slices. */
static inline void *new_unpaid(const struct gc_type *type, size_t length) {
  this_cpu()->slices_owed = 0;
  return gc_alloc(type, length, 0);
}

/* Safepoint. */
static inline struct node *new_late_node(uint64_t number) {
  struct node *node = new_unpaid(&node_type, 0);
  node->number = number;
  return node;
}

/* Safepoint. A list that the next cycle moves. It shares no page with other objects. */
static inline struct node *new_sparse_list(void) {
  GC_SCOPE;
  gc_new_bytes(PAGE_SIZE);
  struct node **list = gc_root(NULL);
  for (uint64_t number = 0; number < SPARSE_NODES; number++) {
    gc_new_bytes((SPARSE_GARBAGE + number % 3) * sizeof(struct node));
    struct node *node = new_node(number);
    node->next = *list;
    *list = node;
  }
  gc_new_bytes(PAGE_SIZE);
  return *list;
}

static inline bool has_moved_whole(struct node *list, uintptr_t was_at) {
  return (uintptr_t)list != was_at && list_is_whole(list, SPARSE_NODES);
}

/* Safepoint. Makes a root in the caller's scope. An object that is made between two calls lies in full pages,
 * which stay. */
static inline void pad(void) { gc_root(new_list(12 * (uint64_t)PAGE_NODES, 0)); }

static inline struct page_state state_of(const void *address) {
  return page_state(page_of((uintptr_t)address));
}
static inline bool is_old(const void *object) {
  return page_age(space_page_index(&moving, (uintptr_t)object)) == AGE_OLD;
}

/* Takes all that the budget has left, as a heap that is full would. */
static inline size_t exhaust_budget(void) {
  size_t taken = 0;
  while (budget_take(1)) taken++;
  return taken;
}
