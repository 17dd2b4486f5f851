/* What sets apart the young spaces of the comparison collectors. The first argument names a group of tests;
 * tests/cases/young.cases has the keys that each expects. Run it on one CPU. */
#include "gc_generations.h"

enum { COUNT = 1000, KIB = 1 << 10, MIB = 1 << 20, NODE_BYTES = sizeof(struct node) };

static char phases[256];
static uint64_t minors, fulls;

static void note_event(const struct gc_event *event, void *unused) {
  (void)unused;
  if (event->kind == GC_EVENT_CYCLE_START) phases[0] = 0;
  size_t used = strlen(phases);
  if (event->kind == GC_EVENT_PHASE) snprintf(phases + used, sizeof phases - used, "%s;", event->name);
  if (event->kind == GC_EVENT_CYCLE_END) ++*(marking_is_minor() ? &minors : &fulls);
}

/* Safepoint. Returns the bytes that it moved. */
static uint64_t minor(void) {
  uint64_t before = gc_stats().moved_bytes;
  cycle_await(cycle_request_kind(CYCLE_MINOR, "Test"));
  if (!marking_is_minor()) bellows_fail(BELLOWS_WRONG_RESULT, "the cycle was not minor");
  return gc_stats().moved_bytes - before;
}

/* Safepoint. */
static void make_garbage(size_t bytes) {
  for (size_t i = 0; i < bytes / NODE_BYTES; i++) new_node(0);
}

/* Of a list from new_list: the nodes that lie just above the next one, with at most a word between. */
static size_t count_adjacent(const struct node *node) {
  size_t count = 0;
  for (; node->next; node = node->next)
    count += (uintptr_t)node - (uintptr_t)node->next - NODE_BYTES <= WORD_BYTES;
  return count;
}

/* ---- young=1M ---- */

static void test_survivors_are_copied_once(void) {
  GC_SCOPE;
  gc_collect();
  struct node **list = gc_root(new_list(COUNT, 9));
  uintptr_t was_at = (uintptr_t)*list;
  tap_equal(minor(), COUNT * NODE_BYTES, "a minor cycle copies the survivors, and nothing else");
  tap_text(phases, "Mark;Copy;Update Pointers;Release;", "in these phases");
  tap_ok(list_is_whole(*list, COUNT) && is_old(*list), "they are whole and old");
  tap_ok(count_adjacent(*list) > COUNT - 10, "and lie together");
  tap_ok(!state_of((void *)was_at).frame.number, "the young pages have been given back");
  tap_equal(minor(), 0, "the next one leaves them alone");
}

static void test_only_written_pages_are_read(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(100 * (uint64_t)PAGE_NODES, 0));
  struct gc_array **large = gc_root(gc_new_array(100 * (size_t)PAGE_WORDS));
  gc_collect();
  gc_store(*list, side, new_node(7));
  gc_store(*large, items[9000], new_node(8));
  uint64_t before = counter_value("remembered_pages");
  tap_equal(minor(), 2 * NODE_BYTES, "an old object and a large one keep young ones alive");
  tap_ok((*list)->side->number == 7 && node_at(*large, 9000)->number == 8, "and follow them");
  uint64_t pages = counter_value("remembered_pages") - before;
  tap_ok(pages >= 2 && pages <= 4, "of 200 old pages, it reads the written ones: %lu", pages);
}

static void test_size_sets_the_pace(void) {
  gc_collect();
  minors = fulls = 0;
  make_garbage(8 * MIB);
  tap_ok(minors >= 7 && minors <= 10 && !fulls, "8M of garbage brings a minor cycle for each: %lu", minors);
}

static void test_weakness(void) {
  GC_SCOPE;
  struct node **old = gc_root(new_node(1));
  minor();
  struct gc_weak **to_old = gc_root(gc_new_weak(*old)), **to_young = gc_root(gc_new_weak(new_node(2)));
  struct node **key = gc_root(new_node(3));
  struct node *value = new_node(4);
  struct gc_ephemeron **pair = gc_root(gc_new_ephemeron(*key, value));
  gc_finalize(new_node(5), NULL);
  *old = NULL;
  minor();
  tap_ok(!gc_weak_get(*to_young, 0), "a minor cycle clears a weak reference to a young object");
  tap_ok(gc_weak_get(*to_old, 0), "but not to an old one");
  value = gc_ephemeron_value(*pair);
  tap_ok(gc_ephemeron_key(*pair) == *key && value->number == 4, "an ephemeron follows its key and value");
  const struct node *revived = gc_next_finalized(NULL);
  tap_ok(revived && revived->number == 5, "a young object is finalized");
  gc_collect();
  tap_ok(!gc_weak_get(*to_old, 0), "a full cycle judges the old one");
}

/* Safepoint. The budget has nothing left once the cycle has been found to be minor. */
static size_t hoarded;

static void hoard_after_marking(const struct gc_event *event, void *unused) {
  note_event(event, unused);
  if (event->kind == GC_EVENT_PHASE && strcmp(event->name, "Mark") == 0) hoarded = exhaust_budget();
}

