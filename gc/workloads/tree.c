#include "tree.h"

/* A walk of 255 nodes is short beside a pause. */
enum { UNPOLLED_DEPTH = 7 };

static struct node *branch(unsigned depth, int32_t stamp) {
  GC_SCOPE;
  struct node **left = gc_root(depth > 1 ? branch(depth - 1, stamp) : tree_leaf(stamp));
  struct node **right = gc_root(depth > 1 ? branch(depth - 1, stamp) : tree_leaf(stamp));
  struct node *node = tree_leaf(stamp);
  gc_store(node, left, *left);
  gc_store(node, right, *right);
  return node;
}

struct node *tree_bottom_up(unsigned depth, int32_t stamp) {
  return depth ? branch(depth, stamp) : tree_leaf(stamp);
}

static inline void add_children(struct node **parent) {
  struct node *child = tree_leaf(1);
  gc_store(*parent, left, child);
  child = tree_leaf(1);
  gc_store(*parent, right, child);
}

/* `parent` is a root, and already has its children. */
static void populate(unsigned depth, struct node **parent) {
  GC_SCOPE;
  struct node **child = gc_root(gc_load(*parent, left));
  add_children(child);
  if (depth > 2) populate(depth - 1, child);
  *child = gc_load(*parent, right);
  add_children(child);
  if (depth > 2) populate(depth - 1, child);
}

struct node *tree_top_down(unsigned depth) {
  GC_SCOPE;
  struct node **top = gc_root(tree_leaf(1));
  if (depth > 0) add_children(top);
  if (depth > 1) populate(depth, top);
  return *top;
}

static uint64_t stamps(struct node *node) {
  return node ? (uint64_t)node->stamp + stamps(gc_load(node, left)) + stamps(gc_load(node, right)) : 0;
}

uint64_t tree_stamps(struct node *tree, unsigned depth) {
  if (depth <= UNPOLLED_DEPTH || !tree) return stamps(tree);
  GC_SCOPE;
  struct node **node = gc_root(tree);
  gc_poll();
  uint64_t sum = (uint64_t)(*node)->stamp;
  sum += tree_stamps(gc_load(*node, left), depth - 1);
  return sum + tree_stamps(gc_load(*node, right), depth - 1);
}
