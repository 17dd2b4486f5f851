/* For tests of a conservative collector, in which a stale word may keep any one object. They therefore work
 * on many objects, and hold those that are meant to die only by hidden pointers. */
#pragma once
#include "tests/tap.h"
#include <gc/gc.h>
#include <stdlib.h>

enum { MANY = 500, MOST = MANY * 9 / 10 };

#define APART __attribute__((noinline, noclone))

struct node {
  struct node *next;
  long number;
};

static APART __attribute__((unused)) void wipe_stack(void) {
  volatile char bytes[16384];
  for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = 0;
}

static inline struct node *new_node(struct node *next, long number) {
  struct node *node = GC_NEW(struct node);
  *node = (struct node){next, number};
  return node;
}

static inline void collect(void) {
  wipe_stack();
  GC_gcollect();
}

/* Writes over whatever has been freed. */
static APART __attribute__((unused)) void churn(void) {
  for (size_t bytes = 8; bytes <= 1024; bytes *= 2)
    for (size_t i = 0; i < (256 << 10) / bytes; i++) memset(GC_MALLOC(bytes), 0x55, bytes);
}
