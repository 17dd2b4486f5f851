/* What sets each compacting comparison collector apart. Each group needs a fresh heap, of 16M. The argument
 * names it; by default it is the one with the name of the collector. */
#include "gc/heap/space.h"
#include "tests/heap.h"

enum { COUNT = 20000, NODE_BYTES = sizeof(struct node), CELL_BYTES = NODE_BYTES + 8 };

/* Safepoint. A large array, which does not move, of nodes that each follow `garbage` dead ones. */
static struct gc_array *new_nodes(unsigned garbage) {
  struct gc_array *all = *(struct gc_array **)gc_root(gc_new_array(COUNT));
  for (uint64_t i = 0; i < COUNT; i++) {
    for (unsigned dead = 0; dead < garbage; dead++) new_node(UINT64_MAX);
    gc_store(all, items[i], new_node(i));
  }
  return all;
}

static uintptr_t address_at(struct gc_array *all, size_t index) { return (uintptr_t)node_at(all, index); }

static void check_whole(struct gc_array *all) {
  size_t wrong = 0;
  for (size_t i = 0; i < COUNT; i++) wrong += node_at(all, i) && node_at(all, i)->number != i;
  tap_equal(wrong, 0, "every node keeps its content");
}

struct layout {
  size_t piles, descents;
  uintptr_t lowest, highest;
};

static struct layout layout_of(struct gc_array *all, size_t stride) {
  struct layout layout = {.lowest = UINTPTR_MAX};
  for (size_t i = 0, last = 0; i < COUNT; i++) {
    uintptr_t address = address_at(all, i);
    if (!address) continue;
    layout.piles += address != last + stride;
    layout.descents += address < last;
    layout.lowest = min_size(layout.lowest, address);
    layout.highest = max_size(layout.highest, address);
    last = address;
  }
  return layout;
}

static char passes[256];

/* Lists each pass when it first runs. */
static void note_pass(const struct gc_event *event, void *unused) {
  (void)unused;
  size_t used = strlen(passes);
  if (event->kind == GC_EVENT_PHASE && !strstr(passes, event->name))
    snprintf(passes + used, sizeof passes - used, "%s%s", used ? ", " : "", event->name);
}

/* Safepoint. */
static void collect_in_passes(const char *expected) {
  passes[0] = 0;
  gc_listen(note_pass, NULL);
  gc_collect();
  gc_listen(NULL, NULL);
  tap_text(passes, expected, "a cycle is: %s", expected);
}

/* Safepoint. */
static struct gc_array *check_sliding(size_t stride, const char *expected_passes) {
  struct gc_array *all = new_nodes(2);
  collect_in_passes(expected_passes);
  check_whole(all);
  struct layout layout = layout_of(all, stride);
  tap_ok(layout.piles == 1 && layout.lowest == moving.base + stride - NODE_BYTES,
         "nodes lie in order from the bottom, %zu bytes apart", stride);
  tap_equal(moving.pages, pages_for(COUNT * stride), "the pages above them are given back");
  return all;
}

static void test_lisp2(void) {
  check_sliding(CELL_BYTES, "Mark, Compute Addresses, Update Pointers, Move, Release");
}

static void test_threaded(void) {
  struct gc_array *all = check_sliding(NODE_BYTES, "Mark, Update Forward, Update Backward, Release");
  uint32_t hash = gc_hash(node_at(all, COUNT / 2));
  for (size_t i = 0; i < COUNT; i++) {
    gc_store(node_at(all, i), next, node_at(all, COUNT / 2));
    gc_store(node_at(all, i), side, node_at(all, i));
  }
  gc_store(all, items[0], NULL);
  gc_collect();
  size_t right = 0;
  for (size_t i = 1; i < COUNT; i++)
    right += node_at(all, i)->next == node_at(all, COUNT / 2) && node_at(all, i)->side == node_at(all, i);
  tap_equal(right, COUNT - 1, "pointers forward, backward and to the object itself are updated");
  tap_equal(gc_hash(node_at(all, COUNT / 2)), hash, "a header comes back from a long chain");
}

