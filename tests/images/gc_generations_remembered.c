/* Pointers to young and moving objects, from each kind of place, stored at each moment of a cycle. */
#include "gc/mark/marker.h"
#include "gc_generations.h"

enum { LATE = 77, LARGE_ITEMS = 3 * GC_LARGE_BYTES / WORD_BYTES };

/* Two adjacent pointer slots: words of the object in a root, or if `word` is 0, roots themselves. */
struct place {
  void **root;
  size_t word;
};
static void **slots_of(struct place place) {
  return place.word ? (void **)*place.root + place.word : place.root;
}

/* ---- Places. Each is a safepoint, and makes roots in the caller's scope. ---- */

static struct place in_node(void) {
  pad();
  struct place place = {gc_root(new_node(0)), 1};
  pad();
  return place;
}

static struct place in_later_page(void) {
  pad();
  struct place place = {gc_root(gc_new_array(2 * (size_t)PAGE_WORDS)), 2 * (size_t)PAGE_WORDS};
  pad();
  return place;
}

static struct place in_pinned_node(void) { return (struct place){gc_root(new_pinned_node(0)), 1}; }
static struct place in_large_array(void) {
  return (struct place){gc_root(gc_new_array(LARGE_ITEMS)), LARGE_ITEMS};
}
static struct place in_global_roots(void) { return (struct place){gc_root_range(2, 0), 0}; }

/* Deeper each time, so that the stack has to grow, and on a page that nothing else writes. */
static struct place in_scoped_roots(void) {
  static size_t depth;
  depth += 3 * (size_t)PAGE_WORDS;
  for (size_t i = 0; i < depth; i++) gc_root(NULL);
  struct place place = {gc_root(NULL), 0};
  for (size_t i = 0; i < PAGE_WORDS; i++) gc_root(NULL);
  return place;
}

static const struct holder {
  const char *name;
  struct place (*make)(void);
} holders[] = {{"an object", in_node},
               {"a later page of an object", in_later_page},
               {"a pinned object", in_pinned_node},
               {"a large array", in_large_array},
               {"a global root", in_global_roots},
               {"a scoped root", in_scoped_roots}};

static void release(const struct holder *holder, struct place place) {
  if (holder->make == in_global_roots) gc_free_root_range(place.root);
}

/* ---- Moments ---- */

/* The page is not written during the cycle, so only marking or searching can have it hidden. */
static void test_store_before(const struct holder *holder, enum cycle_kind kind, bool old) {
  GC_SCOPE;
  make_all_old();
  struct place place = holder->make();
  if (old) make_all_old();
  struct node *list = new_sparse_list();
  void **stays = slots_of(place);
  stays[0] = list;
  run_cycle(kind);
  tap_ok(slots_of(place) == stays && has_moved_whole(slots_of(place)[0], (uintptr_t)list),
         "a %s cycle keeps and moves what only %s, %s, holds", kind_name(kind), holder->name,
         old ? "old" : "new");
  release(holder, place);
}

/* Stores an object that this cycle moves, and one that was born in it and that the next has to find. */
static bool survives_store_after(const struct holder *holder, enum cycle_kind kind, const char *event) {
  GC_SCOPE;
  struct node **list = gc_root(NULL), **late = gc_root(NULL);
  struct place place = holder->make();
  make_all_old();
  uintptr_t was_at = (uintptr_t)(*list = new_sparse_list());
  begin_cycle(kind);
  *late = new_late_node(LATE);
  if (event) step_past(event);
  slots_of(place)[0] = *list;
  slots_of(place)[1] = *late;
  *list = *late = NULL;
  finish_cycle();
  bool held = has_moved_whole(slots_of(place)[0], was_at) && !is_old(slots_of(place)[1]);
  run_cycle(CYCLE_MINOR);
  held = held && ((struct node *)slots_of(place)[1])->number == LATE;
  release(holder, place);
  if (!held) printf("# not after %s\n", event ? event : PAUSE_MARK_START);
  return held;
}

static void test_store_during(const struct holder *holder, enum cycle_kind kind) {
  tap_ok(survives_store_after(holder, kind, NULL) && survives_store_after(holder, kind, "Concurrent Copy") &&
             survives_store_after(holder, kind, PAUSE_RELOCATE_START),
         "a store to %s during a %s cycle is fixed by it, and remembered for the next", holder->name,
         kind_name(kind));
}

/* A new page is mapped writable, so no trap tells of the stores. */
static void test_born_during(const struct holder *holder, enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  begin_cycle(kind);
  struct place place = holder->make();
  struct node *late = new_late_node(LATE);
  slots_of(place)[0] = *list;
  slots_of(place)[1] = late;
  *list = NULL;
  finish_cycle();
  bool moved = has_moved_whole(slots_of(place)[0], was_at);
  run_cycle(CYCLE_MINOR);
  tap_ok(moved && ((struct node *)slots_of(place)[1])->number == LATE,
         "%s that is made during a %s cycle counts as written", holder->name, kind_name(kind));
  release(holder, place);
}

