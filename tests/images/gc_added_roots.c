/* Roots in the program's own memory, under any collector. With an argument, makes the mistake that it names.
 * gc_added_roots_steps.c has the moments within a cycle. */
#include "tests/values.h"
#include <bellows/options.h>
#include <stdlib.h>
#include <threads.h>

BELLOWS_OPTION(taggings, .name = "tagged", .max = ENCODINGS, .value = ENCODINGS,
               .help = "how many ways of tagging to try");

enum { SLOTS = 3000, SMALL = 10 };

static const struct encoding plain = {"plain pointers", NULL, {0}, {1, 2, 4, 7}};

/* Safepoint. Pushes nodes, and at every third slot a word that only looks like one. Returns the sum of those.
 */
static uint64_t push_up_to(const struct encoding *encoding, uint64_t *slots, uint64_t **top, size_t height) {
  uint64_t sum = 0;
  for (size_t i = (size_t)(*top - slots); i < height; i++) {
    gc_new_bytes(100);
    struct node *node = new_node(i);
    *(*top)++ = i % 3 == 2 ? decoy(encoding, node) : boxed(encoding, node);
    if (i % 3 == 2) sum += slots[i];
  }
  return sum;
}

static bool is_as_pushed(const struct encoding *encoding, const uint64_t *slots, size_t height,
                         uint64_t sum) {
  for (size_t i = 0; i < height; i++) {
    if (i % 3 == 2)
      sum -= slots[i];
    else if (!is_boxed(encoding, slots[i], i))
      return false;
  }
  return !sum;
}

static void test_memory(const struct encoding *encoding, const char *place, uint64_t *slots, size_t count) {
  uint64_t *top = slots, sum = 0;
  gc_add_roots(&(struct gc_roots){.first = slots, .count = count, .top = &top, .tagging = encoding->tagging});
  bool kept = true;
  for (size_t height = count / 10; height <= count; height += count / 10 * 3) {
    sum += push_up_to(encoding, slots, &top, height);
    collect_in_every_way();
    kept &= is_as_pushed(encoding, slots, height, sum);
  }
  gc_remove_roots(slots);
  tap_ok(kept && is_as_pushed(encoding, slots, count, sum), "%s in %zu slots %s", encoding->name, count,
         place);
}

static void test_every_memory(const struct encoding *encoding) {
  static _Alignas(PAGE_SIZE) uint64_t in_data[SLOTS + 1];
  static _Thread_local uint64_t in_thread[SLOTS];
  uint64_t on_stack[SLOTS], *from_malloc = calloc(SLOTS, sizeof *from_malloc);
  test_memory(encoding, "of static data, from a page's start", in_data, SLOTS);
  test_memory(encoding, "of static data", in_data + 1, SMALL);
  test_memory(encoding, "from malloc", from_malloc, SLOTS);
  test_memory(encoding, "on the stack", on_stack, SLOTS);
  test_memory(encoding, "of a thread's own", in_thread, SLOTS);
  free(from_malloc);
}

static size_t count_survivors(struct gc_weak *weak) {
  size_t count = 0;
  for (size_t i = 0; i < gc_weak_length(weak); i++) count += gc_weak_get(weak, i) != NULL;
  return count;
}

static void test_top(const struct encoding *encoding) {
  GC_SCOPE;
  struct gc_weak **weak = gc_root(gc_new_weak_array(SLOTS, 0));
  uint64_t *slots = calloc(SLOTS, sizeof *slots);
  size_t height = 0;
  gc_add_roots(
      &(struct gc_roots){.first = slots, .count = SLOTS, .height = &height, .tagging = encoding->tagging});
  for (; height < SLOTS - 1; height++) {
    struct node *node = new_node(height);
    gc_weak_set(*weak, height, node);
    slots[height] = boxed(encoding, node);
  }
  const uint64_t number = slots[SLOTS - 1] = decoy(encoding, unboxed(slots[0]));
  bool exact = true;
  for (size_t kept = SLOTS - 2; kept; kept /= 3) {
    height = kept;
    gc_compact();
    exact &= count_survivors(*weak) == kept;
    height = SLOTS;
    new_list(5000, 0);
    collect_in_every_way();
    for (size_t i = 0; i < SLOTS - 1; i++) exact &= i < kept ? is_boxed(encoding, slots[i], i) : !slots[i];
  }
  tap_ok(exact, "%s: slots above the top keep nothing, and are 0 when it rises over them", encoding->name);
  tap_equal(slots[SLOTS - 1], number, "but a number there stays");
  gc_remove_roots(slots);
  gc_compact();
  tap_equal(count_survivors(*weak), 0, "removed roots keep nothing");

  height = 0; /* the first slots are stale by now */
  gc_add_roots(
      &(struct gc_roots){.first = slots, .count = SLOTS, .height = &height, .tagging = encoding->tagging});
  height = SLOTS;
  gc_compact();
  tap_equal(slots[0], 0, "what lies above the top when roots are added does no harm either");
  gc_remove_roots(slots);
  free(slots);
}

