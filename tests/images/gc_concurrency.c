/* The concurrent cycle, a slice at a time on one CPU, with the mutator acting at chosen moments. */
#include "gc/heap/budget.h"
#include "gc/mark/markbits.h"
#include "tests/heap.h"
#include <setjmp.h>
#include <threads.h>

enum { NODES = 300000 };

static bool is_present(const void *address) { return page_frame(page_of((uintptr_t)address)).number; }
static bool is_marked(const void *object) { return is_live((uintptr_t)object); }

static struct node *last_of(struct node *node) {
  while (node->next) node = node->next;
  return node;
}

/* Safepoint. A long list whose far end, which marking reaches last, holds a short one. */
static struct node **list_with_far_side(void) {
  struct node **list = gc_root(new_list(NODES, 0));
  struct node *side = new_list(100, 1);
  last_of(*list)->side = side;
  finish_cycle();
  return list;
}

static void test_hidden_subtree(void) {
  GC_SCOPE;
  struct node **list = list_with_far_side();
  uint64_t copies = counter_value("snapshot_copies");
  advance_past(PAUSE_MARK_START);
  while (!is_marked((*list)->next)) mutator_work_slice();
  struct node *far = last_of(*list);
  tap_ok(!is_marked(far) && !is_marked(far->side), "the mutator runs while marking is half done");
  (*list)->side = far->side;
  far->side = NULL;
  finish_cycle();
  tap_ok(list_is_whole((*list)->side, 100),
         "a subtree moved from an unscanned object to a scanned one survives");
  tap_ok(counter_value("snapshot_copies") >= copies + 2, "its page was copied by a trap");
}

static void test_popped_root(void) {
  GC_SCOPE;
  /* Roots are scanned in order, each with all that it reaches. */
  struct node **list = gc_root(new_list(NODES, 0));
  for (int i = 0; i < PAGE_WORDS; i++) gc_root(NULL);
  static jmp_buf back;
  static struct node **hidden;
  if (!setjmp(back)) {
    hidden = gc_root(new_list(100, 1));
    finish_cycle();
    advance_past(PAUSE_MARK_START);
    while (!is_marked((*list)->next)) mutator_work_slice();
    tap_ok(!is_marked(*hidden), "a later root has not been scanned");
    (*list)->side = *hidden;
    longjmp(back, 1);
  }
  gc_root(NULL);
  finish_cycle();
  tap_ok(list_is_whole((*list)->side, 100), "a root popped and overwritten during marking still counts");
}

static struct node **shared_list;
static mtx_t gate;

static int hand_over_and_end(void *unused) {
  (void)unused;
  GC_SCOPE;
  struct node **own = gc_root(new_list(100, 1));
  (*shared_list)->number++;
  mtx_lock(&gate);
  tap_ok(!is_marked(*own), "a thread wakes before its roots are scanned");
  (*shared_list)->side = *own;
  mtx_unlock(&gate);
  return 0;
}

static void test_ended_thread(void) {
  GC_SCOPE;
  shared_list = gc_root(new_list(NODES, 0));
  mtx_init(&gate, mtx_plain);
  mtx_lock(&gate);
  thrd_t thread;
  thrd_create(&thread, hand_over_and_end, NULL);
  while ((*shared_list)->number < NODES) thrd_yield();
  finish_cycle();
  advance_past(PAUSE_MARK_START);
  while (!is_marked((*shared_list)->next)) mutator_work_slice();
  mtx_unlock(&gate);
  /* Hosted, a wake takes time. To block at once would leave the CPU idle, and so free to finish marking. */
  while (!(*shared_list)->side) thrd_yield();
  thrd_join(thread, NULL);
  finish_cycle();
  tap_ok(list_is_whole((*shared_list)->side, 100),
         "the roots of a thread that ends during marking still count");
}

static void test_weak_read(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(NODES, 0));
  struct gc_weak **weak = gc_root(gc_new_weak_array(2, 0));
  finish_cycle();
  for (size_t i = 0; i < 2; i++) {
    struct node *target = new_list(100, 1);
    gc_weak_set(*weak, i, target);
  }
  advance_past(PAUSE_MARK_START);
  while (!is_marked((*list)->next)) mutator_work_slice();
  (*list)->side = gc_weak_get(*weak, 0);
  advance_past("Concurrent Mark");
  tap_ok(!gc_weak_get(*weak, 1), "once marking has ended, an unmarked target reads as NULL");
  finish_cycle();
  tap_ok(list_is_whole((*list)->side, 100) && gc_weak_get(*weak, 0) == (*list)->side,
         "a weak read during marking keeps its target, and all that it reaches");
}

