/* Added roots at each moment of each kind of cycle, on one CPU. */
#include "gc/mutator/root_pass.h"
#include "gc_generations.h"

enum { PAGES = 2048, SLOTS = PAGES * PAGE_WORDS, INNER = 2 * PAGE_WORDS };

/* Slot 0 lies in an edge, and slot INNER in a whole page. */
static _Alignas(PAGE_SIZE) struct node *memory[SLOTS + 1];
static struct node **const slots = memory + 1;
static size_t height;

static const char *const kind_names[] = {"full", "major", "minor"};

static void add(void) { gc_add_roots(&(struct gc_roots){.first = slots, .count = SLOTS, .height = &height}); }

/* Safepoint. Starts a cycle in which a list moves that only this slot holds. Returns where that is now. */
static uintptr_t begin_with_list(enum cycle_kind kind, size_t slot) {
  memset(slots, 0, (INNER + 1) * sizeof(void *));
  height = INNER + 1;
  make_all_old();
  uintptr_t list = (uintptr_t)(slots[slot] = new_sparse_list());
  cycle_request_kind(kind, "Test");
  step_past(PAUSE_MARK_START);
  return list;
}

static void test_moments(enum cycle_kind kind, size_t slot) {
  GC_SCOPE;
  struct node **other = gc_root(NULL);
  const char *name = kind_names[kind], *place = slot ? "page" : "edge";

  uintptr_t was_at = begin_with_list(kind, slot);
  *other = slots[slot];
  slots[slot] = NULL;
  finish_cycle();
  tap_ok(has_moved_whole(*other, was_at), "%s cycle, %s: a slot that is overwritten before it is marked",
         name, place);

  was_at = begin_with_list(kind, slot);
  gc_remove_roots(slots);
  *other = slots[slot];
  finish_cycle();
  tap_ok(has_moved_whole(*other, was_at), "%s cycle, %s: one that is removed before it is marked", name,
         place);
  add();

  was_at = begin_with_list(kind, slot);
  step_past(PAUSE_RELOCATE_START);
  bool fixed = !root_pass_is_over() && has_moved_whole(slots[slot], was_at);
  finish_cycle();
  tap_ok(fixed && has_moved_whole(slots[slot], was_at), "%s cycle, %s: one that is read before it is fixed",
         name, place);

  was_at = begin_with_list(kind, slot);
  step_past(PAUSE_RELOCATE_START);
  gc_remove_roots(slots);
  fixed = has_moved_whole(slots[slot], was_at);
  add();
  finish_cycle();
  tap_ok(fixed && has_moved_whole(slots[slot], was_at), "%s cycle, %s: one that is removed and added then",
         name, place);

  was_at = begin_with_list(kind, slot);
  gc_remove_roots(slots);
  step();
  add();
  finish_cycle();
  tap_ok(has_moved_whole(slots[slot], was_at), "%s cycle, %s: one that is added during marking", name, place);

  begin_with_list(kind, slot);
  finish_cycle();
  slots[slot] = new_sparse_list();
  height = 0;
  cycle_request_kind(kind, "Test");
  step_past(PAUSE_MARK_START);
  height = INNER + 1;
  finish_cycle();
  tap_ok(!slots[slot], "%s cycle, %s: one that the top rises over during marking", name, place);
}

static void test_cost(void) {
  memset(slots, 0, SLOTS * sizeof(void *));
  height = INNER + 1;
  gc_collect();
  uint64_t before = counter_value("added_root_pages");
  gc_collect();
  tap_equal(counter_value("added_root_pages") - before, 6,
            "a cycle deals with the pages up to the top and one more, of %d", PAGES);

  height = SLOTS;
  uintptr_t was_at = (uintptr_t)(slots[SLOTS / 2] = new_sparse_list());
  before = counter_value("added_root_pages");
  gc_collect();
  tap_ok(has_moved_whole(slots[SLOTS / 2], was_at),
         "a page that was left absent counts again once it is touched");
  tap_equal(counter_value("added_root_pages") - before, 8, "and those under it still do not");
}

int main(void) {
  add();
  for (int kind = 0; kind < CYCLE_KINDS; kind++) {
    test_moments((enum cycle_kind)kind, 0);
    test_moments((enum cycle_kind)kind, INNER);
  }
  test_cost();
  return tap_done();
}