static void test_many_neighbours(void) {
  enum { RANGES = 40, EACH = 700 };
  struct node **slots = calloc((size_t)RANGES * EACH, sizeof(void *));
  for (size_t i = 0; i < RANGES; i++)
    gc_add_roots(&(struct gc_roots){.first = slots + i * 7 % RANGES * EACH, .count = EACH});
  for (size_t i = 0; i < (size_t)RANGES * EACH; i++) slots[i] = new_node(i);
  size_t wrong = 0;
  for (size_t step = 2; step; step--) {
    collect_in_every_way();
    for (size_t range = step - 1; range < RANGES; range += 2) {
      for (size_t i = range * EACH; i < (range + 1) * EACH; i++) wrong += slots[i]->number != i;
      gc_remove_roots(slots + range * EACH);
    }
  }
  tap_equal(wrong, 0, "ranges without a top may touch, and come and go in any order");
  free(slots);
}

/* Grows and shrinks a stack, by realloc too, while the other threads keep cycles running. */
static int interpret(void *number) {
  const struct encoding *encoding = taggings.value ? &encodings[(uintptr_t)number % ENCODINGS] : &plain;
  uint64_t *slots = NULL, *top = NULL;
  int wrong = 0;
  for (size_t round = 0, count = 0, height = 0; round < 60; round++) {
    size_t wanted = (round * round * 997 + (uintptr_t)number * 1009) % SLOTS + 1;
    if (wanted > count && round % 2) {
      slots = gc_realloc_roots(slots, count = wanted);
    } else if (wanted > count || round % 5 == 0) {
      gc_remove_roots(slots);
      height = height < wanted ? height : wanted;
      slots = realloc(slots, (count = wanted) * sizeof *slots);
      top = slots + height;
      gc_add_roots(
          &(struct gc_roots){.first = slots, .count = count, .top = &top, .tagging = encoding->tagging});
    }
    if (wanted < height) top = slots + wanted;
    push_up_to(encoding, slots, &top, height = wanted);
    if (!cycle_in_progress()) cycle_request_kind((enum cycle_kind)(round % CYCLE_KINDS), "Test");
    mutator_work_slice();
    for (size_t i = 0; i < height; i++) wrong += i % 3 != 2 && !is_boxed(encoding, slots[i], i);
  }
  gc_remove_roots(slots);
  free(slots);
  return wrong;
}

static int end_without_removing(void *weak) {
  static _Thread_local struct node *own[SLOTS];
  gc_add_roots(&(struct gc_roots){.first = own, .count = SLOTS});
  struct node *local[SLOTS] = {0};
  gc_add_roots(&(struct gc_roots){.first = local, .count = SLOTS});
  own[SLOTS / 2] = new_node(0);
  local[SLOTS / 2] = new_node(1);
  gc_weak_set(*(struct gc_weak **)weak, 0, own[SLOTS / 2]);
  gc_weak_set(*(struct gc_weak **)weak, 1, local[SLOTS / 2]);
  gc_compact();
  return (int)count_survivors(*(struct gc_weak **)weak);
}

static void test_threads(void) {
  thrd_t threads[3];
  int wrong = 0, result;
  for (uintptr_t i = 0; i < 3; i++) thrd_create(&threads[i], interpret, (void *)i);
  for (size_t i = 0; i < 3; i++, wrong += result) thrd_join(threads[i], &result);
  tap_ok(!wrong, "threads move their stacks while cycles run");

  struct gc_weak **weak = gc_global_root(gc_new_weak_array(2, 0));
  thrd_create(&threads[0], end_without_removing, weak);
  thrd_join(threads[0], &result);
  /* A thread ends a little after it can be joined. */
  while (mutator_count() > 1) thrd_yield();
  gc_compact();
  tap_ok(result == 2 && !count_survivors(*weak), "a thread's end removes the roots in its own memory");
}

static void make_mistake(const char *mistake) {
  enum { BIG = 1 << 17 };
  void **slots = calloc(BIG, sizeof *slots), **top = slots;
  struct gc_roots roots = {.first = slots, .count = BIG, .top = &top};
  if (!strcmp(mistake, "unaligned")) roots.first = (char *)slots + 4;
  if (!strcmp(mistake, "too-long")) roots.count *= sizeof *slots;
  if (!strcmp(mistake, "top-itself")) roots.top = top;
  if (!strcmp(mistake, "object")) roots = (struct gc_roots){.first = gc_new_array(4)->items, .count = 4};
  gc_add_roots(&roots);
  if (!strcmp(mistake, "overlap")) gc_add_roots(&(struct gc_roots){.first = slots + BIG - 1, .count = 1});
  if (!strcmp(mistake, "overflow")) top = slots + BIG + 1;
  if (!strcmp(mistake, "freed")) free(slots);
  if (!strcmp(mistake, "not-first")) gc_remove_roots(slots + 1);
  if (!strcmp(mistake, "too-few")) top += 9, gc_realloc_roots(slots, 8);
  if (!strcmp(mistake, "interior")) *top++ = &new_node(0)->side;
  gc_collect();
}

int main(int argc, char **argv) {
  if (argc > 1) make_mistake(argv[1]);
  for (size_t i = 0; i <= taggings.value; i++) {
    test_every_memory(i ? &encodings[ENCODINGS - i] : &plain);
    test_top(i ? &encodings[ENCODINGS - i] : &plain);
  }
  test_many_neighbours();
  test_threads();

  /* A cycle is still to run when main has returned, with its roots not removed. */
  struct node *left[SLOTS] = {0}, **top = left;
  gc_add_roots(&(struct gc_roots){.first = left, .count = SLOTS, .top = &top});
  gc_collect();
  cycle_request("Test");
  return tap_done();
}
