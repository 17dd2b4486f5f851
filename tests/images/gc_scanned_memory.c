/* Memory under scanned roots, through the public interface: what is kept, what is given back, and when it
 * runs out. The word after -- picks a test. With precise roots this program would be wrong. */
#include "gc_scanned.h"

static struct gc_array *table;
static struct node *volatile held[256];

static size_t heap_bytes(void) { return gc_stats().heap_bytes; }

/* ---- What a word keeps ---- */

struct row {
  gc_header header;
  struct node *node;
  long cells[5];
};
static const struct gc_type row_type = GC_TYPE(struct row, node);

static char *volatile words[4];
static struct gc_weak *watched;

static APART void make_watched(void) {
  watched = gc_new_weak_array(8, GC_PINNED);
  void *objects[8];
  words[0] = (char *)(objects[0] = gc_new_bytes(64)) + sizeof(struct gc_bytes) + 64;
  words[1] = (char *)(objects[1] = gc_new(&row_type)) + sizeof(struct row);
  objects[2] = new_node(2);
  objects[3] = new_node(3);
  words[2] = objects[4] = new_node(4);
  objects[5] = gc_alloc(&gc_bytes_type, 16, GC_PINNED);
  objects[6] = gc_alloc(&gc_bytes_type, 16, GC_PINNED);
  objects[7] = gc_alloc(&gc_bytes_type, 16, GC_PINNED);
  words[3] = (char *)objects[5] + 32;
  gc_new_bytes(PAGE_SIZE);
  for (size_t i = 0; i < 8; i++) gc_weak_set(watched, i, objects[i]);
}

static APART unsigned survivors(void) {
  unsigned bits = 0;
  for (unsigned i = 0; i < 8; i++) bits |= (gc_weak_get(watched, i) ? 1U : 0) << i;
  return bits;
}

static void test_ends(bool all) {
  make_watched();
  wipe();
  gc_collect();
  unsigned kept = survivors();
  tap_ok(kept & 1 && kept & 2, "a pointer just past a tail, or a struct that may end in an array, keeps it");
  tap_ok(kept & 32 && !(kept & 128), "so does one just past a pinned object");
  tap_ok(kept & 16 && !(kept & 8) == !all, "a pointer to a small record %s the record before it",
         all ? "keeps" : "does not keep");
}

static struct gc_weak *weak;
static struct gc_ephemeron *ephemeron;
static struct node *key;
static uint32_t hashes[64];

static APART void make_weak_things(void) {
  table = gc_new_array(64);
  gc_new_bytes(2 * PAGE_SIZE);
  for (size_t i = 0; i < 64; i++) {
    gc_new_bytes(1000);
    hashes[i] = gc_hash(table->items[i] = new_node(i));
  }
  weak = gc_new_weak(gc_new_bytes(8));
  key = new_node(1);
  ephemeron = gc_new_ephemeron(key, new_node(2));
  gc_finalize(new_node(3), NULL);
}

static APART bool value_is(uint64_t number) {
  const struct node *value = gc_ephemeron_value(ephemeron);
  return value ? value->number == number : !number;
}

static void test_weak(void) {
  make_weak_things();
  wipe();
  gc_collect();
  tap_ok(!gc_weak_get(weak, 0),
         "a weak reference in a variable does not keep the object made just before it");
  const struct node *due = gc_next_finalized(NULL);
  tap_ok(due && due->number == 3, "a finalizer becomes due");
  tap_ok(value_is(2), "an ephemeron keeps its value while a variable holds its key");
  key = NULL;
  wipe();
  gc_compact();
  tap_ok(value_is(0), "and no longer");
  bool same = true;
  for (size_t i = 0; i < 64; i++) same &= gc_hash(table->items[i]) == hashes[i];
  tap_ok(same, "hashes last");
}

/* ---- Compacting ---- */

/* Node i of the table has number i, if it is there. */
static APART void fill_table(size_t count) {
  table = gc_new_array(count);
  for (size_t i = 0; i < count; i++) table->items[i] = new_node(i);
}

static APART size_t count_table(void) {
  size_t count = 0;
  for (size_t i = 0; i < table->length; i++) {
    const struct node *node = table->items[i];
    if (node && (gc_type_of(node) != &node_type || node->number != i)) return 0;
    count += node != NULL;
  }
  return count;
}

static APART void thin_table(size_t one_in) {
  for (size_t i = 0; i < table->length; i++)
    if (i % one_in) table->items[i] = NULL;
}

static APART void hold_some(void) {
  for (size_t i = 0; i < 4; i++) words[i] = table->items[(table->length - 1) / 3 * i / 64 * 64];
}

static APART bool some_stayed(void) {
  bool stayed = true;
  for (size_t i = 0; i < 4; i++) stayed &= words[i] == table->items[(table->length - 1) / 3 * i / 64 * 64];
  return stayed;
}

