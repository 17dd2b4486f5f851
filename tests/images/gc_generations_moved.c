/* The moved set, its copies, and the pages that stay. `-- died` and `-- moved` read through a stale pointer.
 */
#include "gc/compressor/fix.h"
#include "gc/compressor/moved_set.h"
#include "gc/heap/page_walk.h"
#include "gc_generations.h"

enum { LATE = 77, DEAD = 99999 };

/* ---- Writes to originals ---- */

/* Between Concurrent Offsets and the end of the cycle. */
static uintptr_t copy_of(const struct node *node) {
  return new_address(&forwarding, (uintptr_t)node, word_index((uintptr_t)node, marked.base));
}

static struct node *numbered(struct node *list, uint64_t number) {
  for (; list; list = list->next)
    if (list->number == number) return list;
  bellows_fail(BELLOWS_WRONG_RESULT, "a list has lost node %lu", number);
}

/* The later of two neighbours in one page, which go to different copies. */
static struct node *at_a_border(struct node *node) {
  for (; node->next; node = node->next)
    if ((uintptr_t)node / PAGE_SIZE == (uintptr_t)node->next / PAGE_SIZE &&
        copy_of(node) / PAGE_SIZE != copy_of(node->next) / PAGE_SIZE)
      return node;
  bellows_fail(BELLOWS_WRONG_RESULT, "no moved page has two copies");
}

static void test_write_after_fill(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  uint64_t spoiled = counter_value("spoiled_copies");
  begin_cycle(kind);
  struct node *late = new_late_node(LATE);
  step_past("Concurrent Copy");
  struct node *border = at_a_border(*list);
  uint64_t number = border->number;
  const struct node *copy = (const struct node *)word_alias(copy_of(border));
  tap_ok(copy->number == number && !copy->side, "a %s cycle fills the copies before its flip",
         kind_name(kind));
  border->side = late;
  border->next->side = *list;
  finish_cycle();
  border = numbered(*list, number);
  tap_ok(has_moved_whole(*list, was_at) && border->side == late && border->next->side == *list,
         "later writes to an original reach both of its copies");
  tap_equal(counter_value("spoiled_copies"), spoiled + 2, "only those are filled again");
  run_cycle(CYCLE_MINOR);
  tap_equal(numbered(*list, number)->side->number, LATE, "and they are remembered");
}

/* The page is writable by the time it is chosen, so the second write does not trap. */
static void test_write_before_choice(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  begin_cycle(kind);
  struct node *late = new_late_node(LATE);
  (*list)->side = *list;
  step_past("Concurrent Copy");
  (*list)->side = late;
  finish_cycle();
  bool arrived = has_moved_whole(*list, was_at) && (*list)->side == late;
  run_cycle(CYCLE_MINOR);
  tap_ok(arrived && (*list)->side->number == LATE,
         "in a %s cycle, a page that was written before it was chosen has its copy filled after the flip",
         kind_name(kind));
}

/* One CPU's trap has made an original writable and has yet to spoil its copies. Meanwhile another is half way
 * through a memcpy that goes byte by byte. */
static void test_half_written_pointer(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  begin_cycle(kind);
  step_past("Concurrent Offsets");
  struct node *node = at_a_border(*list);
  uint64_t number = node->number;
  pages_protect(page_of((uintptr_t)&node->side), 1, ACCESS_WRITE);
  node->side = node - 1; /* the halves of two addresses make one inside a dead object */
  step_past("Concurrent Copy");
  moved_set_note_write((uintptr_t)&node->side);
  node->side = *list;
  finish_cycle();
  tap_ok(has_moved_whole(*list, was_at) && numbered(*list, number)->side == *list,
         "a %s cycle takes no half-written pointer for one that marking has missed", kind_name(kind));
}

/* ---- Which pages move ---- */

static void test_old_pages_move(void) {
  enum { NODES = SPARSE_NODES * (SPARSE_GARBAGE + 1) };
  GC_SCOPE;
  make_all_old();
  struct node **dense = gc_root(new_list(NODES, 0)), **thinned = gc_root(new_list(NODES, 0));
  make_all_old();
  uint64_t number = SPARSE_NODES;
  for (struct node *node = *thinned; node; node = node->next) {
    node->number = --number;
    for (int i = 0; i < SPARSE_GARBAGE; i++) node->next = node->next->next;
  }
  struct node *full = numbered(*dense, NODES / 2), *sparse = numbered(*thinned, SPARSE_NODES / 2);
  full->side = sparse;
  run_cycle(CYCLE_MINOR);
  tap_ok(full->side == sparse, "a minor cycle moves no old page");
  size_t held = budget_held();
  run_cycle(CYCLE_MAJOR);
  tap_ok(numbered(*dense, NODES / 2) == full && full->side != sparse &&
             full->side == numbered(*thinned, SPARSE_NODES / 2) && list_is_whole(*thinned, SPARSE_NODES),
         "a major cycle moves sparse old pages, and fixes a full one that nobody has written");
  tap_ok(budget_held() + NODES / PAGE_NODES / 2 < held, "which gives their frames back");
  uint64_t freed = counter_value("dead_pages_freed"), moved = counter_value("moved_pages");
  *dense = NULL;
  run_cycle(CYCLE_MAJOR);
  tap_ok(counter_value("dead_pages_freed") - freed >= NODES / PAGE_NODES - 2 &&
             counter_value("moved_pages") - moved < NODES / PAGE_NODES / 4,
         "dead pages are freed without moving");
}

