/* Weak slots, ephemerons and finalizers, on pages that stay while their targets move or die. */
#include "gc_generations.h"

/* Safepoint. Makes roots in the caller's scope. */
static struct gc_weak **new_weak_in_full_page(void) {
  pad();
  struct gc_weak **weak = gc_root(gc_new_weak_array(2, 0));
  pad();
  return weak;
}

static void test_weak_target_moves(enum cycle_kind kind, bool old) {
  GC_SCOPE;
  make_all_old();
  struct gc_weak **weak = new_weak_in_full_page();
  if (old) make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  const struct gc_weak *stays = *weak;
  gc_weak_set(*weak, 0, *list);
  run_cycle(kind);
  tap_ok(*weak == stays && has_moved_whole(*list, was_at) && gc_weak_get(*weak, 0) == *list,
         "a %s cycle fixes %s weak array that stays", kind_name(kind), old ? "an old" : "a young");
}

static void test_old_weak_array(bool with_frames) {
  GC_SCOPE;
  struct gc_weak **weak = new_weak_in_full_page();
  make_all_old();
  struct node *list = new_sparse_list();
  gc_weak_set(*weak, 0, list);
  begin_cycle(CYCLE_MINOR);
  size_t taken = with_frames ? 0 : exhaust_budget();
  gc_weak_set(*weak, 1, NULL);
  budget_give(taken);
  finish_cycle();
  tap_ok(list_is_whole(gc_weak_get(*weak, 0), SPARSE_NODES),
         "to a minor cycle an old weak slot is strong, %s a frame to copy its page",
         with_frames ? "with" : "without");
  run_cycle(CYCLE_MAJOR);
  tap_ok(!gc_weak_get(*weak, 0), "a major cycle clears it");
}

static void test_young_weak_array(void) {
  GC_SCOPE;
  struct node **old = gc_root(new_node(1));
  make_all_old();
  struct gc_weak **weak = new_weak_in_full_page();
  struct node *young = new_node(2);
  gc_weak_set(*weak, 0, young);
  gc_weak_set(*weak, 1, *old);
  run_cycle(CYCLE_MINOR);
  tap_ok(!gc_weak_get(*weak, 0) && gc_weak_get(*weak, 1) == *old,
         "in a young weak array, a minor cycle clears a young target and leaves an old one");
}

/* A key cannot be changed, so it is never younger than its ephemeron. */
static void test_ephemeron(enum cycle_kind kind, bool old) {
  GC_SCOPE;
  make_all_old();
  pad();
  struct node **key = gc_root(new_node(1));
  struct gc_ephemeron **ephemeron = gc_root(gc_new_ephemeron(*key, NULL));
  pad();
  if (old) make_all_old();
  struct node *list = new_sparse_list();
  const struct gc_ephemeron *stays = *ephemeron;
  list->side = *key;
  gc_ephemeron_set_value(*ephemeron, list);
  run_cycle(kind);
  tap_ok(*ephemeron == stays && has_moved_whole(gc_ephemeron_value(*ephemeron), (uintptr_t)list),
         "a %s cycle keeps and moves the young value of %s ephemeron", kind_name(kind),
         old ? "an old" : "a young");
  *key = NULL;
  run_cycle(CYCLE_MAJOR);
  tap_ok(!gc_ephemeron_key(*ephemeron) && !gc_ephemeron_value(*ephemeron), "a major cycle breaks it");
}

/* A finalizer's record is made after its object, so it is never old while that is young. */
static void test_finalized_object_moves(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  struct node **list = gc_root(new_sparse_list());
  uintptr_t was_at = (uintptr_t)*list;
  pad();
  gc_finalize(*list, NULL);
  pad();
  run_cycle(kind);
  bool moved = has_moved_whole(*list, was_at) && !gc_next_finalized(NULL);
  *list = NULL;
  run_cycle(CYCLE_MINOR);
  bool waited = !gc_next_finalized(NULL);
  run_cycle(CYCLE_MAJOR);
  tap_ok(moved && waited && list_is_whole(gc_next_finalized(NULL), SPARSE_NODES),
         "a finalizer follows its object through a %s cycle, and then only a major one finds it due",
         kind_name(kind));
}

static void test_registered_during(enum cycle_kind kind) {
  GC_SCOPE;
  make_all_old();
  begin_cycle(kind);
  gc_finalize(new_late_node(7), NULL);
  finish_cycle();
  bool waited = !gc_next_finalized(NULL);
  run_cycle(CYCLE_MINOR);
  const struct node *due = gc_next_finalized(NULL);
  tap_ok(waited && due && due->number == 7,
         "an object that is born and registered during a %s cycle is finalized by the next minor one",
         kind_name(kind));
}

int main(void) {
  for (enum cycle_kind kind = CYCLE_MINOR; kind != CYCLE_FULL; kind--) {
    for (int old = 0; old < 2; old++) {
      test_weak_target_moves(kind, old);
      test_ephemeron(kind, old);
    }
    test_finalized_object_moves(kind);
    test_registered_during(kind);
  }
  test_old_weak_array(true);
  test_old_weak_array(false);
  test_young_weak_array();
  return tap_done();
}
