/* Two CPUs fault on the same unmoved pages at the same time. */
#include "gc/heap/space.h"
#include "tests/heap.h"
#include <threads.h>

enum { NODES = 100000, NODES_PER_PAGE = PAGE_SIZE / sizeof(struct node), PAGES_RACED = 300 };

static struct node **list;
static atomic_uint arrivals;
static atomic_bool flipped;

/* No safepoint here, so that neither CPU turns to the collector's work. */
static int race(void *unused) {
  (void)unused;
  while (!flipped) gc_poll();
  const struct node *head = *list;
  int wrong = 0;
  for (unsigned page = 0; page < PAGES_RACED; page++) {
    arrivals++;
    for (struct spin spin = {0}; arrivals < 2 * (page + 1);) cpu_relax(&spin);
    const struct node *node = head - (size_t)page * NODES_PER_PAGE;
    wrong += node->number != NODES - 1 - page * NODES_PER_PAGE || node->next != node - 1;
  }
  return wrong;
}

static atomic_bool started;

static int rival(void *unused) {
  started = true;
  return race(unused);
}

int main(void) {
  GC_SCOPE;
  struct node **first = gc_root(new_node(0));
  list = gc_root(new_list(NODES, 0));
  gc_collect();
  *first = NULL; /* so that every page is moved */
  thrd_t thread;
  thrd_create(&thread, rival, NULL);
  while (!started) gc_poll();
  cycle_request("Test");
  for (size_t slot = moving.slot; moving.slot == slot;) mutator_work_slice();
  uint64_t handled = counter_value("pages_handled_in_traps");
  flipped = true;
  int wrong = race(NULL), rival_wrong = 0;
  handled = counter_value("pages_handled_in_traps") - handled;
  thrd_join(thread, &rival_wrong);
  tap_equal(wrong + rival_wrong, 0, "both CPUs see every page filled and fixed");
  tap_ok(counter_value("page_races") > 0, "they raced for %lu pages", counter_value("page_races"));
  tap_ok(handled >= PAGES_RACED - 1 && handled <= PAGES_RACED + 2, "each page was filled once: %lu", handled);
  finish_cycle();
  tap_ok(list_is_whole(*list, NODES), "the list is whole");
  return tap_done();
}
