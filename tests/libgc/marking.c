/* What a program may do while a cycle marks. On one CPU nothing is marked between begin_cycle and end_cycle,
 * so each step falls where it would break. An argument picks one test. */
#include "support.h"
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>

static GC_hidden_pointer hidden[MANY];
static struct node *roots[MANY];
static void **outside; /* malloc's */

static void begin_cycle(void) {
  wipe_stack();
  GC_start_incremental_collection();
}

static void end_cycle(void) {
  wipe_stack();
  while (GC_collect_a_little()) continue;
}

/* A node, and one that only it points to. */
static struct node *new_pair(size_t i) {
  struct node *pair = new_node(new_node(NULL, (long)i), -1);
  hidden[i] = GC_HIDE_POINTER(pair->next);
  return pair;
}

static APART size_t survivors(void) {
  size_t count = 0;
  for (size_t i = 0; i < MANY; i++) {
    const struct node *node = GC_base(GC_REVEAL_POINTER(hidden[i]));
    count += node && node->number == (long)i;
  }
  return count;
}

static APART void make_roots(void) {
  for (size_t i = 0; i < MANY; i++) roots[i] = new_pair(i);
}

static APART void take_seconds(bool free_firsts) {
  for (size_t i = 0; i < MANY; i++) {
    struct node *first = roots[i];
    roots[i] = first->next;
    if (free_firsts)
      GC_free(first);
    else
      first->next = NULL;
  }
}

static void overwritten(void) {
  make_roots();
  begin_cycle();
  take_seconds(false);
  end_cycle();
  tap_equal(survivors(), MANY, "a pointer that is moved out of an object keeps its target");
}

static void freed(void) {
  make_roots();
  void *first = outside[0] = roots[0];
  begin_cycle();
  take_seconds(true);
  end_cycle();
  tap_equal(survivors(), MANY, "so does one that is taken from an object that is then freed");
  tap_ok(!GC_base(first), "which is free once the cycle has ended");
}

static _Thread_local struct node *in_thread[MANY];

static APART void make_thread_roots(void) {
  for (size_t i = 0; i < MANY; i++) in_thread[i] = new_pair(i);
}

static void roots_cleared(void) {
  make_thread_roots();
  GC_clear_roots();
  begin_cycle();
  end_cycle();
  tap_equal(survivors(), MANY, "the first thread's variables are roots after GC_clear_roots");
  GC_reachable_here(in_thread);
  memset(in_thread, 0, sizeof in_thread);
}

/* ---- Links and finalizers ---- */

static APART void make_links(void) {
  for (size_t i = 0; i < MANY; i++)
    GC_general_register_disappearing_link(&outside[i], outside[i] = new_pair(i));
}

static APART void read_links(void *places, bool unregister) {
  for (size_t i = 0; i < MANY; i++) {
    ((void **)places)[i] = outside[i];
    if (unregister) GC_unregister_disappearing_link(&outside[i]);
  }
}

static void check_links_read_into(const char *where, void *places, bool unregister) {
  make_links();
  begin_cycle();
  GC_disable(); /* or this allocation could end the cycle */
  if (!places) places = GC_MALLOC(sizeof roots);
  GC_enable();
  read_links(places, unregister);
  end_cycle();
  tap_ok(survivors() == MANY && !memcmp(places, outside, sizeof roots),
         "a link that is read into %s keeps its target", where);
  memset(places, 0, sizeof roots);
}

static void link_to_root(void) {
  void *on_stack[MANY];
  check_links_read_into("static data", roots, false);
  check_links_read_into("the stack", on_stack, false);
}

static void link_to_old_object(void) {
  check_links_read_into("an old object", GC_MALLOC(sizeof roots), false);
}
static void link_to_new_object(void) { check_links_read_into("a new object", NULL, false); }
static void link_unregistered(void) { check_links_read_into("a root, and unregistered,", roots, true); }

static void link_dropped(void) {
  make_links();
  begin_cycle();
  read_links(roots, false);
  memset(roots, 0, sizeof roots);
  GC_reachable_here(roots);
  end_cycle();
  size_t cleared = 0;
  for (size_t i = 0; i < MANY; i++) cleared += !outside[i];
  tap_ok(cleared >= MOST && survivors() <= MANY - MOST, "a link that is only looked at is still cleared");
}

static size_t finalized;

static void count_final(void *object, void *data) {
  (void)object;
  finalized += !data || GC_base(data);
}

