/* Damages the heap in the way that its argument names, and runs a cycle: verify=1 must say what is wrong. */
#include "gc/heap/space.h"
#include "tests/tap.h"

struct node {
  gc_header header;
  uint64_t number;
  struct node *next;
};
static const struct gc_type node_type = GC_TYPE(struct node, next);

/* More than the checker's stack holds, so the last item is checked by way of its overflow. */
enum { ITEMS = 10000 };

static unsigned pause_events;

static void count_pauses(const struct gc_event *event, void *unused) {
  (void)unused;
  pause_events += event->kind == GC_EVENT_PAUSE;
}

static void damage(const char *how, struct gc_array **array) {
  uintptr_t old_address = (uintptr_t)(*array)->items[0];
  void *freed = gc_alloc(&node_type, 0, GC_PINNED);
  gc_collect();
  struct gc_bytes *bytes = gc_new_bytes(8);
  struct node *last = (*array)->items[ITEMS - 1];
  if (!strcmp(how, "header")) last->header.type = 0x12345678;
  if (!strcmp(how, "length")) bytes->length = 1 << 20;
  if (!strcmp(how, "interior")) last->next = (struct node *)&last->number;
  if (!strcmp(how, "stale")) last->next = (struct node *)old_address;
  if (!strcmp(how, "freed")) (*array)->items[5] = freed;
  if (!strcmp(how, "root")) gc_root(&last->number);
  if (!strcmp(how, "page-start")) moving.page_start[1]++;
}

int main(int argc, char **argv) {
  struct gc_array **array = gc_root(gc_new_array(ITEMS));
  for (size_t i = 0; i < ITEMS; i++) {
    struct node *node = gc_new(&node_type);
    (*array)->items[i] = node;
  }
  damage(argc == 2 ? argv[1] : "", array);
  gc_listen(count_pauses, NULL);
  uint64_t pauses = gc_stats().pauses;
  gc_collect();
  tap_equal(gc_stats().pauses - pauses, 2, "only the collector's two pauses are counted");
  tap_equal(pause_events, 2, "and only they reach the listener");
  return tap_done();
}
