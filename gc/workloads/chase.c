/* A graph with no locality, never written: the worst case for marking, and for the traps after a flip. */
#include "harness.h"
#include "tree.h"

enum { RING_SLOTS = 50000, RING_DEPTH = 4, FIRST_STEP_BIT = 56 };

/* An index becomes a 32-bit stamp. */
BELLOWS_OPTION(nodes, .name = "nodes", .help = "nodes in the graph", .commands = "chase", .min = 1,
               .max = INT32_MAX, .value = 2097152);
BELLOWS_OPTION(ops, .name = "ops", .help = "walks of eight steps", .commands = "chase", .max = INT64_MAX,
               .value = 1000000);
BELLOWS_OPTION(first_seed, .name = "seed", .help = "start of the random draws", .commands = "chase",
               .max = UINT64_MAX, .value = 1);

/* Safepoint. `all` is a root. */
static void build_graph(struct gc_array **all) {
  const uint64_t count = (*all)->length;
  for (uint64_t i = 0; i < count; i++) {
    struct node *node = tree_leaf((int32_t)i);
    gc_store(*all, items[i], node);
  }
  for (uint64_t i = 0; i < count; i++) {
    struct node *node = gc_load(*all, items[i]);
    gc_store(node, left, gc_load(*all, items[(i * 1664525 + 1013904223) % count]));
    gc_store(node, right, gc_load(*all, items[(i * 2654435761 >> 7) % count]));
    gc_poll();
  }
}

static struct node *walk(struct node *node, uint64_t turns) {
  for (unsigned bit = FIRST_STEP_BIT; bit < 64; bit++)
    node = turns >> bit & 1 ? gc_load(node, right) : gc_load(node, left);
  return node;
}

static uint64_t chase(unsigned mutator) {
  (void)mutator;
  GC_SCOPE;
  struct gc_array **all = gc_root(gc_new_array(nodes.value));
  struct gc_array **ring = gc_root(gc_new_array(RING_SLOTS));
  build_graph(all);
  struct node **at = gc_root(gc_load(*all, items[0]));
  harness_meet();

  uint64_t seed = first_seed.value, check = 0, last = bellows_clock_ns();
  for (uint64_t op = 0; op < ops.value; op++) {
    harness_draw(&seed, 1);
    *at = walk(*at, seed);
    check += (uint64_t)(*at)->stamp;
    struct node *tree = tree_bottom_up(RING_DEPTH, 1);
    gc_store(*ring, items[op % RING_SLOTS], tree);
    last = harness_operation(last);
  }

  harness_last_meet(*all);
  for (size_t slot = 0; slot < RING_SLOTS; slot++) {
    check += tree_stamps(gc_load(*ring, items[slot]), RING_DEPTH);
    gc_poll();
  }
  return check;
}

static int run(void) { return harness_run("chase", chase); }

BELLOWS_COMMAND(command, .name = "chase", .help = "a graph with no locality, walked at random", .run = run);
