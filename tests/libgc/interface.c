/* The interface, call by call. It prints the same on the Boehm collector. With an argument, only
 * displacements keep objects alive. */
#define GC_THREADS
#include "support.h"
#include <errno.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <gc/javaxfc.h>

/* Malloc's memory keeps nothing alive. Each word is cleared when its object dies. */
static void **watched;

static void *watch(size_t i, void *object) {
  watched[i] = object;
  GC_general_register_disappearing_link(&watched[i], object);
  return object;
}

static size_t dead_after_cycle(void) {
  collect();
  size_t count = 0;
  for (size_t i = 0; i < MANY; i++) count += !watched[i];
  return count;
}

static bool all_live(void) { return dead_after_cycle() == 0; }
static bool most_die(void) { return dead_after_cycle() >= MOST; }

/* Stores a pointer to each of MANY new objects, `stride` words apart. */
static APART void fill(void *places, size_t stride, size_t bytes, size_t displacement) {
  for (size_t i = 0; i < MANY; i++)
    ((char **)places)[i * stride] = (char *)watch(i, GC_MALLOC(bytes)) + displacement;
}

static bool is_all(const void *bytes, int byte, size_t count) {
  const unsigned char *at = bytes;
  while (count && *at++ == byte) count--;
  return !count;
}

static void objects(void) {
  bool right = true;
  for (int round = 0; round < 2; round++, collect()) {
    for (size_t bytes = 0; bytes < 300000; bytes += 1 + bytes / 16) {
      char *object = GC_MALLOC(bytes);
      right &= (GC_word)object % 16 == 0 && GC_size(object) >= bytes && is_all(object, 0, bytes) &&
               GC_base(object + bytes / 2) == object && GC_is_heap_ptr(object);
      memset(object, 0xff, bytes);
    }
  }
  tap_ok(right, "objects of every size are aligned, zeroed and found from within");
  tap_ok(!GC_base(&right) && !GC_base(watched) && !GC_is_heap_ptr(&watched), "other memory has no base");
  printf("# sizes: %zu %zu %zu %zu\n", GC_size(GC_MALLOC(1)), GC_size(GC_MALLOC(16)), GC_size(GC_MALLOC(100)),
         GC_size(GC_MALLOC_ATOMIC(300)));

  for (size_t alignment = 8; alignment <= 4096; alignment *= 2)
    for (size_t bytes = 1; bytes < 10000; bytes *= 3)
      right &= (GC_word)GC_memalign(alignment, bytes) % alignment == 0;
  void *aligned;
  tap_ok(right && GC_posix_memalign(&aligned, 24, 8) == EINVAL, "GC_memalign aligns");
  tap_ok(!strcmp(GC_STRDUP("bellows"), "bellows") && !strcmp(GC_STRNDUP("bellows", 4), "bell"),
         "strings are copied");

  char *grown = NULL;
  for (size_t bytes = 0, next = 1; next < 200000; bytes = next, next += 1 + next / 8) {
    grown = GC_REALLOC(grown, next);
    right &= is_all(grown, 7, bytes) && is_all(grown + bytes, 0, next - bytes);
    memset(grown, 7, next);
  }
  tap_ok(right && is_all(GC_REALLOC(grown, 10), 7, 10), "GC_realloc keeps the contents, and zeroes the rest");
  tap_equal(GC_get_kind_and_size(GC_REALLOC(GC_MALLOC_ATOMIC(8), 5000), NULL), GC_I_PTRFREE, "and the kind");

  GC_disable();
  size_t before = GC_get_heap_size();
  for (size_t i = 0; i < 20000; i++) GC_FREE(i % 2 ? GC_MALLOC(20000) : GC_MALLOC_UNCOLLECTABLE(1000));
  GC_word cycles = GC_get_gc_no();
  GC_gcollect();
  tap_ok(GC_is_disabled() && GC_get_gc_no() == cycles, "GC_disable stops cycles");
  tap_ok(GC_get_heap_size() < before + (8 << 20), "GC_free makes room without one");
  GC_enable();
}

static void *in_data[MANY], *excluded[MANY];
static void **pushed;
static GC_push_other_roots_proc push_earlier;

static void push_roots(void) {
  if (pushed) GC_push_all(pushed, pushed + MANY);
  if (push_earlier) push_earlier();
}

