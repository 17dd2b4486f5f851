/* Marking old objects between minor cycles. Run with head_start=1, so that every minor cycle is followed by a
 * step. */
#include "gc/heap/pinned.h"
#include "gc/mark/grey.h"
#include "gc/mark/head_start.h"
#include "gc_generations.h"
#include <threads.h>

enum { LONG_NODES = 250000, HIDDEN_NODES = 3 * PAGE_NODES };

static bool is_marked(const void *object) {
  const struct span *span = span_of((uintptr_t)object);
  if (span) return cell_is(span->marked, cell_index(span, (uintptr_t)object));
  return bit_is_set(marked.markbits, word_index((uintptr_t)object, moving.base));
}

static struct node *last_of(struct node *node) {
  while (node->next) node = node->next;
  return node;
}

/* Safepoint. */
static void begin_step(void) {
  begin_cycle(CYCLE_MINOR);
  step_past("Pause Mark Ahead");
}

/* Safepoint. A step stops when the next cycle is asked for, and the cycles themselves then go on. */
static void stop_step_for(enum cycle_kind kind) {
  cycle_request_kind(kind, "Test");
  step_past("Concurrent Mark Ahead");
}

/* The only pointer to a short list moves from the far end of a long one into an object that the step has
 * scanned already. */
static void test_write_behind_the_marker(bool pinned, enum cycle_kind next) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(LONG_NODES, 0));
  struct node *hidden = new_list(HIDDEN_NODES, 0);
  last_of(*list)->side = hidden;
  pad();
  struct node **holder = gc_root(pinned ? new_pinned_node(0) : new_node(0));
  pad();
  make_all_old();
  begin_step();
  while (!is_marked(*holder)) step();
  struct node *last = last_of(*list);
  (*holder)->side = last->side;
  last->side = NULL;
  stop_step_for(next);
  bool was_missed = parked_pages.count > 0 && !is_marked((*holder)->side);
  finish_cycle();
  if (next == CYCLE_MINOR) run_cycle(CYCLE_MAJOR);
  tap_ok(was_missed && list_is_whole((*holder)->side, HIDDEN_NODES) && list_is_whole(*list, LONG_NODES),
         "a write to a marked %s object is seen when a %s cycle follows the step",
         pinned ? "pinned" : "moving", kind_name(next));
}

/* Safepoint. */
static uint64_t steps_of_major_marking(void) {
  begin_cycle(CYCLE_MAJOR);
  uint64_t steps = step_past("Concurrent Mark");
  finish_cycle();
  return steps;
}

static void test_little_is_left(void) {
  GC_SCOPE;
  struct node **head = gc_root(new_list(LONG_NODES, 0));
  make_all_old();
  uint64_t without = steps_of_major_marking();
  struct node *young = new_node(LONG_NODES);
  young->next = *head;
  *head = young;
  begin_cycle(CYCLE_MINOR);
  young = new_late_node(LONG_NODES + 1);
  young->next = *head;
  *head = young;
  finish_cycle();
  tap_ok(head_start_is_complete() && is_marked(last_of(*head)) && kinds_next() == CYCLE_MAJOR,
         "a step reaches old objects behind a young one, and a major cycle is planned when it has ended");
  uint64_t with = steps_of_major_marking();
  tap_ok(4 * with < without && list_is_whole(*head, LONG_NODES + 2), "which marks in %lu steps, not %lu",
         with, without);
}

static void test_weak_objects(void) {
  GC_SCOPE;
  struct node **target = gc_root(new_node(1)), **key = gc_root(new_node(2));
  pad();
  struct gc_weak **weak = gc_root(gc_new_weak(*target));
  pad();
  struct node *value = new_list(HIDDEN_NODES, 0);
  struct gc_ephemeron **ephemeron = gc_root(gc_new_ephemeron(*key, value));
  pad();
  make_all_old();
  *target = NULL;
  run_cycle(CYCLE_MINOR);
  bool were_marked = is_marked(*weak) && is_marked(*ephemeron);
  run_cycle(CYCLE_MAJOR);
  tap_ok(were_marked && !gc_weak_get(*weak, 0), "the major cycle clears a weak slot that a step has met");
  tap_ok(list_is_whole(gc_ephemeron_value(*ephemeron), HIDDEN_NODES), "and keeps an ephemeron's value");
}

static void test_full_cycle_starts_afresh(void) {
  GC_SCOPE;
  gc_collect();
  size_t before = cycle_live_bytes();
  struct node **list = gc_root(new_list(LONG_NODES, 0));
  make_all_old();
  run_cycle(CYCLE_MINOR);
  bool was_marked = is_marked(last_of(*list));
  *list = NULL;
  gc_collect();
  tap_ok(was_marked && cycle_live_bytes() == before, "gc_collect frees what has died since a step marked it");
}

static struct node *_Atomic newborn;
static atomic_bool may_end;

static int hold_a_new_cell(void *unused) {
  (void)unused;
  GC_SCOPE;
  struct node **node = gc_root(new_pinned_node(1));
  newborn = *node;
  while (!may_end) thrd_yield();
  return (int)(*node)->number;
}

/* Safepoint. */
static thrd_t start_holder(void) {
  thrd_t thread;
  newborn = NULL;
  may_end = false;
  if (thrd_create(&thread, hold_a_new_cell, NULL) != thrd_success)
    bellows_fail(BELLOWS_WRONG_RESULT, "a thread has not started");
  while (!newborn) thrd_yield();
  return thread;
}

/* Safepoint. Returns the number of its node. */
static int end_holder(thrd_t thread) {
  int number = 0;
  may_end = true;
  return thrd_join(thread, &number) == thrd_success ? number : 0;
}

/* A root stack that is mapped after the pause has no copy, so it leads the marker to a cell that is newer
 * than the snapshot. There the cell still holds a dead object, whose field dangles. */
static void test_thread_that_starts_during_a_step(void) {
  GC_SCOPE;
  end_holder(start_holder()); /* leaves a stack's number, which the step will look at */
  gc_collect();
  gc_root(new_pinned_node(0)); /* keeps the span */
  struct node **dead = gc_root(new_pinned_node(0));
  struct node *target = new_pinned_node(0), *cell = *dead;
  cell->next = target;
  *dead = NULL;
  make_all_old();
  begin_step();
  thrd_t thread = start_holder();
  step_past("Concurrent Mark Ahead");
  finish_cycle();
  run_cycle(CYCLE_MAJOR);
  bool was_kept = pinned_object_around((uintptr_t)cell);
  tap_ok(end_holder(thread) == 1 && newborn == cell && was_kept,
         "a step does not read a new thread's pinned object from its snapshot");
}

int main(void) {
  for (int pinned = 0; pinned < 2; pinned++) {
    test_write_behind_the_marker(pinned, CYCLE_MAJOR);
    test_write_behind_the_marker(pinned, CYCLE_MINOR);
  }
  test_little_is_left();
  test_weak_objects();
  test_full_cycle_starts_afresh();
  test_thread_that_starts_during_a_step();
  return tap_done();
}
