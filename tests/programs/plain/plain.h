/* What the programs of this folder share. They have no root and no poll, check themselves, and print "right".
 * Their one argument multiplies their work. */
#pragma once
#include <assert.h>
#include <bellows/gc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node {
  gc_header header;
  struct node *next;
  long number;
};
static const struct gc_type node_type = GC_TYPE(struct node, next);

/* Leaves garbage around each node, so that its page is worth moving. */
static inline struct node *cons(long number, struct node *next) {
  struct node *node = gc_new(&node_type);
  node->number = number;
  node->next = next;
  if (number % 4 == 0) memset(gc_new_bytes(900)->data, 0xff, 900);
  return node;
}

static inline struct node *count_down(long count) {
  return count ? cons(count, count_down(count - 1)) : NULL;
}

static inline bool counts_down(const struct node *list, long count) {
  for (; list; list = list->next)
    if (list->number != count--) return false;
  return !count;
}

/* A C string, which only this pointer into its object keeps. */
static inline char *new_string(size_t length) { return (char *)gc_new_bytes(length + 1)->data; }

static inline long scale_of(int argc, char **argv) { return argc > 1 ? strtol(argv[1], NULL, 10) : 1; }