static void test_parallel_units(void) {
  struct gc_array *all = new_nodes(2);
  collect_in_passes("Mark, Count, Compute Addresses, Update Pointers, Move, Release");
  check_whole(all);
  struct layout layout = layout_of(all, CELL_BYTES);
  tap_equal(layout.descents, 0, "order is kept");
  tap_equal(layout.piles, bellows_cpus() + 1, "in one pile more than there are CPUs");
  tap_ok(gc_stats().heap_bytes < (size_t)2 * COUNT * CELL_BYTES, "the pages between them are given back");
  tap_ok((uintptr_t)new_node(0) < layout.highest, "and allocation takes them first");
}

static void test_parallel_blocks(void) {
  struct gc_array *all = new_nodes(12);
  collect_in_passes("Mark, Move, Fix Up, Release");
  check_whole(all);
  struct layout layout = layout_of(all, NODE_BYTES);
  tap_ok(layout.piles < 200, "nodes are adjacent, with no forwarding word, in %zu runs", layout.piles);
  if (bellows_cpus() == 1)
    tap_ok(layout.piles == 1 && layout.lowest == moving.base, "one CPU packs them at the bottom, in order");
  tap_ok(gc_stats().heap_bytes < (size_t)3 * COUNT * NODE_BYTES, "the emptied areas are given back");
}

/* ---- Index-Compact ---- */

static void test_index(void) {
  check_sliding(CELL_BYTES, "Mark, Sort Index, Compute Addresses, Update Pointers, Move, Release");
  tap_equal(counter_value("index_entries"), COUNT, "the index has an entry for each live object");
  size_t before = gc_stats().heap_bytes;
  new_list(10 * (size_t)COUNT, 0);
  tap_ok(gc_stats().heap_bytes - before >= (size_t)10 * COUNT * (CELL_BYTES + 8) - PAGE_SIZE,
         "which each object pays for in advance");
}

/* A collector that reads one of these headers faults. */
static void test_garbage(void) {
  struct gc_array *all = new_nodes(0);
  for (size_t i = 1; i < COUNT; i += 2) {
    memset(node_at(all, i), 0, NODE_BYTES);
    node_at(all, i)->header.type = 8;
    gc_store(all, items[i], NULL);
  }
  gc_collect();
  check_whole(all);
  tap_equal(layout_of(all, CELL_BYTES).piles, 1, "a heap of unreadable garbage is compacted");
}

static void test_clusters(void) {
  struct gc_array *all = new_nodes(0);
  for (size_t i = 0; i < COUNT; i += 100) gc_store(all, items[i], NULL);
  gc_collect();
  check_whole(all);
  tap_equal(layout_of(all, CELL_BYTES).piles, 1, "clusters are compacted");
  tap_equal(counter_value("index_entries"), COUNT / 100, "the index has an entry for each");
}

static void test_remap(void) {
  gc_root(new_node(0));
  new_list(1000, 0);
  struct gc_array *all = new_nodes(0);
  uintptr_t before = address_at(all, COUNT / 2);
  frame_t frame = page_frame(page_of(before));
  gc_collect();
  check_whole(all);
  uintptr_t after = address_at(all, COUNT / 2);
  tap_ok(after < before && page_frame(page_of(after)).number == frame.number,
         "a full page moves down with its frame");
  tap_ok(gc_stats().moved_bytes < 2 * PAGE_SIZE, "only the ends of its cluster are copied");
}

#define INDEXED "Mark, Sort Index, Compute Addresses, Update Pointers, Move, Release"
#define AS_LISP2 "Mark, Compute Addresses, Update Pointers, Move, Release"

/* The cycles find all, a third and a fifth of the heap live, and each chooses for the next. */
static void check_fallback(const char *after_a_third) {
  struct gc_array *all = new_nodes(0);
  collect_in_passes(INDEXED);
  new_list(2 * (size_t)COUNT, 0);
  collect_in_passes(AS_LISP2);
  new_list(4 * (size_t)COUNT, 0);
  collect_in_passes(after_a_third);
  collect_in_passes(INDEXED);
  check_whole(all);
}

static void test_fallback(void) { check_fallback(AS_LISP2); }
static void test_crossover(void) { check_fallback(INDEXED); } /* with index_crossover=40 */

/* ---- The planning compactor ---- */

