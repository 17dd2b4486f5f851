/* Makes the mistake that its argument names. */
#include "tests/heap.h"
#include <threads.h>

static __attribute__((noipa)) uint64_t read_number(const struct node *node) { return node->number; }

static atomic_bool spinning;

static __attribute__((noipa)) int spin_without_polling(void *unused) {
  (void)unused;
  spinning = true;
  for (volatile uint64_t turns = 0; spinning; turns++)
    ;
  return 0;
}

static int release_when_overdue(void *unused) {
  (void)unused;
  thrd_sleep(&(struct timespec){.tv_sec = 2}, NULL);
  spinning = false;
  return 0;
}

static void keep_a_pause_waiting(void) {
  thrd_t spinner, releaser;
  thrd_create(&spinner, spin_without_polling, NULL);
  while (!spinning) thrd_yield();
  thrd_create(&releaser, release_when_overdue, NULL);
  gc_collect();
  tap_ok(!spinning, "other threads ran while the stop was withdrawn, and the cycle then ended");
}

int main(int argc, char **argv) {
  const char *mistake = argc > 1 ? argv[1] : "";
  GC_SCOPE;
  if (!strcmp(mistake, "unrooted")) {
    const struct node *node = new_node(1);
    new_node(2);
    return (int)read_number(node);
  }
  if (!strcmp(mistake, "dead-pinned")) {
    const struct node *node = gc_alloc(&node_type, 0, GC_PINNED);
    gc_collect();
    return (int)read_number(node);
  }
  if (!strcmp(mistake, "interior")) {
    gc_root(&new_node(1)->side);
    gc_collect();
  }
  if (!strcmp(mistake, "no-scope"))
    for (;;) *(void *volatile *)gc_root(NULL) = NULL;
  if (!strcmp(mistake, "stack-type")) {
    struct gc_type copy = node_type;
    gc_alloc(&copy, 0, 0);
  }
  if (!strcmp(mistake, "bad-offset"))
    gc_define_type(&(struct gc_type_spec){
        .name = "odd", .size = 32, .pointer_offsets = (size_t[]){12}, .pointer_count = 1});
  if (!strcmp(mistake, "freed-twice")) {
    void *range = gc_root_range(4, 0);
    gc_free_root_range(range);
    gc_free_root_range(range);
  }
  if (!strcmp(mistake, "weak-index")) gc_weak_get(gc_new_weak(NULL), 1);
  if (!strcmp(mistake, "exhaustion")) new_list(UINT64_MAX, 1);
  if (!strcmp(mistake, "no-poll")) keep_a_pause_waiting();
  return tap_done();
}
