/* Added roots with a top, when roots are scanned. Any stray word may keep a node, so these count in bulk. */
#include "gc_scanned.h"
#include <threads.h>

enum { SLOTS = 2000, KEPT = 100, STRAYS = 20 };

#define BOX (UINT64_C(0xfffc) << 48)
static const struct gc_tagging boxes = GC_TAGGING(UINT64_C(0xffff) << 48, BOX);

static struct gc_weak *weak;
static size_t height;
static atomic_bool finished;

static APART void push_nodes(uint64_t *slots) {
  for (height = 0; height < SLOTS; height++) {
    struct node *node = new_node(height);
    gc_weak_set(weak, height, node);
    slots[height] = BOX | (uintptr_t)node;
    gc_new_bytes(200);
  }
}

/* SIZE_MAX if one under the top is lost. */
static APART size_t count_survivors(const uint64_t *slots) {
  size_t count = 0;
  for (size_t i = 0; i < SLOTS; i++) count += gc_weak_get(weak, i) != NULL;
  for (size_t i = 0; i < height; i++)
    if (slots[i] != (BOX | (uintptr_t)gc_weak_get(weak, i)) || ((struct node *)(slots[i] - BOX))->number != i)
      return SIZE_MAX;
  return count;
}

static void allocate_through_cycles(void) {
  for (int i = 0; i < 3; i++) {
    gc_alloc(&node_type, 0, 0);
    cycle_run_whole("Test");
  }
}

static size_t survivors_after_popping(uint64_t *slots, bool one_thread, void (*collect)(void)) {
  height = 0;
  gc_add_roots(&(struct gc_roots){
      .first = slots, .count = SLOTS, .height = &height, .tagging = &boxes, .one_thread = one_thread});
  push_nodes(slots);
  height = KEPT;
  wipe();
  collect();
  size_t count = count_survivors(slots);
  gc_remove_roots(slots);
  return count;
}

static void test_garbage_gives_way(void) {
  enum { BIG_BYTES = 5 << 20, FAR = 100 * PAGE_WORDS };
  void *volatile *slots = calloc(FAR + 1, sizeof *slots);
  height = FAR + 1;
  gc_add_roots(&(struct gc_roots){.first = (void *)slots, .count = FAR + 1, .height = &height});
  slots[FAR] = gc_new_bytes(BIG_BYTES);
  height = 0;
  wipe();
  tap_ok(gc_alloc(&gc_bytes_type, BIG_BYTES, GC_MAY_FAIL),
         "garbage far above the top goes before memory is refused");
  gc_remove_roots((void *)slots);
}

static int linger(void *unused) {
  (void)unused;
  while (!finished) thrd_yield();
  return 0;
}

int main(void) {
  static uint64_t in_data[SLOTS];
  uint64_t on_stack[SLOTS], *from_malloc = calloc(SLOTS, sizeof *from_malloc);
  weak = gc_new_weak_array(SLOTS, 0);
  tap_ok(survivors_after_popping(from_malloc, false, gc_collect) < KEPT + STRAYS,
         "from malloc, slots above the top keep nothing");
  tap_ok(survivors_after_popping(in_data, false, gc_compact) < KEPT + STRAYS, "nor in static data");
  tap_ok(survivors_after_popping(on_stack, false, gc_collect) < KEPT + STRAYS, "nor on the stack");
  tap_ok(survivors_after_popping(from_malloc, false, allocate_through_cycles) < KEPT + STRAYS,
         "nor when the program only allocates");
  test_garbage_gives_way();

  thrd_t other;
  thrd_create(&other, linger, NULL);
  tap_equal(survivors_after_popping(from_malloc, false, gc_collect), SLOTS,
            "another thread might be pushing, so then all slots count");
  tap_ok(survivors_after_popping(from_malloc, true, gc_collect) < KEPT + STRAYS,
         "unless they are one thread's");
  height = 0;
  gc_collect();
  tap_ok(count_survivors(from_malloc) < STRAYS, "removed slots keep nothing");
  finished = true;
  thrd_join(other, NULL);
  return tap_done();
}