static void test_planning(void) {
  check_sliding(NODE_BYTES, "Mark, Plan, Update Pointers, Move, Sweep, Release");
  tap_equal(counter_value("planning_rounds"), 1, "free memory holds the saved fields of one round");
}

static void test_pins(void) {
  enum { EVERY = 1000, PINS = COUNT / EVERY };
  struct node *pins[PINS];
  struct gc_array *all = *(struct gc_array **)gc_root(gc_new_array(COUNT));
  for (uint64_t i = 0; i < COUNT; i++) {
    new_node(UINT64_MAX);
    gc_store(all, items[i], new_node(i));
    if (i % EVERY != EVERY - 1) continue;
    pins[i / EVERY] = *(struct node **)gc_root(new_pinned_node(i));
    gc_store(pins[i / EVERY], next, node_at(all, i));
  }
  gc_collect();
  gc_collect();
  check_whole(all);
  size_t stayed = 0, passed = 0;
  struct layout layout = layout_of(all, NODE_BYTES);
  for (size_t i = 0; i < PINS; i++) {
    stayed += (uintptr_t)pins[i] / SLOT_SIZE == moving.slot && pins[i]->next->number == pins[i]->number;
    passed += (uintptr_t)pins[i] < layout.highest;
  }
  tap_equal(stayed, PINS, "pinned objects stay where they are, in the moving space");
  tap_ok(passed >= PINS / 2 - 1 && layout.piles == passed + 1 && !layout.descents,
         "the others slide around them, in order");
  tap_ok((uintptr_t)new_node(0) < (uintptr_t)pins[PINS - 1], "the gaps under them are used again");
}

/* With saved_fields=3000. */
static void test_rounds(void) {
  struct gc_array *all = new_nodes(2);
  gc_collect();
  check_whole(all);
  tap_equal(counter_value("planning_rounds"), 7, "full space for saved fields brings further rounds");
  tap_equal(layout_of(all, NODE_BYTES).piles, 1, "which end in one pile");
}

/* ---- Selective compaction ---- */

enum { SPARSE = COUNT / 2, SPARSE_STEP = 10 };

/* Safepoint. The first half stays full, and a tenth of the second lives. */
static struct gc_array *new_half_sparse(void) {
  struct gc_array *all = new_nodes(0);
  for (size_t i = SPARSE; i < COUNT; i++)
    if (i % SPARSE_STEP) gc_store(all, items[i], NULL);
  return all;
}

static size_t forwarded_items(const struct gc_array *all) {
  size_t count = 0;
  for (size_t i = 0; i < COUNT; i++) count += all->items[i] && gc_type_of(all->items[i]) != &node_type;
  return count;
}

static void test_lazy(void) {
  struct gc_array *all = new_half_sparse();
  struct node **root = gc_root(node_at(all, COUNT - SPARSE_STEP)), **global = gc_global_root(*root);
  struct gc_weak **weak = gc_root(gc_new_weak(*root));
  uintptr_t full = address_at(all, 0), sparse = (uintptr_t)*root;
  collect_in_passes("Mark, Select, Evacuate, Update Roots, Withhold Gaps, Sweep, Release");
  size_t forwarded = forwarded_items(all);
  tap_ok(address_at(all, 0) == full && (uintptr_t)*root != sparse, "only sparse regions are emptied");
  tap_ok(forwarded > 100 && (uintptr_t)all->items[COUNT - SPARSE_STEP] == sparse,
         "fields still point to %zu forwarders", forwarded);
  tap_ok(node_at(all, COUNT - SPARSE_STEP) == *root && *global == *root && gc_weak_get(*weak, 0) == *root,
         "gc_load, roots and weak reads give the copy");
  tap_equal(forwarded_items(all), forwarded - 1, "gc_load updates the field");
  collect_in_passes("Mark, Select, Sweep, Release");
  tap_equal(forwarded_items(all), 0, "the next marking removes the rest");
  tap_ok(!page_frame(page_of(sparse)).number, "and then the regions are freed");
  check_whole(all);
}

