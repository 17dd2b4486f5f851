/* The part of the public API that every collector offers. */
#include "tests/heap.h"
#include <setjmp.h>
#include <threads.h>

/* Safepoint. Makes garbage and collects, so that survivors move and freed memory is used again. */
static void shake(void) {
  for (int round = 0; round < 2; round++) {
    new_list(3000, 0);
    gc_collect();
  }
}

struct wide {
  gc_header header;
  struct node *first;
  char text[1000];
  struct node *many[300], *last;
};
static const struct gc_type wide_type = GC_TYPE(struct wide, first, many, last);

struct empty {
  gc_header header;
};
static const struct gc_type empty_type = GC_TYPE(struct empty);

struct record {
  gc_header header;
  size_t length;
  struct node *name;
  uintptr_t not_a_pointer;
  struct node *fields[];
};
static const struct gc_type record_type = GC_TYPE_WITH_POINTERS(struct record, fields, name);

static void test_types(void) {
  GC_SCOPE;
  new_list(100, 0);
  struct wide **wide = gc_root(gc_new(&wide_type));
  gc_store(*wide, first, new_node(1));
  gc_store(*wide, last, new_node(2));
  for (uint64_t i = 0; i < 300; i++) gc_store(*wide, many[i], new_node(i));
  struct record **record = gc_root(gc_new_with_tail(&record_type, 3));
  gc_store(*record, name, new_node(3));
  gc_store(*record, fields[2], new_node(4));
  uintptr_t old_address = (*record)->not_a_pointer = (uintptr_t)*wide;
  shake();
  size_t right = 0;
  for (uint64_t i = 0; i < 300; i++) right += gc_load(*wide, many[i])->number == i;
  tap_ok(right == 300 && gc_load(*wide, first)->number == 1 && gc_load(*wide, last)->number == 2,
         "a struct may have any number of pointer fields, anywhere");
  tap_ok((*record)->length == 3 && gc_load(*record, name)->number == 3 && !gc_load(*record, fields[0]) &&
             gc_load(*record, fields[2])->number == 4,
         "a struct may have a tail");
  tap_equal((*record)->not_a_pointer, old_address, "a field that is not named is left alone");
  tap_ok(gc_type_of(*record) == &record_type, "an object knows its type");
}

static void test_defined_type(size_t words) {
  GC_SCOPE;
  const size_t offsets[] = {8 * (words - 1), 16, 24, 16};
  const struct gc_type *type = gc_define_type(&(struct gc_type_spec){
      .name = "made", .size = 8 * words, .pointer_offsets = offsets, .pointer_count = 4});
  struct gc_array **object = gc_root(gc_new(type));
  gc_store(*object, items[0], new_node(1));
  gc_store(*object, items[words - 3], new_node(2));
  shake();
  const struct node *first = gc_load(*object, items[0]), *last = gc_load(*object, items[words - 3]);
  tap_ok(first->number == 1 && last->number == 2, "a type of %zu words made at run time is traced", words);
}

static void test_small_objects(void) {
  enum { COUNT = 3000 };
  static uint32_t hashes[COUNT];
  GC_SCOPE;
  struct gc_array **all = gc_root(gc_new_array(COUNT));
  for (size_t i = 0; i < COUNT; i++) {
    if (i % 3) gc_new(&empty_type);
    gc_store(*all, items[i], gc_new(&empty_type));
    hashes[i] = gc_hash(gc_load(*all, items[i]));
  }
  shake();
  size_t kept = 0, distinct = 0;
  for (size_t i = 0; i < COUNT; i++) {
    const void *object = gc_load(*all, items[i]);
    kept += hashes[i] && gc_hash(object) == hashes[i] && gc_type_of(object) == &empty_type;
    distinct += hashes[i] != hashes[(i + 1) % COUNT];
  }
  tap_equal(kept, COUNT, "objects of one word survive, with their hashes");
  tap_equal(distinct, COUNT, "which differ");
}

static void test_other_values(void) {
  static long outside;
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(8));
  uintptr_t values[8] = {(uintptr_t)&outside};
  for (size_t tag = 1; tag < 8; tag++) values[tag] = (uintptr_t)*array + tag;
  for (size_t i = 0; i < 8; i++) gc_store(*array, items[i], (void *)values[i]);
  void **root = gc_root((void *)values[1]);
  shake();
  size_t same = (uintptr_t)*root == values[1];
  for (size_t i = 0; i < 8; i++) same += (uintptr_t)gc_load(*array, items[i]) == values[i];
  tap_equal(same, 9, "tagged integers and outside addresses are left alone");
}

static void test_zeroed(void) {
  size_t dirty = 0;
  for (size_t round = 0; round < 600; round++) {
    size_t length = round * round * 7 % 70001;
    struct gc_bytes *bytes = gc_new_bytes(length);
    dirty += bytes->length != length || (uintptr_t)bytes % 8;
    for (size_t i = 0; i < length; i += 1 + i / 16) dirty += bytes->data[i];
    memset(bytes->data, 0xff, length);
  }
  tap_equal(dirty, 0, "objects of every size are zeroed and aligned");
}