static void test_unmoved_pages(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(NODES, 1));
  struct node **pinned = gc_root(gc_alloc(&node_type, 0, GC_PINNED));
  struct gc_bytes **raw = gc_root(gc_alloc(&gc_bytes_type, 100, GC_PINNED));
  finish_cycle();
  advance_past(PAUSE_MARK_START);
  struct node *young = new_node(5);
  young->next = *list;
  (*pinned)->next = young;
  frame_t young_frame = page_frame(page_of((uintptr_t)young));
  struct gc_bytes *bytes = *raw;
  uint64_t traps = gc_stats().traps;
  bytes->data[0] = 1;
  tap_equal(gc_stats().traps, traps, "pointer-free pinned memory does not trap during marking");

  advance_past(PAUSE_RELOCATE_START);
  struct node *head = *list;
  tap_ok(!is_present(head), "the mutator runs while pages are unmoved");
  traps = gc_stats().traps;
  bytes->data[0]++;
  tap_equal(gc_stats().traps, traps, "pointer-free pinned memory does not trap during relocation");
  tap_equal(head->number, NODES - 1, "a touch of an unmoved page reads the object");
  tap_ok(gc_stats().traps == traps + 1 && is_present(head), "one trap moved it");
  tap_ok(!is_present(head - 1000), "and left the others");
  young = (*pinned)->next;
  tap_ok(young->next == head, "an object made during the cycle has its pointers fixed");
  tap_equal(page_frame(page_of((uintptr_t)young)).number, young_frame.number, "it stays in its frame");
  tap_ok(list_is_whole(head, NODES) && cycle_in_progress(), "traps alone can move the whole heap");
  finish_cycle();
}

/* Takes all that the budget has left, as a heap that is full would. */
static size_t exhaust_budget(void) {
  size_t taken = 0;
  while (budget_take(1)) taken++;
  return taken;
}

static void test_no_frame_for_a_copy(void) {
  GC_SCOPE;
  struct node **list = list_with_far_side();
  struct gc_array **large = gc_root(gc_new_array(10000));
  struct node *kept = new_list(50, 1);
  (*large)->items[9999] = kept;
  finish_cycle();
  advance_past(PAUSE_MARK_START);
  while (!is_marked((*list)->next)) mutator_work_slice();
  size_t taken = exhaust_budget();
  struct node *far = last_of(*list);
  (*list)->side = far->side;
  far->side = NULL;
  (*list)->next->side = (*large)->items[9999];
  (*large)->items[9999] = NULL;
  for (struct node *node = (*list)->next->next; node; node = node->next) node->side = NULL;
  tap_ok(counter_value("snapshot_greyed_pages") >= NODES * sizeof(struct node) / PAGE_SIZE,
         "with no frame for a copy, a trap greys its page");
  finish_cycle();
  budget_give(taken);
  tap_ok(list_is_whole(*list, NODES) && list_is_whole((*list)->side, 100) &&
             list_is_whole((*list)->next->side, 50),
         "and nothing is lost");
}

static void test_copies_leave_room(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(NODES, 0));
  gc_collect();
  size_t taken = exhaust_budget(), room = NODES * sizeof(struct node) / PAGE_SIZE / 2;
  budget_give(room);
  advance_past(PAUSE_MARK_START);
  uint64_t greyed = counter_value("snapshot_greyed_pages"), waits = counter_value("allocation_waits");
  size_t held = budget_held();
  for (struct node *node = *list; node; node = node->next) node->side = NULL;
  tap_ok(budget_held() > held && counter_value("snapshot_greyed_pages") > greyed,
         "writes to more pages than there is room for copy some and grey the rest");
  new_list(1000, 0);
  tap_equal(counter_value("allocation_waits"), waits, "which leaves room to allocate without waiting");
  finish_cycle();
  budget_give(taken - room);
  tap_ok(list_is_whole(*list, NODES), "and nothing is lost either");
}

static void test_no_frame_for_a_fill(void) {
  GC_SCOPE;
  gc_collect();
  struct node **first = gc_root(new_node(0)), **list = gc_root(new_list(NODES, 0));
  gc_collect();
  *first = NULL; /* every page shifts by one node, so a fill out of order frees nothing */
  advance_past(PAUSE_RELOCATE_START);
  size_t taken = exhaust_budget();
  tap_ok(list_is_whole(*list, NODES), "with no frame for a fill, traps still succeed");
  tap_ok(counter_value("fills_forced_in_order") > 0, "by filling in address order");
  finish_cycle();
  budget_give(taken);
}

int main(void) {
  test_hidden_subtree();
  test_popped_root();
  test_ended_thread();
  test_weak_read();
  test_unmoved_pages();
  test_no_frame_for_a_copy();
  test_copies_leave_room();
  test_no_frame_for_a_fill();
  return tap_done();
}