static void test_taken_before_scan(const struct holder *holder, bool with_frames) {
  GC_SCOPE;
  struct place place = holder->make();
  make_all_old();
  struct node *list = new_sparse_list();
  slots_of(place)[0] = list;
  begin_cycle(CYCLE_MINOR);
  struct node **late = gc_root(new_late_node(LATE));
  size_t taken = with_frames ? 0 : exhaust_budget();
  bool unmarked = !is_live((uintptr_t)list);
  (*late)->next = list;
  slots_of(place)[0] = NULL;
  budget_give(taken);
  finish_cycle();
  tap_ok(unmarked && list_is_whole((*late)->next, SPARSE_NODES),
         "what is taken from %s before its page is scanned survives, %s a frame for a copy", holder->name,
         with_frames ? "with" : "without");
  release(holder, place);
}

/* ---- What is not remembered ---- */

/* The collector's own stores, through the direct map, need no remembering: each is NULL or leads to a
 * survivor, and every survivor is old. Nor does it read dirty bits (see mm_tags.c), so the page must be left
 * read-only for the next store to trap. */
static void test_fixing_leaves_nothing_young(void) {
  GC_SCOPE;
  struct place place = in_node();
  make_all_old();
  struct node *list = new_sparse_list();
  slots_of(place)[0] = list;
  run_cycle(CYCLE_MINOR);
  bool clean = true;
  for (struct node *node = *place.root; node; node = node->next)
    clean = clean && is_old(node) && !state_of(node).tags && state_of(node).access == ACCESS_READ;
  tap_ok(has_moved_whole(slots_of(place)[0], (uintptr_t)list) && clean,
         "a page that was fixed, and the copies that it points to, are old, read-only and not remembered");
}

struct cost {
  uint64_t pages, objects, hidden, traps, marking_steps;
};
static uint64_t objects_scanned;

// NOLINTNEXTLINE(readability-non-const-parameter): the type of mark_observer
static void count_object(word_t *object, struct part part) {
  (void)object, (void)part;
  objects_scanned++;
}

/* Safepoint. Of a minor cycle that moves one list. `traps` are those of reading `old` right after the flip.
 */
static struct cost cost_of_minor(struct node **old, uint64_t nodes) {
  GC_SCOPE;
  struct node **list = gc_root(NULL);
  uintptr_t was_at = (uintptr_t)(*list = new_sparse_list());
  struct cost before = {counter_value("remembered_pages"), objects_scanned, counter_value("hidden_pages"), 0,
                        0};
  mark_observer = count_object;
  begin_cycle(CYCLE_MINOR);
  uint64_t steps = step_past("Concurrent Mark");
  step_past(PAUSE_RELOCATE_START);
  before.traps = gc_stats().traps;
  bool whole = list_is_whole(*old, nodes);
  uint64_t traps = gc_stats().traps - before.traps;
  finish_cycle();
  mark_observer = NULL;
  if (!whole || !has_moved_whole(*list, was_at))
    bellows_fail(BELLOWS_WRONG_RESULT, "a list is not as it should be");
  return (struct cost){counter_value("remembered_pages") - before.pages, objects_scanned - before.objects,
                       counter_value("hidden_pages") - before.hidden, traps, steps};
}

static void test_untouched_costs_nothing(void) {
  enum { OLD_PAGES = 512, NODES = OLD_PAGES * PAGE_NODES, ROOTS = 1000000, WRITTEN_PAGES = 20, FEW = 8 };
  GC_SCOPE;
  struct node **old = gc_root(NULL);
  make_all_old();
  struct cost alone = cost_of_minor(old, 0);
  *old = new_list(NODES, 0);
  void **range = gc_root_range(ROOTS, 0);
  for (size_t i = 0; i < ROOTS; i += 64) range[i] = *old;
  for (size_t i = 0; i < ROOTS / 10; i++) gc_root(i % 64 ? NULL : *old);
  make_all_old();
  cost_of_minor(old, NODES);
  struct cost idle = cost_of_minor(old, NODES);
  tap_ok(idle.pages < FEW && idle.objects == SPARSE_NODES,
         "beside old data and a million roots, a minor cycle scans %lu pages and the %lu young objects",
         idle.pages, idle.objects);
  tap_ok(2 * idle.marking_steps <= 3 * alone.marking_steps, "it marks in %lu steps, and without them in %lu",
         idle.marking_steps, alone.marking_steps);
  tap_ok(idle.hidden < FEW && idle.traps < FEW, "it hides %lu pages, and %d old ones are read with %lu traps",
         idle.hidden, OLD_PAGES, idle.traps);
  for (size_t page = 1; page <= WRITTEN_PAGES; page++) range[page * PAGE_WORDS] = NULL;
  struct cost written = cost_of_minor(old, NODES);
  tap_equal(written.pages, idle.pages + WRITTEN_PAGES, "each page that is written is scanned");
  tap_equal(written.hidden, idle.hidden, "but not hidden, if it points to nothing young");
  tap_equal(cost_of_minor(old, NODES).pages, idle.pages, "and only by the next cycle");
  gc_free_root_range(range);
}

int main(void) {
  for (const struct holder *holder = holders; holder < holders + sizeof holders / sizeof *holders; holder++) {
    for (enum cycle_kind kind = CYCLE_MINOR; kind != CYCLE_FULL; kind--) {
      test_born_during(holder, kind);
      test_store_before(holder, kind, true);
      test_store_before(holder, kind, false);
      test_store_during(holder, kind);
    }
    test_taken_before_scan(holder, true);
    test_taken_before_scan(holder, false);
  }
  test_fixing_leaves_nothing_young();
  test_untouched_costs_nothing();
  return tap_done();
}