static APART void make_finalizable(bool with_data) {
  for (size_t i = 0; i < MANY; i++) {
    outside[i] = with_data ? new_node(NULL, 0) : new_pair(i);
    GC_register_finalizer(outside[i], count_final, with_data ? new_pair(i) : NULL, NULL, NULL);
  }
}

static void finalizable_found(void) {
  make_finalizable(false);
  begin_cycle();
  read_links(roots, false);
  end_cycle();
  tap_equal(finalized, 0, "an object that is found again through a hidden pointer is not finalized");
}

static APART void take_finalizer_data(void) {
  for (size_t i = 0; i < MANY; i++) GC_register_finalizer(outside[i], NULL, NULL, NULL, (void **)&roots[i]);
}

static void finalizer_removed(void) {
  make_finalizable(true);
  begin_cycle();
  take_finalizer_data();
  end_cycle();
  tap_equal(survivors(), MANY, "the data of a finalizer that is removed is kept");
}

/* ---- Mark procedures ---- */

static struct GC_ms_entry *mark_slots(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                      GC_word environment) {
  (void)environment;
  void **slots = (void **)object[1];
  for (size_t i = 0; slots && i < MANY; i++) top = GC_MARK_AND_PUSH(slots[i], top, limit, NULL);
  return top;
}

static void *new_holder(void **slots) {
  void **holder = GC_generic_malloc(
      16, (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_slots), 0U), 0, 1));
  holder[1] = slots;
  return holder;
}

static void procedure(void) {
  void *holder = new_holder(outside);
  make_roots();
  memcpy(outside, roots, sizeof roots);
  memset(roots, 0, sizeof roots);
  begin_cycle();
  read_links(roots, false);
  memset(outside, 0, sizeof roots);
  end_cycle();
  tap_equal(survivors(), MANY, "a pointer that is moved out of a mark procedure's sight keeps its target");
  GC_reachable_here(holder);
}

static void link_to_procedure(void) {
  void **slots = calloc(MANY, sizeof *slots), *holder = new_holder(slots);
  check_links_read_into("what a mark procedure reads", slots, false);
  GC_reachable_here(holder);
}

static void procedure_freed(void) {
  void **slots = calloc(MANY, sizeof *slots), *holder = new_holder(slots);
  make_links();
  begin_cycle();
  GC_free(holder);
  read_links(slots, false);
  end_cycle();
  tap_ok(survivors() <= MANY - MOST, "no mark procedure runs on an object that has been freed");
}

/* ---- Lists ---- */

static size_t length(void *list) {
  size_t count = 0;
  for (; list && GC_base(list); list = GC_NEXT(list)) count++;
  return count;
}

/* The old cells leave gaps in pages that the cycle judges. */
static void lists(void) {
  for (size_t i = 0; i < 4 * MANY; i++) roots[i / 4] = GC_MALLOC_ATOMIC(24);
  collect();
  static void *before, *during[2];
  GC_generic_malloc_many(32, GC_I_NORMAL, &before);
  begin_cycle();
  GC_generic_malloc_many(32, GC_I_PTRFREE, &during[0]);
  GC_generic_malloc_many(32, GC_I_NORMAL, &during[1]);
  size_t cells = length(before) + length(during[0]) + length(during[1]);
  end_cycle();
  tap_ok(cells > 3 && length(before) + length(during[0]) + length(during[1]) == cells,
         "lists that are handed out before and during a cycle stay whole");
}

int main(int argc, char **argv) {
#define TEST(name)                                                                                           \
  { #name, name }
  static const struct {
    const char *name;
    void (*run)(void);
  } tests[] = {TEST(overwritten),        TEST(freed),
               TEST(link_to_root),       TEST(link_to_old_object),
               TEST(link_to_new_object), TEST(link_unregistered),
               TEST(link_dropped),       TEST(finalizable_found),
               TEST(finalizer_removed),  TEST(procedure),
               TEST(link_to_procedure),  TEST(lists),
               TEST(roots_cleared),      TEST(procedure_freed)};
  GC_INIT();
  GC_set_disable_automatic_collection(1);
  for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
    if (argc > 1 && strcmp(argv[1], tests[i].name) != 0) continue;
    outside = calloc(MANY, sizeof *outside);
    tests[i].run();
    memset(roots, 0, sizeof roots);
    collect();
    collect();
    finalized = 0;
  }
  return tap_done();
}
