/* Pages that stay in a minor or major cycle, because of a word that the program comes by at a chosen moment.
 * On one CPU. */
#include "gc_scanned.h"

enum { BIG_ITEMS = 1400, BIG_PAGES = 4 };

static struct gc_array *shelf; /* what lies on it is no root */
static char *volatile hand;    /* this is */

static void prepare(void (*build)(void)) {
  hand = NULL;
  shelf = gc_alloc(&gc_array_type, 4, GC_PINNED);
  wipe();
  make_all_old();
  build();
  wipe();
}

/* ---- A node in the middle of a sparse list ---- */

static uintptr_t first_was_at, middle_was_at;

static struct node *middle_of(struct node *list) {
  for (size_t i = 0; i < SPARSE_NODES / 2; i++) list = list->next;
  return list;
}

static APART void build_list(void) {
  shelf->items[0] = new_sparse_list();
  first_was_at = disguised(((struct node *)shelf->items[0])->next->next->next->next->next->next->next->next);
  middle_was_at = disguised(middle_of(shelf->items[0]));
}

static APART void pick_middle(void) { hand = (char *)&middle_of(shelf->items[0])->number; }

static APART bool only_middle_stayed(void) {
  struct node *list = shelf->items[0];
  return list_is_whole(list, SPARSE_NODES) && disguised(middle_of(list)) == middle_was_at &&
         hand == (char *)&middle_of(list)->number &&
         disguised(list->next->next->next->next->next->next->next->next) != first_was_at;
}

static void test_moment(enum cycle_kind kind, const char *event) {
  prepare(build_list);
  if (!event) pick_middle();
  wipe();
  begin_cycle(kind);
  if (event) {
    step_past(event);
    pick_middle();
    wipe();
  }
  finish_cycle();
  tap_ok(only_middle_stayed(), "%s cycle: a pointer taken %s%s keeps its object in place, and the rest moves",
         kind_name(kind), event ? "after " : "before it", event ? event : "");
}

/* The cycle has done all that it can before the pause, and waits for this thread. */
static void test_last_moment(enum cycle_kind kind) {
  prepare(build_list);
  begin_cycle(kind);
  step_past("Concurrent Copy");
  while (!this_cpu()->awaited) work_slice(0);
  pick_middle();
  wipe();
  finish_cycle();
  tap_ok(only_middle_stayed(), "%s cycle: so does one taken just before the flip", kind_name(kind));
}

/* ---- An array over several pages, between two objects that share its first and last ---- */

static uintptr_t before_was_at, big_was_at, after_was_at;
static uintptr_t serial = 1; /* a tagged integer that tells the array from earlier ones */

static void skip_to(size_t offset) {
  do gc_new_bytes(0);
  while ((gc_buffer_.cursor - offset) % PAGE_SIZE >= sizeof(struct gc_bytes));
}

/* `before` straddles into the array's first page. The garbage makes the move worth while. */
static APART void build_big(void) {
  shelf->items[3] = new_sparse_list();
  for (;;) {
    skip_to(PAGE_SIZE - 32);
    struct gc_array *before = gc_new_array(8);
    gc_new_bytes(3600);
    struct gc_array *big = gc_new_array(BIG_ITEMS);
    gc_new_bytes(64);
    struct node *after = new_node(7);
    if (page_number(big) != page_number(before) + 1 || page_number(after) != page_number(big) + BIG_PAGES - 1)
      continue;
    before->items[7] = big->items[0] = big->items[BIG_ITEMS - 1] = after;
    big->items[1] = (void *)(serial += 8);
    after->next = (struct node *)before;
    shelf->items[0] = before, shelf->items[1] = big, shelf->items[2] = after;
    before_was_at = disguised(before), big_was_at = disguised(big), after_was_at = disguised(after);
    gc_new_bytes(2 * PAGE_SIZE);
    return;
  }
}

static APART void pick_in_big(size_t offset) { hand = (char *)shelf->items[1] + offset; }

static APART bool only_big_stayed(void) {
  struct gc_array *before = shelf->items[0], *big = shelf->items[1];
  struct node *after = shelf->items[2];
  return disguised(big) == big_was_at && disguised(before) != before_was_at &&
         disguised(after) != after_was_at && big->length == BIG_ITEMS && big->items[0] == after &&
         big->items[BIG_ITEMS - 1] == after && before->items[7] == after && after->number == 7 &&
         after->next == (struct node *)before;
}

