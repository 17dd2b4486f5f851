/* Frozen: a program for release 29ab7f7 that uses all of <bellows/gc.h>. Never edit it to suit a change. */
#include "check.h"
#include <bellows/gc.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <string.h>
#include <threads.h>

struct node {
  gc_header header;
  struct node *left, *right;
  long value;
};
struct vector {
  gc_header header;
  size_t length;
  struct node *owner;
  struct node *items[];
};
struct samples {
  gc_header header;
  size_t length;
  short items[];
};
struct wide {
  gc_header header;
  char filler[1024];
  struct node *far[2];
};

static const struct gc_type node_type = GC_TYPE(struct node, left, right);
static const struct gc_type vector_type = GC_TYPE_WITH_POINTERS(struct vector, items, owner);
static const struct gc_type samples_type = GC_TYPE_WITH_DATA(struct samples, items);
static const struct gc_type wide_type = GC_TYPE(struct wide, far);

_Static_assert(sizeof(gc_header) == 8 && GC_LARGE_BYTES == 32768, "layout");
_Static_assert(offsetof(struct gc_array, items) == 16 && offsetof(struct gc_bytes, data) == 16, "layout");
_Static_assert(GC_PINNED == 1 && GC_MAY_FAIL == 2, "flags");
_Static_assert(GC_TAIL_NONE == 0 && GC_TAIL_DATA == 1 && GC_TAIL_POINTERS == 2, "tails");
_Static_assert(GC_EVENT_CYCLE_START == 0 && GC_EVENT_PAUSE == 1 && GC_EVENT_PHASE == 2, "events");
_Static_assert(GC_EVENT_CYCLE_END == 3, "events");

static struct node *new_node(long value) {
  struct node *node = gc_new(&node_type);
  node->value = value;
  return node;
}

/* Enough garbage for cycles that nobody asked for, then one that is asked for. */
static void churn(void) {
  for (int i = 0; i < 12000; i++) gc_new_bytes(1000);
  gc_collect();
}

static void types(void) {
  GC_SCOPE;
  static const size_t offsets[] = {offsetof(struct node, right)};
  const struct gc_type_spec spec = {"made", sizeof(struct node), offsets, 1, GC_TAIL_NONE, 0};
  const struct gc_type *made_type = gc_define_type(&spec);
  const struct gc_type *text_type = gc_define_type(&(struct gc_type_spec){.name = "text",
                                                                          .size = 16,
                                                                          .pointer_offsets = NULL,
                                                                          .pointer_count = 0,
                                                                          .tail = GC_TAIL_DATA,
                                                                          .item_size = 1});
  struct node **made = gc_root(gc_new(made_type));
  struct gc_bytes **text = gc_root(gc_new_with_tail(text_type, 5));
  struct vector **vector = gc_root(gc_new_with_tail(&vector_type, 3));
  struct samples **samples = gc_root(gc_alloc(&samples_type, 7, 0));
  struct wide **wide = gc_root(gc_new(&wide_type));
  struct gc_array **array = gc_root(gc_new_array(GC_LARGE_BYTES));
  struct gc_bytes **bytes = gc_root(gc_new_bytes(3));
  CHECK(!(*made)->right && !(*vector)->items[2] && !(*samples)->items[6] && !(*bytes)->data[2]);
  churn();
  gc_store(*made, right, new_node(1));
  gc_store(*vector, owner, new_node(2));
  gc_store(*vector, items[2], new_node(3));
  gc_store(*wide, far[1], new_node(4));
  gc_store(*array, items[GC_LARGE_BYTES - 1], new_node(5));
  gc_store(*array, items[0], (void *)0x12345);
  gc_store(*array, items[1], (void *)offsets);
  (*samples)->items[6] = -6;
  memcpy((*text)->data, "text", 5);
  churn();
  CHECK(gc_load(*made, right)->value == 1 && gc_load(*wide, far[1])->value == 4);
  CHECK(gc_load(*vector, owner)->value == 2 && gc_load(*vector, items[2])->value == 3);
  CHECK(((struct node *)gc_load(*array, items[GC_LARGE_BYTES - 1]))->value == 5);
  CHECK(gc_load(*array, items[0]) == (void *)0x12345 && gc_load(*array, items[1]) == offsets);
  CHECK((*samples)->length == 7 && (*samples)->items[6] == -6 && !strcmp((char *)(*text)->data, "text"));
  CHECK((*array)->length == GC_LARGE_BYTES && (*bytes)->length == 3 && (*vector)->length == 3);
  CHECK(gc_type_of(*array) == &gc_array_type && gc_type_of(*bytes) == &gc_bytes_type);
  CHECK(gc_type_of(*made) == made_type && !strcmp(made_type->name, "made"));
  CHECK(!strcmp(node_type.name, "struct node") && node_type.size == sizeof(struct node));
  CHECK((*made)->header.type == (uintptr_t)made_type && (*made)->header.hash == 0);
}