static void roots(void) {
  void **held = GC_MALLOC(MANY * sizeof *held), **outside = calloc(MANY, sizeof *outside);
  fill(held, 1, 100, 0);
  tap_ok(all_live(), "an object keeps what it points to");
  fill(held, 1, 100, 24);
  tap_ok(all_live(), "also by a registered displacement");
  fill(held, 1, 100, 40);
  tap_ok(GC_get_all_interior_pointers() ? all_live() : most_die(), "and by any other only if all count");
  fill(held, 1, 20000, 12000);
  tap_ok(GC_get_all_interior_pointers() ? all_live() : most_die(), "even on a later page");
  fill(held, 1, 96, GC_get_all_interior_pointers() ? 96 : 0);
  tap_ok(all_live(), "or just past the end");
  GC_reachable_here(held);

  void *on_stack[MANY];
  fill(on_stack, 1, 100, 40);
  tap_ok(all_live(), "the stack keeps by any pointer");
  GC_reachable_here(on_stack);
  fill(in_data, 1, 100, 0);
  tap_ok(all_live(), "static data keeps");
  GC_exclude_static_roots(excluded, excluded + MANY);
  fill(excluded, 1, 100, 0);
  tap_ok(most_die(), "unless it is excluded");

  held = GC_MALLOC_ATOMIC(MANY * sizeof *held);
  fill(held, 1, 100, 0);
  tap_ok(most_die(), "an atomic object keeps nothing");
  GC_reachable_here(held);
  outside[0] = GC_MALLOC_UNCOLLECTABLE(MANY * sizeof *held);
  fill(outside[0], 1, 100, 0);
  tap_ok(all_live(), "an uncollectable one keeps");
  GC_FREE(outside[0]);
  tap_ok(most_die(), "until it is freed");

  GC_add_roots(outside, outside + MANY);
  fill(outside, 1, 100, 0);
  tap_ok(all_live(), "an added range keeps");
  GC_remove_roots(outside, outside + MANY);
  tap_ok(most_die(), "until it is removed");
  push_earlier = GC_get_push_other_roots();
  GC_set_push_other_roots(push_roots);
  fill(pushed = outside, 1, 100, 0);
  tap_ok(all_live(), "what GC_push_other_roots names is kept");
  pushed = NULL;
  tap_ok(most_die(), "until it no longer does");
}

static struct GC_ms_entry *mark_outside(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                        GC_word environment) {
  void **outside = (void **)object[1];
  return outside && environment == 5 ? GC_MARK_AND_PUSH(*outside, top, limit, outside) : top;
}

static void *holders[MANY];

static APART void fill_holders(void *(*make)(void), size_t word) {
  for (size_t i = 0; i < MANY; i++) ((void **)(holders[i] = make()))[word] = watch(i, GC_MALLOC(40));
}

static GC_descr descriptor;
static int kind;
static void *new_typed(void) { return GC_malloc_explicitly_typed(800, descriptor); }
static void *new_of_kind(void) { return GC_generic_malloc(64, kind); }

static void *new_described(void) {
  GC_word *object = new_of_kind();
  object[1] = descriptor;
  return object;
}

static void check_words(const char *what, void *(*make)(void), size_t pointer, size_t other) {
  fill_holders(make, pointer);
  bool kept = all_live();
  fill_holders(make, other);
  tap_ok(kept && most_die(), "%s keeps by word %zu and not by word %zu", what, pointer, other);
}

static APART void fill_outside(void **outside) {
  fill(outside, 1, 40, 0);
  for (size_t i = 0; i < MANY; i++) ((void **)(holders[i] = new_of_kind()))[1] = &outside[i];
}

static void kinds(void) {
  GC_word bitmap[2] = {0};
  GC_set_bit(bitmap, 2);
  descriptor = GC_make_descriptor(bitmap, 4);
  check_words("a typed object", new_typed, 2, 1);
  void **array = GC_calloc_explicitly_typed(MANY, 4 * sizeof *array, descriptor);
  fill(array + 2, 4, 40, 0);
  bool kept = all_live();
  fill(array + 3, 4, 40, 0);
  tap_ok(kept && most_die(), "a typed array keeps by the right word of each item");
  GC_reachable_here(array);
  kind = (int)GC_new_kind(GC_new_free_list(), 8 | GC_DS_PER_OBJECT, 0, 1);
  check_words("an object that holds its descriptor", new_described, 2, 3);
  GC_set_bit(bitmap, 90);
  descriptor = GC_make_descriptor(bitmap, 100);
  check_words("one with a long bitmap", new_typed, 90, 89);
  kind = (int)GC_new_kind(GC_new_free_list(), 24 | GC_DS_LENGTH, 0, 1);
  check_words("a kind with a length", new_of_kind, 2, 3);

  kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_outside), 5U), 0, 1);
  fill_outside(calloc(MANY, sizeof(void *)));
  tap_ok(all_live(), "a mark procedure keeps what it names");
  memset(holders, 0, sizeof holders);
  tap_ok(most_die(), "only while its object lives");

  static void *lists[GC_TINY_FREELISTS];
  void **list = NULL;
  for (GC_word i = 0; i < 100000; i++) {
    void *cell;
    GC_MALLOC_WORDS(cell, 3, lists);
    list = memcpy(cell, (void *[]){(void *)i, list}, 2 * sizeof *list);
  }
  collect();
  churn();
  GC_word sum = 0;
  for (; list; list = list[1]) sum += (GC_word)list[0];
  tap_equal(sum, 4999950000, "a program can keep free lists of its own");
  size_t count = 0;
  for (char *cell = GC_malloc_many(40); cell && is_all(cell + 8, 0, 32); cell = GC_NEXT(cell)) count++;
  tap_ok(count > 0, "GC_malloc_many gives zeroed objects");
}