static APART bool is_filler_at(uintptr_t was_at) {
  bool is_covered = false;
  size_t page = page_number(revealed(was_at));
  for (word_t *object = (word_t *)(moving.base + page * PAGE_SIZE) - moving.page_start[page];
       object <= (word_t *)revealed(was_at) && *object; object += shape_words(shape_of(object)))
    is_covered = object == revealed(was_at) && type_holds_pointers(shape_of(object).type);
  return !is_covered;
}

static void count_big(word_t *object, void *count) {
  *(size_t *)count += shape_of(object).type == &gc_array_type && object[1] == BIG_ITEMS &&
                      ((struct gc_array *)object)->items[1] == (void *)serial;
}

static APART size_t pages_with_a_big_array(void) {
  size_t count = 0;
  for (size_t page = 0; page < moving.pages; page++)
    if (page_age(page) == AGE_OLD) each_object_in_page(page, count_big, &count);
  return count;
}

static void choose_all(void) {
  cycle_request_kind(CYCLE_MAJOR, "Test");
  step_past(PAUSE_MARK_START);
  step_past("Concurrent Copy");
}

static void test_straddler(size_t offset, const char *where) {
  prepare(build_big);
  choose_all();
  pick_in_big(offset);
  wipe();
  finish_cycle();
  tap_ok(only_big_stayed(), "a late pointer %s an array over four pages keeps it, and its neighbours move",
         where);
  tap_ok(is_filler_at(after_was_at) && pages_with_a_big_array() == BIG_PAGES,
         "neither it nor what has moved exists twice");
}

static APART void store_young_in_before(void) {
  ((struct gc_array *)shelf->items[0])->items[6] = new_late_node(42);
}
static APART bool before_has_young(void) {
  const struct node *young = ((struct gc_array *)shelf->items[0])->items[6];
  return gc_type_of(young) == &node_type && young->number == 42;
}

static void test_write_beside_what_stays(void) {
  prepare(build_big);
  choose_all();
  pick_in_big(0);
  wipe();
  while (!this_cpu()->awaited) work_slice(0);
  store_young_in_before();
  wipe();
  finish_cycle();
  run_cycle(CYCLE_MINOR);
  tap_ok(before_has_young(),
         "an object that moves out of a page that stays is remembered when it is written");
}

/* ---- A chase ---- */

static APART bool chase(uint64_t count) {
  struct node *at = NULL;
  bool in_order = true;
  while (cycles_ended() < count) {
    for (int i = 0; i < 37; i++) {
      struct node *next = at && at->next ? at->next : shelf->items[0];
      in_order &= !at || next->number == (at->number + SPARSE_NODES - 1) % SPARSE_NODES;
      at = next;
    }
    step();
  }
  return in_order;
}

static void test_chase(void) {
  prepare(build_list);
  uint64_t late = counter_value("pages_held_late"), moved = counter_value("moved_pages");
  bool in_order = chase(cycle_request_kind(CYCLE_MAJOR, "Test"));
  late = counter_value("pages_held_late") - late, moved = counter_value("moved_pages") - moved;
  printf("# %lu of %lu pages left the moved set\n", late, moved);
  tap_ok(in_order && late && late < moved / 4,
         "a cycle ends, and moves most pages, while a thread chases through them");
}

int main(void) {
  thread_preemption_off(); /* or a pause could come before its step */
  for (enum cycle_kind kind = CYCLE_MAJOR; kind <= CYCLE_MINOR; kind++) {
    test_moment(kind, NULL);
    test_moment(kind, "Concurrent Mark");
    test_moment(kind, "Concurrent Offsets");
    test_moment(kind, "Concurrent Copy");
    test_last_moment(kind);
  }
  test_straddler(0, "to");
  test_straddler(BIG_ITEMS * 8, "into the last page of");
  test_straddler(sizeof(struct gc_array) + BIG_ITEMS * 8, "just past");
  test_write_beside_what_stays();
  test_chase();
  return tap_done();
}