static void test_compact(void) {
  enum { NODES = 1 << 20 };
  size_t empty = heap_bytes();
  fill_table(NODES);
  thin_table(64);
  hold_some();
  wipe();
  gc_compact();
  size_t live = gc_stats().live_bytes, taken = heap_bytes() - empty;
  printf("# %zu bytes are live, and %zu are held\n", live, taken);
  tap_ok(count_table() == NODES / 64 && some_stayed(), "gc_compact leaves in place what variables point to");
  tap_ok(taken < live + live / 100 + (512 << 10), "it gives back the rest, and the side tables over it");
  struct gc_array *old = table;
  fill_table(NODES);
  gc_collect();
  bool whole = count_table() == NODES;
  table = old;
  tap_ok(whole && count_table() == NODES / 64, "the holes are used again");
}

/* Each array starts near a page's end and ends in a held page. Slid down, it would need two pages. */
static APART void make_tight_segments(size_t count) {
  for (size_t i = 0; i < count;) {
    while (gc_buffer_.cursor % PAGE_SIZE != PAGE_SIZE - 64) gc_new(filler_shape(1).type);
    struct gc_array *array = gc_new_array(PAGE_WORDS);
    struct node *after = new_node(i), *last = new_node(i);
    while (gc_buffer_.cursor % PAGE_SIZE != PAGE_SIZE - 32) gc_new(filler_shape(1).type);
    struct node *at_the_end = new_node(i);
    gc_new_bytes(3 * PAGE_SIZE);
    if (page_number(at_the_end) != page_number(array) + 1) continue;
    array->items[0] = after;
    array->items[1] = at_the_end;
    table->items[i] = array;
    held[i++] = last;
  }
}

static void test_full_heap(void) {
  table = gc_alloc(&gc_array_type, 256, GC_PINNED);
  make_tight_segments(256);
  wipe();
  cycle_await(cycle_request_kind(CYCLE_MINOR, "Test"));
  size_t taken = exhaust_budget(), before = object_frames.used;
  gc_compact();
  budget_give(taken);
  bool whole = true;
  for (size_t i = 0; i < 256; i++)
    whole &= ((struct node *)((struct gc_array *)table->items[i])->items[0])->number == i;
  tap_ok(whole && object_frames.used <= before, "gc_compact needs no free frame, and takes none");
}

/* ---- Tight heaps ---- */

static void test_tight(void) {
  size_t count = gc_stats().limit_bytes / 100 * 85 / (sizeof(struct node) + 8);
  uint64_t state = 1;
  fill_table(count);
  for (size_t left = count / 2; left; left--) {
    size_t i = draw_from(&state, count);
    table->items[i] = new_node(i);
  }
  tap_ok(count_table() == count, "a heap that is 85%% live has half of its objects replaced at random");
}

static APART size_t fill_heap(void) {
  size_t count = 0;
  for (struct node *node;
       gc_alloc(&node_type, 0, GC_MAY_FAIL) && (node = gc_alloc(&node_type, 0, GC_MAY_FAIL)); count++) {
    node->next = table->items[0];
    node->number = count;
    table->items[0] = node;
  }
  return list_is_whole(table->items[0], count) ? count * sizeof(struct node) : 0;
}

static void test_exhaustion(void) {
  size_t room = gc_stats().limit_bytes - heap_bytes();
  table = gc_alloc(&gc_array_type, 1, GC_PINNED);
  size_t bytes = fill_heap();
  printf("# %zu of %zu bytes were live at the refusal\n", bytes, room);
  tap_ok(bytes > room / 100 * 93, "allocation is refused only when live data and their tables fill the heap");
  table->items[0] = NULL;
  wipe();
  tap_ok(gc_alloc(&gc_bytes_type, room / 100 * 95, GC_MAY_FAIL),
         "once they have died, one object can have it all");
}

/* A few objects stay for ever, ever higher in the space, while many times its length is allocated. */
static void test_addresses(void) {
  enum { ROUNDS = 200 };
  for (size_t round = 0; round < ROUNDS; round++) {
    for (size_t i = 0; i < 40; i++) gc_new_bytes(round * 977 % GC_LARGE_BYTES);
    new_node(0); /* or the root would be just past the last of those */
    held[round] = new_node(round);
    if (round % 16 == 0) gc_compact();
  }
  bool whole = true;
  for (size_t round = 0; round < ROUNDS; round++) whole &= held[round]->number == round;
  tap_ok(whole && gc_stats().allocated_bytes > 10 * space_max_pages() * PAGE_SIZE,
         "addresses do not run out");
}

/* ---- malloc ---- */

static APART void put_in(struct node **box) { *box = new_node(1); }

static int use_malloc_as_a_root(void) {
  struct node **box = malloc(sizeof *box);
  put_in(box);
  wipe();
  for (int i = 0; i < 100; i++) new_node(2);
  printf("read %lu\n", (*box)->number);
  free(box);
  return 0;
}

int main(int argc, char **argv) {
  const char *name = argc > 1 ? argv[1] : "";
  if (!strcmp(name, "malloc")) return use_malloc_as_a_root();
  if (!strcmp(name, "ends") || !strcmp(name, "all-ends")) test_ends(name[0] == 'a');
  if (!strcmp(name, "weak")) test_weak();
  if (!strcmp(name, "compact")) test_compact();
  if (!strcmp(name, "full-heap")) test_full_heap();
  if (!strcmp(name, "tight")) test_tight();
  if (!strcmp(name, "exhaustion")) test_exhaustion();
  if (!strcmp(name, "addresses")) test_addresses();
  return tap_done();
}