static void hoard_at_once(const struct gc_event *event, void *unused) {
  note_event(event, unused);
  if (event->kind == GC_EVENT_CYCLE_START) hoarded = exhaust_budget();
}

/* Safepoint. */
static void minor_without_memory(gc_listener *hoard) {
  gc_listen(hoard, NULL);
  minor();
  gc_listen(note_event, NULL);
  budget_give(hoarded);
}

static void test_no_room_loses_nothing(gc_listener *hoard) {
  GC_SCOPE;
  gc_collect();
  struct node **list = gc_root(new_list(8 * (uint64_t)COUNT, 1));
  uint64_t before = counter_value("stranded_bytes");
  minor_without_memory(hoard);
  tap_ok(counter_value("stranded_bytes") - before > (size_t)COUNT * NODE_BYTES && is_old(*list),
         "without room for copies, survivors become old where they lie");
  gc_store(*list, side, new_list(COUNT, 1));
  minor();
  gc_collect();
  tap_ok(list_is_whole(*list, 8 * (uint64_t)COUNT) && list_is_whole((*list)->side, COUNT),
         "and later cycles find them, and what lies in their gaps, whole");
}

static void test_copying(void) {
  test_survivors_are_copied_once();
  test_only_written_pages_are_read();
  test_size_sets_the_pace();
  test_weakness();
  test_no_room_loses_nothing(hoard_after_marking);
}

/* ---- collector=mark-sweep young=1M ---- */

static void test_tight_heap(void) {
  enum { NODES = 20 * COUNT };
  GC_SCOPE;
  struct node **list = gc_root(new_list(NODES, 1));
  gc_collect();
  size_t taken = exhaust_budget();
  struct node **born_old = gc_root(new_node(1));
  tap_ok(is_old(*born_old), "with no page for Eden, an object is made in a gap");
  budget_give(taken);
  gc_store(*born_old, next, new_node(2));
  tap_ok(!is_old((*born_old)->next), "with pages again, the next is young");
  tap_equal(minor(), NODE_BYTES, "and the first keeps it alive");
  tap_ok(list_is_whole(*list, NODES) && (*born_old)->next->number == 2, "the gap's neighbours are whole");
}

/* ---- young=appel heap=16M ---- */

static void test_appel(void) {
  enum { STEPS = 3 };
  GC_SCOPE;
  struct node **kept = gc_root(NULL);
  for (unsigned step = 0; step < STEPS; step++) {
    size_t free = gc_stats().limit_bytes - gc_stats().heap_bytes, eden = 0;
    for (uint64_t before = minors + fulls; minors + fulls == before; eden += NODE_BYTES) {
      struct node *node = new_node(0);
      gc_store(node, next, *kept);
      *kept = node;
    }
    tap_ok(eden > free / 5 * 2 && eden <= free / 2 + 128 * KIB, "Eden is half of the free %zuK: %zuK",
           free / KIB, eden / KIB);
  }
  tap_ok(minors == STEPS && !fulls, "those were minor cycles");
  for (unsigned i = 0; i < 100 && !fulls; i++) *kept = new_list(256 * KIB / NODE_BYTES, 0);
  tap_equal(fulls, 1, "once old objects have filled the heap, a full cycle follows");
  minors = 0;
  make_garbage(16 * MIB);
  tap_ok(minors <= 3 && fulls == 1, "and Eden is large again: %lu minor cycles", minors);
}

/* ---- tenure=2, by either method ---- */

static void test_tenuring(void) {
  GC_SCOPE;
  struct node **holder = gc_root(new_node(0)), **pinned = gc_root(new_pinned_node(0));
  gc_collect();
  gc_store(*holder, next, new_list(COUNT, 3));
  gc_store(*pinned, next, new_list(COUNT, 3));
  uint64_t before = counter_value("tenured_bytes");
  for (unsigned survivals = 1; survivals <= 3; survivals++) {
    make_garbage(64 * KIB);
    minor();
    tap_ok(list_is_whole((*holder)->next, COUNT) && list_is_whole((*pinned)->next, COUNT),
           "old holders that nobody has written again follow their lists through cycle %u", survivals);
    tap_equal(is_old((*holder)->next), survivals == 3, "which are old only after the third");
  }
  tap_equal(counter_value("tenured_bytes") - before, 2 * COUNT * NODE_BYTES, "and were tenured once");
}

static void test_late_deaths(void) {
  GC_SCOPE;
  gc_collect();
  struct node **list = gc_root(new_list(COUNT, 0)), **watched = gc_root(new_node(9));
  struct gc_weak **weak = gc_root(gc_new_weak(*list));
  gc_finalize(*watched, NULL);
  minor();
  *list = *watched = NULL;
  uint64_t before = counter_value("tenured_bytes");
  for (unsigned i = 0; i < 3; i++) minor();
  tap_ok(!gc_weak_get(*weak, 0) && counter_value("tenured_bytes") - before < 10 * (size_t)NODE_BYTES,
         "what dies after one cycle never reaches the old space");
  gc_collect();
  const struct node *revived = gc_next_finalized(NULL);
  tap_ok(revived && revived->number == 9, "unless it has a finalizer, which then waits for a full cycle");
}

