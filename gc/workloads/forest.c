/* Many small live objects, read at random; shuffle also writes all over them. */
#include "harness.h"
#include "tree.h"

enum { OPS_PER_REPLACEMENT = 8 };

/* Indexes and operation numbers become 32-bit stamps. */
BELLOWS_OPTION(trees, .name = "trees", .help = "trees kept", .commands = "forest shuffle", .min = 1,
               .max = INT32_MAX, .value = 32768);
BELLOWS_OPTION(ops, .name = "ops", .help = "trees built and read", .commands = "forest shuffle",
               .max = INT32_MAX, .value = 400000);
BELLOWS_OPTION(depth, .name = "depth", .help = "depth of each tree", .commands = "forest shuffle",
               .max = TREE_MAX_DEPTH, .value = 6);
BELLOWS_OPTION(first_seed, .name = "seed", .help = "start of the random draws", .commands = "forest shuffle",
               .max = UINT64_MAX, .value = 1);

static void swap_left_subtrees(struct node *a, struct node *b) {
  struct node *left = gc_load(a, left);
  gc_store(a, left, gc_load(b, left));
  gc_store(b, left, left);
}

static uint64_t tend(bool shuffling) {
  const size_t count = trees.value;
  const unsigned height = (unsigned)depth.value;
  GC_SCOPE;
  struct gc_array **slots = gc_root(gc_new_array(count));
  for (size_t i = 0; i < count; i++) {
    struct node *tree = tree_bottom_up(height, (int32_t)i);
    gc_store(*slots, items[i], tree);
  }
  harness_meet();

  uint64_t seed = first_seed.value, check = 0, last = bellows_clock_ns();
  for (uint64_t op = 0; op < ops.value; op++) {
    GC_SCOPE;
    size_t slot = harness_draw(&seed, count);
    struct node **fresh = gc_root(tree_bottom_up(height, (int32_t)op));
    check += tree_stamps(gc_load(*slots, items[slot]), height);
    if (op % OPS_PER_REPLACEMENT == 0) gc_store(*slots, items[slot], *fresh);
    if (shuffling) {
      size_t other = harness_draw(&seed, count);
      swap_left_subtrees(gc_load(*slots, items[slot]), gc_load(*slots, items[other]));
    }
    last = harness_operation(last);
  }

  harness_last_meet(*slots);
  return check;
}

static uint64_t forest(unsigned mutator) {
  (void)mutator;
  return tend(false);
}

static uint64_t shuffle(unsigned mutator) {
  (void)mutator;
  return tend(true);
}

static int run_forest(void) { return harness_run("forest", forest); }
static int run_shuffle(void) { return harness_run("shuffle", shuffle); }

BELLOWS_COMMAND(forest_command, .name = "forest", .help = "many small live objects, read at random",
                .run = run_forest);
BELLOWS_COMMAND(shuffle_command, .name = "shuffle", .help = "forest, with writes all over the old heap",
                .run = run_shuffle);
