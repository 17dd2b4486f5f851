/* Short-lived trees of many sizes beside a long-lived tree and array, after Ellis, Kovac and Boehm. */
#include "harness.h"
#include "tree.h"

enum { ARRAY_LENGTH = 500000, POLL_ITEMS = 100, FIRST_DEPTH = 4, CHECKED_ITEM = 999 };

BELLOWS_OPTION(stretch, .name = "stretch", .help = "depth of the first tree, which sets the amount of work",
               .commands = "gcbench", .max = TREE_MAX_DEPTH, .value = 18);
BELLOWS_OPTION(kept, .name = "kept", .help = "depth of the long-lived tree", .commands = "gcbench",
               .max = TREE_MAX_DEPTH, .value = 16);

struct doubles {
  gc_header header;
  size_t length;
  double items[];
};
static const struct gc_type doubles_type = GC_TYPE_WITH_DATA(struct doubles, items);

static uint64_t nodes(uint64_t depth) { return (UINT64_C(2) << depth) - 1; }

static uint64_t gcbench(unsigned mutator) {
  (void)mutator;
  unsigned kept_depth = (unsigned)kept.value;
  tree_bottom_up((unsigned)stretch.value, 1);
  GC_SCOPE;
  struct node **tree = gc_root(tree_top_down(kept_depth));
  struct doubles **array = gc_root(gc_new_with_tail(&doubles_type, ARRAY_LENGTH));
  for (int first = 0; first < ARRAY_LENGTH / 2; first += POLL_ITEMS) {
    for (int i = first; i < first + POLL_ITEMS; i++) (*array)->items[i] = 1.0 / (i + 1);
    gc_poll();
  }
  harness_meet();

  for (unsigned depth = FIRST_DEPTH; depth <= kept_depth; depth += 2) {
    uint64_t rounds = 2 * nodes(stretch.value) / nodes(depth);
    for (uint64_t i = 0; i < rounds; i++) tree_top_down(depth);
    for (uint64_t i = 0; i < rounds; i++) tree_bottom_up(depth, 1);
  }

  harness_last_meet(*tree);
  uint64_t check = tree_stamps(*tree, kept_depth);
  return check + (uint64_t)(1 / (*array)->items[CHECKED_ITEM] + 0.5);
}

static int run(void) { return harness_run("gcbench", gcbench); }

BELLOWS_COMMAND(command, .name = "gcbench", .help = "short-lived trees beside a long-lived one", .run = run,
                .is_default = true);