/* ---- young=1M tenure=2 survivor=128K ---- */

static void test_survivor_spaces(void) {
  enum { FITTING = 120 * KIB / NODE_BYTES };
  test_tenuring();
  test_late_deaths();
  GC_SCOPE;
  struct node **elder = gc_root(new_list(FITTING, 0));
  tap_equal(minor(), FITTING * NODE_BYTES, "survivors are copied to a survivor space");
  struct node **younger = gc_root(new_list(FITTING, 0));
  uint64_t before = counter_value("survivor_bytes");
  tap_equal(minor(), 2 * FITTING * NODE_BYTES, "and again by the next cycle");
  tap_equal(counter_value("survivor_bytes") - before, 128 * KIB, "which keeps as many young as fit");
  size_t old[2] = {0};
  for (const struct node *a = *elder, *b = *younger; a; a = a->next, b = b->next)
    old[0] += is_old(a), old[1] += is_old(b);
  tap_ok(old[0] > FITTING / 2 && !old[1], "and tenures the oldest early");
}

/* ---- collector=mark-sweep young=1M young_by=index-compact tenure=2 ---- */

static void test_sliding(void) {
  {
    GC_SCOPE;
    uintptr_t bottom = (uintptr_t)new_node(0);
    struct node **list = gc_root(new_list(COUNT, 9));
    size_t pages = moving.pages;
    minor_without_memory(hoard_after_marking);
    tap_text(phases, "Mark;Sort Index;Compute Addresses;Update Pointers;Move;Release;",
             "a minor cycle has Index-Compact's phases");
    tap_equal(counter_value("young_index_entries"), COUNT, "and an entry for each survivor");
    tap_ok((uintptr_t)*list == bottom + (size_t)(COUNT - 1) * NODE_BYTES &&
               count_adjacent(*list) == COUNT - 1,
           "which slide, in order, to the bottom of the young pages");
    tap_ok(moving.pages == pages && !is_old(*list), "and stay young, with no memory for copies");
  }
  {
    GC_SCOPE;
    struct node **sparse = gc_root(new_list(4 * (uint64_t)COUNT, 1));
    gc_collect();
    struct node **list = gc_root(new_list(COUNT, 0));
    for (unsigned i = 0; i < 3; i++) minor();
    size_t in_gaps = 0;
    for (const struct node *node = *list; node; node = node->next)
      in_gaps += node[1].header.type == (*sparse)->header.type && is_old(node) && node->next != node - 1;
    tap_ok(in_gaps > COUNT / 2, "tenured objects fill the gaps of the old space: %zu", in_gaps);
  }
  test_tenuring();
  test_late_deaths();
  test_no_room_loses_nothing(hoard_at_once);
  tap_equal(counter_value("young_index_refusals"), 1, "that cycle had no room for its index");
}

/* ---- collector=mark-sweep compact_every=2 compact_by=concurrent ---- */

static void test_concurrent_compaction(void) {
  GC_SCOPE;
  struct node **list = gc_root(new_list(20 * (uint64_t)COUNT, 3));
  gc_new_bytes(4 * PAGE_SIZE); /* which becomes holes */
  struct node **last = gc_root(new_list(COUNT, 3));
  uintptr_t was_at = (uintptr_t)*list;
  gc_collect();
  tap_ok(strcmp(phases, "Mark;Sweep;Release;") == 0 && (uintptr_t)*list == was_at, "the first cycle sweeps");
  cycle_request("Test");
  step_past(PAUSE_MARK_START);
  struct node **late = gc_root(new_late_node(1));
  tap_ok(word_index((uintptr_t)*late, marked.base) >= marked.words,
         "the program runs while the second marks, and allocates in no gap or hole");
  step_past(PAUSE_RELOCATE_START);
  uint64_t before = counter_value("pages_handled_in_traps");
  tap_ok(list_is_whole(*list, 20 * (uint64_t)COUNT) && (*late)->number == 1, "and while it relocates");
  tap_ok(counter_value("pages_handled_in_traps") > before, "which its traps do");
  finish_cycle();
  tap_equal(count_adjacent(*list), 20 * COUNT - 1, "the heap is compact");
  gc_listen(note_event, NULL);
  gc_collect();
  tap_ok(strcmp(phases, "Mark;Sweep;Release;") == 0 && list_is_whole(*last, COUNT), "the third sweeps again");
}

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    void (*run)(void);
  } groups[] = {{"copying", test_copying}, {"tight", test_tight_heap},
                {"appel", test_appel},     {"survivors", test_survivor_spaces},
                {"sliding", test_sliding}, {"concurrent", test_concurrent_compaction}};
  gc_listen(note_event, NULL);
  for (size_t i = 0; argc == 2 && i < sizeof groups / sizeof *groups; i++) {
    if (strcmp(argv[1], groups[i].name) != 0) continue;
    groups[i].run();
    return tap_done();
  }
  bellows_fail(BELLOWS_BAD_INPUT, "name one group of tests");
}
