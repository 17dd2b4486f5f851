/* Loops and copies that invite an optimiser to keep only an address outside the object, or half a pointer.
 * Another thread collects all the while, so they are stopped at any instruction. */
#include "plain.h"
#include <stdatomic.h>
#include <threads.h>

#define APART __attribute__((noipa))

static atomic_bool finished;
static atomic_long cycles;

static int collect(void *unused) {
  (void)unused;
  for (; !finished; cycles++) {
    gc_new_bytes(3000);
    gc_collect();
  }
  return 0;
}

/* Each array starts in a page of its own, so that nothing else holds it. */
static APART long *new_numbers(long count) {
  gc_new_bytes(5000);
  long *numbers = (long *)gc_new_bytes((size_t)count * sizeof(long))->data;
  for (long i = 0; i < count; i++) numbers[i] = i;
  gc_new_bytes(5000);
  return numbers;
}

enum { COUNT = 300, FAR = 1000000, TURNS = 50 };

static APART long from_variable(const long *numbers, long first) {
  long sum = 0;
  for (int turn = 0; turn < TURNS; turn++)
    for (long i = first; i < first + COUNT; i++) sum += numbers[i - first] ^ turn;
  return sum;
}

static APART long from_constant(const long *numbers, long first) {
  long sum = 0;
  for (int turn = 0; turn < TURNS; turn++)
    for (long i = first; i < first + COUNT; i++) sum += numbers[i - FAR] ^ turn;
  return sum;
}

static APART long by_bytes(const long *numbers, long first) {
  long sum = 0;
  for (int turn = 0; turn < TURNS; turn++)
    for (long i = 0; i < COUNT; i++) sum += ((const unsigned char *)numbers)[8 * i + first - FAR] ^ turn;
  return sum;
}

static APART long backwards(const long *numbers, long first) {
  long sum = 0;
  for (int turn = 0; turn < TURNS; turn++)
    for (long i = first; i < first + COUNT; i++) sum += numbers[FAR + COUNT - 1 - i] ^ turn;
  return sum;
}

static APART long by_columns(const long *numbers, long first) {
  long sum = 0, width = first / FAR * 100;
  for (int turn = 0; turn < TURNS; turn++)
    for (long column = 0; column < width; column++)
      for (long row = 0; row < COUNT / width; row++) sum += numbers[row * width + column] ^ turn;
  return sum;
}

static APART long amid_calls(const long *numbers, long first) {
  long sum = 0;
  for (long i = first; i < first + COUNT; i += 30) {
    cons(0, NULL);
    sum += numbers[i - FAR] + numbers[i - FAR + 1];
  }
  return sum;
}

enum { LISTS = 200 };
struct lists {
  gc_header header;
  struct node *items[LISTS];
};
static const struct gc_type lists_type = GC_TYPE(struct lists, items);

/* A compiler may do each of these with a string instruction that moves less than a word at a time. */
static APART void shuffle(struct lists *lists, struct lists *spare, size_t count) {
  struct half {
    struct node *items[LISTS / 2];
  } *halves = (struct half *)lists->items, *spares = (struct half *)spare->items;
  for (int turn = 0; turn < TURNS; turn++) {
    spares[0] = halves[1];
    memcpy(&spares[1], &halves[0], count / 2 * sizeof(void *));
    memset(lists->items, 0, count * sizeof(void *));
    for (size_t i = 0; i < count; i++) lists->items[i] = spare->items[i];
    spares[0] = spares[1] = (struct half){0};
    atomic_signal_fence(memory_order_seq_cst);
  }
}

int main(int argc, char **argv) {
  long (*const sums[])(const long *, long) = {from_variable, from_constant, by_bytes,
                                              backwards,     by_columns,    amid_calls};
  enum { SUMS = sizeof sums / sizeof *sums };
  long expected[SUMS], plain[COUNT];
  for (long i = 0; i < COUNT; i++) plain[i] = i;
  for (int i = 0; i < SUMS; i++) expected[i] = sums[i](plain, FAR);
  struct lists *lists = gc_new(&lists_type);
  for (long i = 0; i < LISTS; i++) lists->items[i] = cons(i, NULL);

  thrd_t collector;
  thrd_create(&collector, collect, NULL);
  for (long wanted = 30 + scale_of(argc, argv) / 5; cycles < wanted;) {
    for (int i = 0; i < SUMS; i++) assert(sums[i](new_numbers(COUNT), FAR) == expected[i]);
    shuffle(lists, gc_new(&lists_type), LISTS);
    for (long i = 0; i < LISTS; i++) assert(lists->items[i]->number == i);
  }
  finished = true;
  thrd_join(collector, NULL);
  puts("right");
}
