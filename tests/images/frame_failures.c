/* Runs one small program again and again, refusing its first reservation of frames, then its second, and so
 * on. The heap's frames are reserved through the budget, so this reaches buffers, spans, page copies and
 * fills, besides stacks, root stacks and malloc. Each run must be right or refuse cleanly, and give back all
 * it took.
 */
#include "gc/cycle/cycle.h"
#include "gc/heap/budget.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/root_stack.h"
#include "tests/tap.h"
#include <threads.h>

struct node {
  gc_header header;
  struct node *next;
  size_t number;
  char padding[200];
};
static const struct gc_type node_type = GC_TYPE(struct node, next);

enum { NODES = 300, STARVED_NODES = 3000, LARGE_ITEMS = 2 * GC_LARGE_BYTES / 8 };
enum outcome { RIGHT, REFUSED, WRONG };

/* Also writes every node, so that each page is copied in marking and wanted in relocation. */
static bool list_is_right(struct node *node, size_t count) {
  for (; node && node->number == count; node = node->next, count--) node->padding[0]++;
  return !node && !count;
}

static int program(void *unused) {
  (void)unused;
  GC_SCOPE;
  struct node **list = gc_root(NULL);
  struct gc_array **large = gc_root(gc_alloc(&gc_array_type, LARGE_ITEMS, GC_MAY_FAIL));
  if (!*large) return REFUSED;
  for (size_t i = 1; i <= NODES; i++) {
    if (!gc_alloc(&gc_bytes_type, 200, GC_MAY_FAIL)) return REFUSED;
    struct node *node = gc_alloc(&node_type, 0, GC_MAY_FAIL | (i % 100 ? 0 : GC_PINNED));
    if (!node) return REFUSED;
    node->number = i;
    node->next = *list;
    *list = node;
  }
  /* The thread runs between the slices of a cycle, and so right after each pause. */
  for (uint64_t cycles = cycle_request("Test"); gc_stats().cycles < cycles; mutator_work_slice()) {
    if (!list_is_right(*list, NODES)) return WRONG;
    (*large)->items[LARGE_ITEMS - 1] = *list;
  }
  gc_collect();
  return list_is_right(*list, NODES) && (*large)->items[LARGE_ITEMS - 1] == *list ? RIGHT : WRONG;
}

static int run_in_a_thread(void) {
  thrd_t thread;
  int outcome = REFUSED;
  if (thrd_create(&thread, program, NULL) == thrd_success) thrd_join(thread, &outcome);
  return outcome;
}

/* Takes every frame as soon as it is free, and touches the list against the order of its addresses. */
static bool survives_a_cycle_without_frames(void) {
  GC_SCOPE;
  struct node **list = gc_root(NULL);
  for (size_t i = 1; i <= STARVED_NODES; i++) {
    gc_new_bytes(8);
    struct node *node = gc_new(&node_type);
    node->number = i;
    node->next = *list;
    *list = node;
  }
  size_t hoard = 0;
  bool right = true;
  for (uint64_t cycles = cycle_request("Test"); gc_stats().cycles < cycles; mutator_work_slice()) {
    size_t count = STARVED_NODES;
    for (struct node *node = *list; node; node = node->next) {
      size_t free = frames_available();
      if (frames_reserve(free)) hoard += free;
      right &= node->number == count--;
      node->padding[0]++;
    }
    right &= !count;
  }
  frames_unreserve(hoard);
  return right;
}

struct holdings {
  size_t available, budget, objects, tables, roots, kernel;
};

static struct holdings holdings_at_rest(void) {
  gc_collect();
  gc_collect();
  return (struct holdings){frames_available(), budget_held(),    object_frames.used,
                           table_frames.used,  root_frames.used, kernel_frames.used};
}

static void print_holdings(const char *when, struct holdings held) {
  printf("# %s: %zu available, %zu in the budget; in use: %zu objects, %zu tables, %zu roots, %zu kernel\n",
         when, held.available, held.budget, held.objects, held.tables, held.roots, held.kernel);
}

int main(void) {
  /* The first run maps what then stays: malloc's arena, span descriptors, page tables over side tables. */
  tap_equal(run_in_a_thread(), RIGHT, "the program is right without failures");
  struct holdings before = holdings_at_rest();
  size_t outcomes[WRONG + 1] = {0}, leaks = 0;
  for (uint64_t nth = 1;; nth++) {
    frames_fail_reservation(nth);
    int outcome = run_in_a_thread();
    bool injected = frames_failure_injected();
    frames_fail_reservation(0);
    if (!injected) break;
    outcomes[outcome]++;
    struct holdings after = holdings_at_rest();
    if (!memcmp(&before, &after, sizeof before)) continue;
    printf("# with reservation %lu refused\n", nth);
    print_holdings("before", before);
    print_holdings("after", after);
    before = after;
    leaks++;
  }
  printf("# %zu right, %zu refused\n", outcomes[RIGHT], outcomes[REFUSED]);
  tap_equal(outcomes[WRONG], 0, "no failure leads to a wrong result");
  tap_equal(leaks, 0, "no frame is lost");
  tap_ok(outcomes[REFUSED] > 0, "a thread without memory is refused");
  tap_ok(counter_value("snapshot_greyed_pages") > 0, "a trap without a frame for its copy greys the page");
  tap_ok(survives_a_cycle_without_frames(), "a whole cycle needs no free frame");
  tap_ok(counter_value("fills_forced_in_order") > 0, "a trap without a frame to fill works in address order");
  struct holdings after = holdings_at_rest();
  tap_equal(after.available, before.available, "and loses none");
  return tap_done();
}
