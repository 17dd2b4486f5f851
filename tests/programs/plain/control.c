/* The places where a compiler keeps a pointer: deep frames, jump buffers, argument lists, structs, vectors.
 */
#include "plain.h"
#include <setjmp.h>
#include <stdarg.h>

#define APART __attribute__((noinline))

/* Each frame holds the only pointer to its node until the deeper ones have returned. */
static APART long descend(long depth) {
  struct node *own = cons(depth, NULL);
  if (!depth) gc_compact();
  return (depth ? descend(depth - 1) : 0) + own->number;
}

static jmp_buf place;
static struct node *thrown;

static APART void throw_from(long depth, struct node *list) {
  if (depth) throw_from(depth - 1, cons(list ? list->number + 1 : 1, list));
  thrown = list;
  if (list) longjmp(place, 1);
}

static APART void jump(void) {
  struct node *const before = count_down(5);
  if (!setjmp(place)) throw_from(6, NULL);
  assert(counts_down(before, 5) && counts_down(thrown, 6));
}

static APART void take_many(long count, ...) {
  va_list lists;
  va_start(lists, count);
  for (long i = 0; i < count; i++) {
    cons(0, NULL);
    assert(counts_down(va_arg(lists, struct node *), i % 2 + 1));
  }
  va_end(lists);
}

enum { WIDTH = 37 };
struct bundle {
  struct node *lists[WIDTH];
};
struct holder {
  gc_header header;
  struct bundle bundle;
};
static const struct gc_type holder_type = GC_TYPE(struct holder, bundle);

/* Copies go by string or vector instructions, and are interrupted anywhere. */
static APART struct bundle reversed(struct bundle from) {
  struct bundle to;
  for (int i = 0; i < WIDTH; i++) to.lists[i] = from.lists[WIDTH - 1 - i];
  return to;
}

static APART void copy_bundles(long turns) {
  struct holder *holder = gc_new(&holder_type);
  for (long i = 0; i < WIDTH; i++) holder->bundle.lists[i] = cons(i, NULL);
  for (long turn = 0; turn < 2 * turns; turn++) {
    struct holder *next = gc_new(&holder_type);
    for (int i = 0; i < 11; i++) {
      next->bundle = reversed(holder->bundle);
      holder->bundle = next->bundle;
    }
    holder = next;
  }
  for (long i = 0; i < WIDTH; i++) assert(holder->bundle.lists[i]->number == i);
}

static APART void fill_variable_array(size_t count) {
  struct node *lists[count];
  for (size_t i = 0; i < count; i++) lists[i] = count_down(2);
  for (size_t i = 0; i < count; i++) assert(counts_down(lists[i], 2));
}

struct reals {
  gc_header header;
  size_t length;
  double items[];
};
static const struct gc_type reals_type = GC_TYPE_WITH_DATA(struct reals, items);

/* A compiler would like to keep one cursor and the distances between the arrays, or a base outside them. */
static APART void add_arrays(size_t count) {
  double *a = ((struct reals *)gc_new_with_tail(&reals_type, count))->items,
         *b = ((struct reals *)gc_new_with_tail(&reals_type, count))->items;
  for (size_t i = 0; i < count; i++) a[i] = (double)i;
  for (size_t i = 100000; i < 100000 + count; i++)
    b[i - 100000] = a[i - 100000] + (double)cons(4, NULL)->number;
  for (size_t i = 0; i < count; i++) assert(b[i] == (double)i + 4);
}

static struct node *until_exit;
static void check_at_exit(void) {
  gc_compact();
  if (counts_down(until_exit, 9)) puts("right");
}

int main(int argc, char **argv) {
  long scale = scale_of(argc, argv), depth = 50 * scale;
  until_exit = count_down(9);
  atexit(check_at_exit);
  assert(descend(depth) == depth * (depth + 1) / 2);
  for (long i = 0; i < scale; i++) {
    jump();
    take_many(8, count_down(1), count_down(2), count_down(1), count_down(2), count_down(1), count_down(2),
              count_down(1), count_down(2));
    fill_variable_array(10 + (size_t)i % 50);
    add_arrays(20 + (size_t)i % 50);
  }
  copy_bundles(10 * scale);
}
