/* Uses every public macro that expands to code, in what C89, later C and C++ have in common. */
#include <assert.h>
#include <bellows/gc.h>
#include <bellows/header_tag.h>
#include <bellows/options.h>
#include <bellows/report.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>

struct leaf {
  gc_header header;
  long value;
};

struct node {
  gc_header header;
  struct leaf *near;
  long padding[70];
  struct leaf *far[2];
};

struct row {
  gc_header header;
  size_t length;
  struct node *node;
  struct leaf *items[1];
};

struct box {
  gc_header header;
  size_t length;
  struct leaf *plain;
  uint64_t near, padding[70], far, items[1];
};

static const struct gc_tagging tagging = GC_TAGGING(7, 1, 2, 5);
static const struct gc_type box_type =
    GC_TAGGED_TYPE_WITH_VALUES(struct box, items, &tagging, (near, far), plain);
static const struct gc_type leaf_type = GC_TYPE(struct leaf);
static const struct gc_type node_type = GC_TYPE(struct node, near, far);
static const struct gc_type row_type = GC_TYPE_WITH_POINTERS(struct row, items, node);

BELLOWS_OPTION(start, .name = "start", .help = "the first value", .max = 100, .value = 7);

static struct leaf *new_leaf(long value) {
  struct leaf *leaf = (struct leaf *)gc_new(&leaf_type);
  leaf->value = value;
  return leaf;
}

static void do_nothing(void) {}

int main(void) {
  static once_flag once = ONCE_FLAG_INIT;
  static jmp_buf place;
  GC_SCOPE;
  struct node **node = (struct node **)gc_root(gc_new(&node_type));
  struct row **row = (struct row **)gc_root(gc_new_with_tail(&row_type, 1));
  struct box **box = (struct box **)gc_root(gc_new_with_tail(&box_type, 1));
  gc_set_tag(*box, 9);
  gc_store(*box, far, (uintptr_t)new_leaf(4) | 2);
  gc_store(*box, items[0], (uintptr_t)new_leaf(5) | 5);
  gc_store(*node, near, new_leaf((long)start.value));
  gc_store(*node, far[1], new_leaf(20));
  gc_store(*row, items[0], new_leaf(300));
  gc_store(*row, node, *node);
  *node = NULL;
  gc_compact();
  gc_poll();
  call_once(&once, do_nothing);
  if (!setjmp(place)) longjmp(place, 1);
  errno = 0;
  assert(((struct leaf *)((*box)->far - 2))->value + ((struct leaf *)((*box)->items[0] - 5))->value ==
         gc_tag(*box));
  assert(sizeof(FILE) > 1 && isdigit('1') && !isnan(HUGE_VAL) && gc_stats().cycles > 0);
  printf("%ld in a %s\n",
         gc_load(gc_load(*row, node), near)->value + (*row)->node->far[1]->value + (*row)->items[0]->value,
         gc_type_of(*row)->name);
  return EXIT_SUCCESS;
}