/* Arrays with full pages in the middle and nearly empty ones at their ends. For a major cycle they
 * are old. */
static void test_straddling(enum cycle_kind kind) {
  enum { ARRAYS = 60, STRIDE = 61 };
  GC_SCOPE;
  make_all_old();
  struct gc_array **all = gc_root(gc_new_array(ARRAYS));
  struct gc_array **gaps = gc_root(gc_new_array(ARRAYS));
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at[ARRAYS];
  for (size_t i = 0; i < ARRAYS; i++) {
    struct gc_bytes *gap = gc_new_bytes(2 * PAGE_SIZE);
    (*gaps)->items[i] = gap;
    struct gc_array *array = gc_new_array(PAGE_WORDS / 2 + i * 17);
    for (size_t item = 0; item < array->length; item++)
      array->items[item] = item % STRIDE ? (void *)(2 * (item + i) + 1) : *list;
    (*all)->items[i] = array;
  }
  if (kind == CYCLE_MAJOR) make_all_old();
  *gaps = NULL;
  for (size_t i = 0; i < ARRAYS; i++) was_at[i] = (uintptr_t)(*all)->items[i];
  begin_cycle(kind);
  step_past("Concurrent Copy");
  for (size_t i = 0; i < ARRAYS; i += 3) {
    struct gc_array *array = (*all)->items[i];
    array->items[array->length - 1] = *list;
  }
  finish_cycle();
  size_t wrong = 0, moved = 0;
  for (size_t i = 0; i < ARRAYS; i++) {
    const struct gc_array *array = (*all)->items[i];
    moved += (uintptr_t)array != was_at[i];
    wrong += array->length != PAGE_WORDS / 2 + i * 17;
    for (size_t item = 0; item < array->length; item++) {
      bool points = item % STRIDE == 0 || (i % 3 == 0 && item == array->length - 1);
      wrong += array->items[item] != (points ? *list : (void *)(2 * (item + i) + 1));
    }
  }
  tap_ok(moved && !wrong, "in a %s cycle, objects that straddle pages move or stay whole (%zu of %d moved)",
         kind_name(kind), moved, ARRAYS);
}

/* ---- Dead objects on pages that stay ---- */

static void count_dead(word_t *object, void *count) {
  *(size_t *)count += gc_type_of(object) == &node_type && ((struct node *)object)->number == DEAD;
}

/* Safepoint. With no frame for a copy, a write trap follows the fields of every object in the page. */
static bool survives_shading(struct node *node) {
  uint64_t greyed = counter_value("snapshot_greyed_pages");
  begin_cycle(CYCLE_MAJOR);
  size_t taken = exhaust_budget();
  *(struct node *volatile *)&node->side = NULL;
  budget_give(taken);
  finish_cycle();
  return counter_value("snapshot_greyed_pages") == greyed + 1;
}

/* The object dies young for a minor cycle, and old for a major one. */
static void test_dead_neighbour(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  pad();
  struct node **dying, **neighbour;
  do dying = gc_root(new_node(DEAD)), neighbour = gc_root(new_node(1));
  while ((uintptr_t)*dying / PAGE_SIZE != (uintptr_t)*neighbour / PAGE_SIZE);
  pad();
  struct node *victim = (struct node *)gc_new_array(GC_LARGE_BYTES);
  (*dying)->next = victim;
  if (kind == CYCLE_MAJOR) make_all_old();
  struct node *stays = *neighbour;
  *dying = NULL;
  run_cycle(kind);
  bool dangles = *neighbour == stays && !state_of(victim).frame.number;
  size_t dead = 0;
  each_object_in_page(space_page_index(&moving, (uintptr_t)stays), count_dead, &dead);
  tap_ok(dangles && survives_shading(stays) && !dead,
         "a %s cycle overwrites a dead object on a page that stays, so a trap without a frame can trust the "
         "page",
         kind_name(kind));
}

static void test_dead_object_from_a_freed_page(void) {
  enum { FEW_WORDS = 32 };
  GC_SCOPE;
  make_all_old();
  struct gc_array *dead;
  struct node **first = gc_root(NULL);
  do {
    gc_new_bytes(PAGE_SIZE);
    dead = gc_new_array(PAGE_WORDS);
    *first = new_node(1);
  } while ((void *)*first != dead->items + PAGE_WORDS ||
           (uintptr_t)*first % PAGE_SIZE / WORD_BYTES - 1 >= FEW_WORDS);
  pad();
  struct node *stays = *first;
  run_cycle(CYCLE_MINOR);
  tap_ok(*first == stays && !state_of(dead).frame.number && survives_shading(stays) && (*first)->number == 1,
         "and one whose header was in a page that has been freed");
}

/* ---- Stale pointers ---- */

static __attribute__((noinline)) uint64_t read_number(const volatile struct node *node) {
  return node->number;
}

static int read_stale(bool rooted) {
  GC_SCOPE;
  struct node *list = new_sparse_list();
  if (rooted) gc_root(list);
  run_cycle(CYCLE_MINOR);
  printf("read %lu\n", read_number(list));
  return 0;
}

int main(int count, char **arguments) {
  if (count > 1) return read_stale(strcmp(arguments[1], "moved") == 0);
  for (enum cycle_kind kind = CYCLE_MINOR; kind != CYCLE_FULL; kind--) {
    test_write_after_fill(kind);
    test_write_before_choice(kind);
    test_half_written_pointer(kind);
    test_straddling(kind);
    test_dead_neighbour(kind);
  }
  test_dead_object_from_a_freed_page();
  test_old_pages_move();
  return tap_done();
}