static void test_partial_barrier(void) {
  struct gc_array *all = new_half_sparse();
  struct node **moved = gc_root(node_at(all, COUNT - SPARSE_STEP));
  uint32_t hash = gc_hash(*moved);
  gc_collect();
  void *loaded = all->items[COUNT - SPARSE_STEP];
  tap_ok(gc_type_of(loaded) != &node_type && gc_is_forwarder(loaded) && !gc_is_forwarder(*moved),
         "a plain load gives a forwarder, which fails a check of its type");
  tap_ok(gc_follow(loaded) == *moved && gc_hash(loaded) == hash, "gc_follow and gc_hash go to the copy");
  tap_ok(gc_follow(*moved) == *moved && !gc_follow(NULL) &&
             gc_follow((char *)loaded + 1) == (char *)loaded + 1,
         "gc_follow leaves every other value");

  void **root = gc_root(loaded), **global = gc_global_root(loaded);
  struct node **holder = gc_root(new_node(0));
  gc_store(*holder, next, loaded);
  struct gc_weak **weak = gc_root(gc_new_weak(loaded));
  struct gc_ephemeron **ephemeron = gc_root(gc_new_ephemeron(loaded, loaded));
  gc_finalize(loaded, NULL);
  tap_ok(*root == loaded && !counter_value("forwarders_met_by_loads"), "it can be stored, and nothing looks");
  gc_collect();
  tap_ok(!page_frame(page_of((uintptr_t)loaded)).number, "that does not keep its region");
  tap_ok(*root == *moved && *global == *moved && gc_load(*holder, next) == *moved,
         "the next cycle updates the roots and fields that it was stored in");
  tap_ok(gc_weak_get(*weak, 0) == *moved && gc_ephemeron_value(*ephemeron) == *moved &&
             !gc_next_finalized(NULL),
         "weak slots, ephemerons and finalizers take it for its object");
  check_whole(all);
}

static void test_eager(void) {
  struct gc_array *all = new_half_sparse();
  uintptr_t full = address_at(all, 0), sparse = address_at(all, COUNT - SPARSE_STEP);
  collect_in_passes("Mark, Select, Evacuate, Build Table, Update Pointers, Sweep, Release");
  tap_ok(address_at(all, 0) == full && address_at(all, COUNT - SPARSE_STEP) != sparse,
         "only sparse regions are emptied");
  tap_equal(forwarded_items(all), 0, "no field points to a forwarder");
  tap_equal(counter_value("remembered_slots"), counter_value("forwarders_made"),
            "the table held the one pointer to each");
  tap_ok(!page_frame(page_of(sparse)).number, "the regions are freed at once");
  check_whole(all);
}

static void test_hybrid(void) {
  struct gc_array *all = new_half_sparse();
  struct node *pinned = *(struct node **)gc_root(new_pinned_node(7));
  uintptr_t beside_pin = address_at(all, COUNT - SPARSE_STEP);
  gc_collect();
  tap_equal(address_at(all, COUNT - SPARSE_STEP), beside_pin, "a region with a pinned object is skipped");
  tap_equal(counter_value("planning_rounds"), 0, "gc_collect makes no full compaction");
  gc_compact();
  tap_ok(address_at(all, COUNT - SPARSE_STEP) < beside_pin && !forwarded_items(all) && pinned->number == 7,
         "gc_compact does, around the pinned object");
  check_whole(all);
}

static void run_group(const char *name) {
  static const struct {
    const char *name;
    void (*run)(void);
  } groups[] = {
      {"lisp2", test_lisp2},
      {"threaded", test_threaded},
      {"parallel-units", test_parallel_units},
      {"parallel-blocks", test_parallel_blocks},
      {"index-compact", test_index},
      {"garbage", test_garbage},
      {"clusters", test_clusters},
      {"remap", test_remap},
      {"fallback", test_fallback},
      {"crossover", test_crossover},
      {"planning", test_planning},
      {"pins", test_pins},
      {"rounds", test_rounds},
      {"selective-lazy", test_lazy},
      {"partial", test_partial_barrier},
      {"selective-eager", test_eager},
      {"hybrid", test_hybrid},
  };
  for (size_t i = 0; i < sizeof groups / sizeof *groups; i++) {
    if (strcmp(name, groups[i].name) != 0) continue;
    groups[i].run();
    return;
  }
  tap_ok(false, "there is a group named %s", name);
}

int main(int argc, char **argv) {
  run_group(argc > 1 ? argv[1] : gc_stats().collector);
  return tap_done();
}
