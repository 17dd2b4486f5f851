/* Memory and addresses under minor and major cycles. The argument names the test, as each has its own heap.
 */
#include "gc_generations.h"

enum { ITEM_BYTES = 256, JUNK_BYTES = 4000 };

static size_t limit_bytes(void) { return gc_stats().limit_bytes; }

static size_t random_below(size_t bound) {
  static uint64_t state;
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (size_t)(state >> 33) % bound;
}

/* Safepoint. An item knows its index. */
static void renew(struct gc_array **items, size_t index, size_t bytes) {
  struct gc_bytes *item = gc_new_bytes(bytes - sizeof *item);
  memcpy(item->data + item->length - sizeof index, &index, sizeof index);
  (*items)->items[index] = item;
}

/* Safepoint. */
static struct gc_array *new_items(size_t count, size_t bytes) {
  GC_SCOPE;
  struct gc_array **items = gc_root(gc_new_array(count));
  for (size_t i = 0; i < count; i++) renew(items, i, bytes);
  return *items;
}

static bool items_are_whole(const struct gc_array *items) {
  for (size_t i = 0; i < items->length; i++) {
    const struct gc_bytes *item = items->items[i];
    if (memcmp(item->data + item->length - sizeof i, &i, sizeof i) != 0) return false;
  }
  return true;
}

static void test_during_a_major(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_sparse_list()), **late = gc_root(NULL);
  begin_cycle(CYCLE_MAJOR);
  uint64_t waits = counter_value("allocation_waits"), cycles = cycles_ended(), count = 0;
  for (; count < kinds_young_frames() + 100; count++) {
    new_unpaid(&gc_bytes_type, PAGE_SIZE);
    struct node *node = new_late_node(count);
    node->next = *late;
    node->side = *list;
    *late = node;
  }
  tap_ok(cycles_ended() == cycles && counter_value("allocation_waits") == waits,
         "while a major cycle stands still, more than the young space is allocated without a wait");
  finish_cycle();
  cycle_await(cycle_request_kind(CYCLE_MINOR, "Test"));
  tap_ok(list_is_whole(*late, count) && (*late)->side == *list && list_is_whole(*list, SPARSE_NODES),
         "and nothing of it is lost");
}

/* Survivors are scattered over all that is allocated, and die old. */
static void test_addresses(void) {
  enum { ITEMS = 2000, HEAPS = 8 };
  GC_SCOPE;
  struct gc_array **items = gc_root(new_items(ITEMS, ITEM_BYTES));
  size_t heap_pages = limit_bytes() / PAGE_SIZE, longest = 0, spaces = 1;
  for (size_t page = 1, slot = moving.slot; page <= HEAPS * heap_pages; page++) {
    gc_new_bytes(JUNK_BYTES);
    renew(items, random_below(ITEMS), ITEM_BYTES);
    if (page % (heap_pages / 16) == 0) cycle_await(cycle_request_kind(CYCLE_MINOR, "Test"));
    longest = max_size(longest, moving.pages);
    spaces += moving.slot != slot;
    slot = moving.slot;
  }
  tap_ok(longest < 2 * heap_pages && spaces < HEAPS / 2 && items_are_whole(*items),
         "%zu pages are allocated in %zu spaces of at most %zu", HEAPS * heap_pages, spaces, longest);
}

/* Old objects die at random, so no page becomes free unless objects move. */
static void test_tight(void) {
  GC_SCOPE;
  size_t count = limit_bytes() / 100 * 85 / (ITEM_BYTES + WORD_BYTES);
  struct gc_array **items = gc_root(new_items(count, ITEM_BYTES));
  for (size_t i = 0; i < count / 2; i++) {
    gc_new_bytes(ITEM_BYTES);
    renew(items, random_below(count), ITEM_BYTES);
  }
  tap_ok(items_are_whole(*items), "a heap that is 85%% live is renewed, in %lu cycles", gc_stats().cycles);
}

/* Minor cycles free none of this. */
static void test_weakly_held(void) {
  enum { ITEMS = 1000 };
  GC_SCOPE;
  struct gc_weak **weak = gc_root(gc_new_weak_array(ITEMS, 0));
  make_all_old();
  size_t bytes = limit_bytes() / 2 / ITEMS;
  struct gc_array **items = gc_root(new_items(ITEMS, bytes));
  for (size_t i = 0; i < ITEMS; i++) gc_weak_set(*weak, i, (*items)->items[i]);
  make_all_old();
  *items = NULL;
  tap_ok(gc_alloc(&gc_bytes_type, limit_bytes() / 4 * 3, GC_MAY_FAIL) && !gc_weak_get(*weak, 0),
         "memory is not refused while old weak slots hold some");
}

static void test_shrinking(void) {
  enum { HELD_BYTES = 24 << 20, PATIENCE = 64 };
  GC_SCOPE;
  struct gc_array **items = gc_root(new_items(HELD_BYTES / JUNK_BYTES, JUNK_BYTES));
  make_all_old();
  size_t before = gc_stats().heap_bytes, allocated = 0;
  *items = NULL;
  for (; gc_stats().heap_bytes > before / 2 && allocated < (size_t)PATIENCE * HELD_BYTES;
       allocated += JUNK_BYTES)
    gc_new_bytes(JUNK_BYTES);
  tap_ok(gc_stats().heap_bytes <= before / 2,
         "once old data is let go, short-lived objects alone shrink the heap: from %zu MiB to %zu, after %zu",
         before >> 20, gc_stats().heap_bytes >> 20, allocated >> 20);
}

/* What the planner hears of a queue that is longer than an epoch: everything survives, and nothing is
 * written. */
static void test_queue(void) {
  enum { LIMIT = 100000, LIVE = LIMIT / 2, RUNWAY = LIMIT / 5, MEANWHILE = LIMIT / 200 };
  struct outcome now = {.kind = CYCLE_MAJOR,
                        .live = LIVE,
                        .built = LIVE,
                        .kept = LIVE,
                        .target = LIMIT,
                        .allocated_meanwhile = MEANWHILE,
                        .allocated_per_marking = RUNWAY,
                        .major_runway = RUNWAY};
  for (kinds_note_cycle(&now); kinds_next() == CYCLE_MINOR && now.kept < LIMIT - 1; kinds_note_cycle(&now)) {
    now.kind = CYCLE_MINOR;
    now.promoted = now.condemned_young = min_size(kinds_young_frames(), (LIMIT - now.kept) / 2);
    now.built = now.kept += now.promoted;
  }
  tap_ok(kinds_next() == CYCLE_MAJOR && LIMIT - now.kept >= RUNWAY / 2,
         "where all survives, a major cycle comes while there is room: %zu frames of %d", LIMIT - now.kept,
         LIMIT);
}

int main(int count, char **arguments) {
  static const struct {
    const char *name;
    void (*run)(void);
  } tests[] = {{"during-a-major", test_during_a_major},
               {"addresses", test_addresses},
               {"queue", test_queue},
               {"tight", test_tight},
               {"weakly-held", test_weakly_held},
               {"shrinking", test_shrinking}};
  for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
    if (count != 2 || strcmp(arguments[1], tests[i].name) != 0) continue;
    tests[i].run();
    return tap_done();
  }
  bellows_fail(BELLOWS_BAD_INPUT, "the argument names no test");
}