/* ---- Finalizers ---- */

static size_t finalized[3], damaged;
static int notices;

static void count_final(void *object, void *data) {
  const struct node *node = object;
  finalized[node->number]++;
  damaged += ((struct node *)data)->number != 77 || (node->next && (size_t)node->next->number > 2);
}

typedef void registrar(void *, GC_finalization_proc, void *, GC_finalization_proc *, void **);

/* Object 0 points to object 1, which points to itself if `loop`. */
static APART void make_pairs(registrar *first, registrar *second, bool loop) {
  memset(finalized, 0, sizeof finalized);
  for (size_t i = 0; i < MANY; i++) {
    struct node *inner = new_node(new_node(NULL, 2), 1);
    if (loop) inner->next = inner;
    second(inner, count_final, new_node(NULL, 77), NULL, NULL);
    first(holders[i] = watch(i, new_node(inner, 0)), count_final, new_node(NULL, 77), NULL, NULL);
  }
  memset(holders, 0, sizeof holders);
}

/* Each letter is a cycle: whether the first, second, both or none of the pairs were finalized in it. */
static const char *history(void) {
  static char text[4];
  for (size_t i = 0; i < 3; i++) {
    memset(finalized, 0, sizeof finalized);
    collect();
    churn();
    GC_invoke_finalizers();
    text[i] = "nfsb"[(finalized[0] >= MOST) + 2 * (finalized[1] >= MOST)];
  }
  return text;
}

static void notice(void) { notices++; }
static void revive(void *object, void *place) { *(void **)place = object; }

static APART void make_revivable(void **long_links) {
  for (size_t i = 0; i < MANY; i++) {
    struct node *node = watch(i, new_node(NULL, (long)i));
    GC_register_long_link(&long_links[i], long_links[i] = node);
    GC_register_finalizer(node, revive, &holders[i], NULL, NULL);
  }
}

static size_t count_set(void **words) {
  size_t count = 0;
  for (size_t i = 0; i < MANY; i++) count += words[i] != NULL;
  return count;
}

static void finalizers(void) {
  GC_set_finalize_on_demand(1);
  GC_set_finalizer_notifier(notice);
  GC_set_disable_automatic_collection(1);
  GC_set_java_finalization(1);
  make_pairs(GC_register_finalizer, GC_register_finalizer, false);
  tap_text(history(), "fsn", "finalizers run in order, a cycle apart");
  make_pairs(GC_register_finalizer_no_order, GC_register_finalizer_no_order, true);
  tap_text(history(), "bnn", "or together in no order");
  make_pairs(GC_register_finalizer, GC_register_finalizer_ignore_self, true);
  tap_text(history(), "fsn", "ignore_self overlooks a pointer to itself");
  make_pairs(GC_register_finalizer_no_order, GC_register_finalizer, false);
  tap_text(history(), "bnn", "a no-order finalizer holds no plain one back");
  make_pairs(GC_register_finalizer_no_order, GC_register_finalizer_unreachable, false);
  tap_text(history(), "fsn", "but it does one for unreachable objects");
  tap_ok(!damaged && notices >= 5, "they see their objects and data whole, and the notifier was called");

  struct node *node = new_node(NULL, 2);
  GC_finalization_proc old;
  void *old_data;
  GC_register_finalizer(node, count_final, &notices, &old, &old_data);
  bool right = !old;
  GC_register_finalizer(node, NULL, NULL, &old, &old_data);
  tap_ok(right && old == count_final && old_data == &notices, "replacing one returns the old one");

  GC_set_finalize_on_demand(0);
  void **long_links = calloc(MANY, sizeof *long_links);
  make_revivable(long_links);
  tap_ok(most_die() && count_set(holders) >= MOST, "a link is cleared before its object is revived");
  tap_equal(count_set(long_links), MANY, "a long one is not");
  memset(holders, 0, sizeof holders);
  collect();
  tap_ok(count_set(long_links) <= MANY - MOST, "until the object dies again");

  GC_set_disable_automatic_collection(0);
  make_pairs(GC_register_finalizer_no_order, GC_register_finalizer_no_order, false);
  wipe_stack();
  for (size_t i = 0; i < 1000 && finalized[0] < MOST; i++) churn();
  tap_ok(finalized[0] >= MOST && dead_after_cycle() >= MOST, "allocation alone runs finalizers");

  make_pairs(GC_register_finalizer, GC_register_finalizer, true);
  tap_text(history(), "fnn", "an object that leads to itself is not finalized");
  GC_finalize_all();
  tap_ok(finalized[1] >= MANY, "but for GC_finalize_all");
}

