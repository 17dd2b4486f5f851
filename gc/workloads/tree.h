/* The binary trees of the reference workloads. A tree of depth d has 2^(d+1) - 1 nodes. */
#pragma once
#include <bellows/gc.h>

enum { TREE_MAX_DEPTH = 32 };

struct node {
  gc_header header;
  struct node *left, *right;
  int32_t stamp, spare;
};

/* Defined here so that allocation sees a constant size; nothing compares its address. */
static const struct gc_type node_type = GC_TYPE(struct node, left, right);

/* Safepoint. */
static inline struct node *tree_leaf(int32_t stamp) {
  struct node *node = gc_new(&node_type);
  node->stamp = stamp;
  return node;
}

/* Safepoint. Allocates children before their parent. */
struct node *tree_bottom_up(unsigned depth, int32_t stamp);

/* Safepoint. Allocates a parent before its children; every stamp is 1. */
struct node *tree_top_down(unsigned depth);

/* Safepoint. Sums the stamps of all nodes. `depth` only tells how often to poll. */
uint64_t tree_stamps(struct node *tree, unsigned depth);