static void test_large(void) {
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(50000));
  uintptr_t address = (uintptr_t)*array;
  for (uint64_t i = 0; i < 50000; i += 7) gc_store(*array, items[i], new_node(i));
  shake();
  size_t wrong = 0;
  for (uint64_t i = 0; i < 50000; i += 7) wrong += ((struct node *)gc_load(*array, items[i]))->number != i;
  tap_ok(!wrong && (uintptr_t)*array == address, "a large array is traced and never copied");
}

static void test_roots(void) {
  struct node **global = gc_global_root(new_list(10, 1)), **range = gc_root_range(5000, 0);
  range[0] = new_node(1);
  range[4999] = new_node(2);
  shake();
  tap_ok(list_is_whole(*global, 10), "a global root keeps its object");
  tap_ok(range[0]->number == 1 && !range[1] && range[4999]->number == 2, "a root range keeps its objects");
  range[1] = new_list(50000, 0);
  *global = new_list(50000, 0);
  gc_collect();
  size_t live = gc_stats().live_bytes;
  gc_free_global_root(global);
  gc_free_root_range(range);
  shake();
  tap_ok(gc_stats().live_bytes + 100000 * sizeof(struct node) <= live, "freed roots keep nothing");
}

static jmp_buf escape;

static void descend(unsigned depth) {
  GC_SCOPE;
  gc_root(new_node(depth));
  if (depth == 3000) longjmp(escape, 1);
  if (depth < 3000) descend(depth + 1);
}

static void test_scopes(void) {
  GC_SCOPE;
  struct node **kept = gc_root(new_node(9));
  if (!setjmp(escape)) descend(0);
  tap_ok(gc_root(NULL) == kept + 1, "longjmp drops the roots made since setjmp");
  shake();
  tap_equal((*kept)->number, 9, "and keeps the earlier ones");
}

static int build_and_check(void *unused) {
  (void)unused;
  GC_SCOPE;
  struct node **list = gc_root(new_list(2000, 3));
  thrd_sleep(&(struct timespec){.tv_nsec = 300000}, NULL);
  return list_is_whole(*list, 2000);
}

static void test_threads(void) {
  enum { THREADS = 6, ROUNDS = 8 };
  int whole = 0;
  for (int round = 0; round < ROUNDS; round++) {
    thrd_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) thrd_create(&threads[i], build_and_check, NULL);
    gc_collect();
    for (int i = 0, result = 0; i < THREADS; i++, whole += result) thrd_join(threads[i], &result);
  }
  tap_equal(whole, THREADS * ROUNDS, "threads start, block and end during cycles");
}

static void test_exhaustion(void) {
  GC_SCOPE;
  size_t limit = gc_stats().limit_bytes, count = 0;
  tap_ok(!gc_alloc(&gc_bytes_type, limit, GC_MAY_FAIL) &&
             !gc_alloc(&gc_array_type, SIZE_MAX / 4, GC_MAY_FAIL),
         "a request beyond the heap fails cleanly");
  struct gc_array **chain = gc_root(NULL);
  for (struct gc_array *link; (link = gc_alloc(&gc_array_type, 126, GC_MAY_FAIL)); count++) {
    gc_store(link, items[0], *chain);
    *chain = link;
  }
  tap_ok(count * 1024 > limit / 10 * 7, "allocation fails only when the heap is full: %zu KiB were live",
         count);
  size_t found = 0;
  for (struct gc_array *link = *chain; link; link = gc_load(link, items[0])) found++;
  tap_equal(found, count, "nothing was lost");
  *chain = NULL;
  tap_ok(gc_alloc(&gc_bytes_type, limit / 10 * 8, GC_MAY_FAIL),
         "after dropping it, most of the heap is one object");
  tap_ok(gc_stats().peak_bytes <= limit, "heap= held throughout");
  shake();
  tap_ok(gc_stats().heap_bytes < limit / 10, "the heap shrinks again: %zu bytes", gc_stats().heap_bytes);
}

static void count_event(const struct gc_event *event, void *counts) {
  ((atomic_uint *)counts)[event->kind]++;
}

static void test_listener(void) {
  atomic_uint counts[GC_EVENT_CYCLE_END + 1] = {0};
  gc_collect();
  struct gc_stats before = gc_stats();
  gc_listen(count_event, counts);
  gc_collect();
  gc_listen(NULL, NULL);
  struct gc_stats after = gc_stats();
  tap_ok(after.cycles > before.cycles && counts[GC_EVENT_CYCLE_START] == after.cycles - before.cycles &&
             counts[GC_EVENT_CYCLE_END] == counts[GC_EVENT_CYCLE_START],
         "the listener hears each cycle start and end");
  tap_equal(counts[GC_EVENT_PAUSE], after.pauses - before.pauses, "and each pause");
}

int main(void) {
  test_types();
  test_defined_type(5);
  test_defined_type(700);
  test_defined_type(9000);
  test_small_objects();
  test_other_values();
  test_zeroed();
  test_large();
  test_roots();
  test_scopes();
  test_threads();
  test_exhaustion();
  test_listener();
  return tap_done();
}