static void roots_and_flags(void) {
  GC_SCOPE;
  enum gc_flags flags = GC_PINNED;
  struct node **global = gc_global_root(new_node(6));
  struct node **range = gc_root_range(1000, GC_MAY_FAIL);
  struct node **pinned = gc_root(gc_alloc(&node_type, 0, flags)), *address = *pinned;
  CHECK(range && !range[999]);
  range[999] = new_node(7);
  gc_store(*pinned, left, new_node(8));
  uint32_t hash = gc_hash(*global);
  churn();
  gc_compact();
  CHECK((*global)->value == 6 && range[999]->value == 7);
  CHECK(*pinned == address && gc_load(address, left)->value == 8);
  CHECK(hash && gc_hash(*global) == hash);
  CHECK(!gc_alloc(&gc_bytes_type, (size_t)1 << 32, GC_MAY_FAIL));
  gc_free_global_root(global);
  gc_free_root_range(range);
}

static jmp_buf place;

static void root_and_jump(struct gc_weak *const *weak) {
  struct node **dropped = gc_root(new_node(0));
  gc_weak_set(*weak, 2, *dropped);
  longjmp(place, 1);
}

static void weak_references(void) {
  GC_SCOPE;
  struct node **kept = gc_root(new_node(9));
  struct gc_weak **one = gc_root(gc_new_weak(*kept)), **many = gc_root(gc_new_weak_array(3, 0));
  struct node *value = new_node(10);
  struct gc_ephemeron **held = gc_root(gc_new_ephemeron(*kept, value));
  value = new_node(0);
  struct gc_ephemeron **lost = gc_root(gc_new_ephemeron(value, value));
  value = new_node(0);
  gc_weak_set(*many, 0, value);
  gc_weak_set(*many, 1, (void *)1);
  if (!setjmp(place)) root_and_jump(many);
  gc_compact();
  CHECK(gc_weak_length(*one) == 1 && gc_weak_length(*many) == 3 && gc_weak_get(*one, 0) == *kept);
  CHECK(!gc_weak_get(*many, 0) && gc_weak_get(*many, 1) == (void *)1 && !gc_weak_get(*many, 2));
  CHECK(gc_ephemeron_key(*held) == *kept && ((struct node *)gc_ephemeron_value(*held))->value == 10);
  CHECK(!gc_ephemeron_key(*lost) && !gc_ephemeron_value(*lost));
  value = new_node(11);
  gc_ephemeron_set_value(*held, value);
  churn();
  CHECK(((struct node *)gc_ephemeron_value(*held))->value == 11);
}

/* An object that has lived through cycles is still found dead by one gc_collect. */
static void finalizers(void) {
  GC_SCOPE;
  struct node **old = gc_root(new_node(12));
  struct gc_weak **weak = gc_root(gc_new_weak(*old));
  struct node *token = new_node(13);
  gc_finalize(*old, token);
  for (int i = 0; i < 3; i++) churn();
  CHECK(!gc_next_finalized(NULL));
  *old = NULL;
  gc_collect();
  void *given = NULL;
  struct node *revived = gc_next_finalized(&given);
  CHECK(revived && revived->value == 12 && ((struct node *)given)->value == 13);
  CHECK(!gc_weak_get(*weak, 0) && !gc_next_finalized(NULL));
}

static atomic_bool enough;

static int spin(void *unused) {
  (void)unused;
  while (!enough) gc_poll();
  return 14;
}

static void listen(const struct gc_event *event, void *context) {
  atomic_uint *heard = context;
  enum gc_event_kind kind = event->kind;
  bool named = kind == GC_EVENT_CYCLE_START || kind == GC_EVENT_CYCLE_END || *event->name;
  bool sound = named && event->start_ns <= event->end_ns && event->end_ns <= bellows_clock_ns() &&
               event->cycle <= gc_stats().cycles;
  *heard |= sound && kind <= GC_EVENT_CYCLE_END ? 1U << kind : 16;
}

static void statistics(void) {
  static atomic_uint heard;
  gc_listener *listener = listen;
  thrd_t thread;
  int result = 0;
  CHECK(thrd_create(&thread, spin, NULL) == thrd_success);
  struct gc_stats before = gc_stats();
  gc_listen(listener, &heard);
  churn();
  gc_collect();
  gc_listen(NULL, NULL);
  enough = true;
  CHECK(thrd_join(thread, &result) == thrd_success && result == 14);
  CHECK(heard == 15);
  struct gc_stats now = gc_stats();
  CHECK(!strcmp(now.collector, "compressor") && now.cycles >= before.cycles + 2);
  CHECK(now.pauses > before.pauses && now.traps >= before.traps && now.collector_ns > before.collector_ns);
  CHECK(now.pause_max_ns > 0 && now.pause_max_ns < now.pause_ns);
  CHECK(now.allocated_bytes > before.allocated_bytes + 11000000 && now.moved_bytes > 0);
  CHECK(now.live_bytes < now.limit_bytes && now.heap_bytes <= now.peak_bytes);
  CHECK(now.peak_bytes <= now.limit_bytes && now.limit_bytes == 8 << 20);
}

int main(void) {
  types();
  roots_and_flags();
  weak_references();
  finalizers();
  statistics();
  return verdict();
}