static void links(void) {
  void **place = calloc(2, sizeof *place), *object = GC_MALLOC(8);
  int added = GC_general_register_disappearing_link(place, object);
  int added_again = GC_general_register_disappearing_link(place, object);
  int first_move = GC_move_disappearing_link(place, place + 1);
  int second_move = GC_move_disappearing_link(place, place + 1);
  tap_ok(added == GC_SUCCESS && added_again == GC_DUPLICATE && first_move == GC_SUCCESS &&
             second_move == GC_NOT_FOUND && !GC_unregister_disappearing_link(place) &&
             GC_unregister_disappearing_link(place + 1),
         "links are registered, moved and unregistered");
  fill(holders, 1, 16, 0);
  void **moved = GC_MALLOC_ATOMIC(MANY * sizeof *moved);
  for (size_t i = 0; i < MANY; i++) {
    moved[i] = watched[i];
    GC_move_disappearing_link(&watched[i], &moved[i]);
  }
  memset(holders, 0, sizeof holders);
  tap_ok(all_live() && count_set(moved) <= MANY - MOST, "a moved link is cleared at its new place only");
}

/* ---- Threads, hooks and limits ---- */

static void *add_one(void *argument) {
  collect();
  return GC_thread_is_registered() ? new_node(NULL, ((struct node *)argument)->number + 1) : NULL;
}

static void *active(void *number) { return new_node(NULL, *(long *)number); }
static void *blocking(void *number) { return GC_call_with_gc_active(active, number); }

static void threads(void) {
  pthread_t ids[8];
  for (long i = 0; i < 8; i++) pthread_create(&ids[i], NULL, add_one, new_node(NULL, i));
  long sum = 0;
  for (size_t i = 0; i < 8; i++) {
    collect();
    churn();
    void *result;
    pthread_join(ids[i], &result);
    sum += ((struct node *)result)->number;
  }
  tap_equal(sum, 36, "a thread's argument and result are kept");
  struct GC_stack_base base;
  tap_ok(GC_get_stack_base(&base) == GC_SUCCESS && (char *)base.mem_base > (char *)&base &&
             ((struct node *)GC_do_blocking(blocking, &sum))->number == sum,
         "a thread knows its stack, and may block");
}

static int events[16], starts, refusals;
static void on_event(GC_EventType event) { events[event]++; }
static void on_start(void) { starts++; }

static void *on_refusal(size_t bytes) {
  refusals += bytes == 1000;
  return NULL;
}

static APART size_t fill_heap(void) {
  size_t count = 0;
  for (void **cell; (cell = GC_MALLOC(1000)); count++) {
    *cell = holders[count % MANY];
    holders[count % MANY] = cell;
  }
  memset(holders, 0, sizeof holders);
  return count;
}

static void limits(void) {
  collect();
  GC_set_on_collection_event(on_event);
  GC_set_start_callback(on_start);
  GC_word cycles = GC_get_gc_no(), total = GC_get_total_bytes();
  GC_reachable_here(GC_MALLOC(100000));
  tap_ok(GC_get_total_bytes() - total >= 100000 && GC_get_bytes_since_gc() >= 100000 &&
             GC_get_free_bytes() < GC_get_heap_size(),
         "the figures count allocation");
  collect();
  tap_ok(GC_get_gc_no() == cycles + 1 && starts == 1 && events[GC_EVENT_START] == 1 &&
             events[GC_EVENT_END] == 1 && events[GC_EVENT_MARK_END] == 1 && events[GC_EVENT_RECLAIM_END] == 1,
         "a cycle calls the hooks");

  size_t most = GC_get_heap_size() + GC_get_unmapped_bytes() + (8 << 20);
  GC_set_max_heap_size(most);
  GC_set_max_retries(2);
  GC_set_oom_fn(on_refusal);
  size_t count = fill_heap();
  tap_ok(refusals == 1 && count * 1024 > most / 2 && GC_get_heap_size() <= most,
         "a full heap calls the handler");
  collect();
  tap_ok(fill_heap() > count / 2, "and can be filled again");
  tap_ok(!GC_MALLOC(SIZE_MAX / 2) && !GC_MALLOC_ATOMIC(2 * most), "an impossible size is refused");
}

int main(int argc, char **argv) {
  (void)argv;
  GC_set_all_interior_pointers(argc == 1);
  GC_INIT();
  GC_set_warn_proc(GC_ignore_warn_proc);
  GC_register_displacement(24);
  watched = calloc(MANY, sizeof *watched);
  objects();
  roots();
  kinds();
  finalizers();
  links();
  threads();
  limits();
  return tap_done();
}
