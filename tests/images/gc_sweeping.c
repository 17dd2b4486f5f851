/* What sets mark-sweep and two-finger apart. The argument is `sweep`, `two-finger`, or `every-third` for
 * compact_every=3. Run it with a heap that needs no unrequested cycle. */
#include "gc/events/events.h"
#include "tests/heap.h"

enum { COUNT = 20000, PAGE_BYTES = 4096 };

static uintptr_t addresses[COUNT];
static char phases[256];

static void note_phase(const struct gc_event *event, void *unused) {
  (void)unused;
  size_t used = strlen(phases);
  if (event->kind == GC_EVENT_PHASE) snprintf(phases + used, sizeof phases - used, "%s;", event->name);
}

/* Safepoint. */
static const char *collect_and_name_phases(void) {
  phases[0] = 0;
  gc_listen(note_phase, NULL);
  gc_collect();
  gc_listen(NULL, NULL);
  return phases;
}

static void remember_addresses(struct gc_array *all) {
  for (size_t i = 0; i < all->length; i++) addresses[i] = (uintptr_t)node_at(all, i);
}

/* Safepoint. Numbered nodes, each after `garbage` dead ones. */
static struct gc_array *new_nodes(size_t count, unsigned garbage) {
  GC_SCOPE;
  struct gc_array **all = gc_root(gc_new_array(count));
  for (size_t i = 0; i < count; i++) {
    new_list(garbage, 0);
    gc_store(*all, items[i], new_node(i));
  }
  remember_addresses(*all);
  return *all;
}

static size_t count_moved(struct gc_array *all) {
  size_t moved = 0;
  for (size_t i = 0; i < all->length; i++) moved += (uintptr_t)node_at(all, i) != addresses[i];
  return moved;
}

static size_t count_damaged(struct gc_array *all) {
  size_t damaged = 0;
  for (size_t i = 0; i < all->length; i++)
    damaged += gc_type_of(node_at(all, i)) != &node_type || node_at(all, i)->number != i;
  return damaged;
}

/* ---- mark-sweep ---- */

static void test_gaps_are_reused(void) {
  GC_SCOPE;
  struct gc_array **all = gc_root(new_nodes(COUNT, 3));
  tap_text(collect_and_name_phases(), "Mark;Sweep;Release;", "a cycle marks and sweeps");
  tap_equal(count_moved(*all) + gc_stats().moved_bytes, 0, "nothing moves");
  size_t held = gc_stats().heap_bytes, between = 0, inline_path = 0;
  for (size_t i = 0; i < 2 * (size_t)COUNT; i++) {
    inline_path += gc_buffer_.cursor + sizeof(struct node) <= gc_buffer_.limit;
    uintptr_t address = (uintptr_t)new_node(UINT64_MAX);
    between += address > addresses[0] - PAGE_BYTES && address < addresses[COUNT - 1] + PAGE_BYTES;
  }
  tap_equal(between, 2 * COUNT, "new objects fill the gaps between the survivors");
  tap_equal(gc_stats().heap_bytes, held, "and take no more memory");
  tap_ok(inline_path > COUNT, "the inline path runs inside gaps: %zu times", inline_path);
  uint64_t reused = counter_value("reused_bytes");
  for (size_t i = 0; i < 100; i++) memset(gc_new_bytes(9000)->data, 0xff, 9000);
  tap_equal(counter_value("reused_bytes"), reused, "objects that fit no gap leave the lists alone");
  tap_equal(count_damaged(*all), 0, "the survivors are whole");
}

static void test_neighbours_coalesce(void) {
  GC_SCOPE;
  struct gc_array **all = gc_root(new_nodes(COUNT, 1));
  gc_collect();
  for (size_t i = 0; i < COUNT; i++)
    if (i % 16) gc_store(*all, items[i], NULL);
  gc_collect();
  size_t held = gc_stats().heap_bytes;
  for (size_t i = 0; i < COUNT / 32; i++) gc_new_bytes(30 * sizeof(struct node));
  tap_equal(gc_stats().heap_bytes, held, "old gaps and new garbage coalesce, and then hold larger objects");
}

static void test_pages_go_back(void) {
  enum { SURVIVORS = 16, PAGES_APART = 64 };
  GC_SCOPE;
  gc_collect();
  size_t held = gc_stats().heap_bytes;
  struct gc_array **all =
      gc_root(new_nodes(SURVIVORS, (size_t)PAGES_APART * PAGE_BYTES / sizeof(struct node)));
  size_t grown = gc_stats().heap_bytes - held;
  gc_collect();
  tap_ok(gc_stats().heap_bytes - held < grown / 8 && !count_moved(*all) && !count_damaged(*all),
         "free pages between survivors go back: %zu of %zu bytes stay", gc_stats().heap_bytes - held, grown);
}

static void test_every_third_cycle(void) {
  GC_SCOPE;
  for (unsigned round = 0; round < 3; round++) {
    GC_SCOPE;
    new_list(5000, 0); /* leaves the Compressor pages without frames */
    struct gc_array **all = gc_root(new_nodes(COUNT, 3));
    for (unsigned cycle = 1; cycle < 3; cycle++) {
      tap_text(collect_and_name_phases(), "Mark;Sweep;Release;", "cycle %u sweeps", 3 * round + cycle);
      tap_equal(count_moved(*all), 0, "and moves nothing");
      new_list(1000, 0);
    }
    size_t held = gc_stats().heap_bytes;
    tap_text(collect_and_name_phases(), "Mark;Offsets;Relocate;", "cycle %u compacts", 3 * round + 3);
    tap_ok(count_moved(*all) == COUNT && !count_damaged(*all), "and moves everything");
    tap_ok(gc_stats().heap_bytes + 2 * sizeof(struct node) * COUNT < held, "which frees the gaps");
  }
}

/* ---- two-finger ---- */

static void test_last_fills_first_gap(void) {
  GC_SCOPE;
  struct gc_array **all = gc_root(new_nodes(COUNT, 1));
  tap_text(collect_and_name_phases(), "Mark;Move;Update Pointers;Release;", "a cycle makes two passes");
  size_t stayed = 0, reversed = 0;
  for (size_t i = 0; i < COUNT / 2; i++) {
    stayed += (uintptr_t)node_at(*all, i) == addresses[i];
    reversed += (uintptr_t)node_at(*all, COUNT - 1 - i) == addresses[i] - sizeof(struct node);
  }
  tap_equal(stayed, COUNT / 2, "the lower half stays");
  tap_equal(reversed, COUNT / 2, "the upper half fills its gaps, last first, so the order is lost");
  tap_equal(count_damaged(*all), 0, "and every pointer follows");
  tap_equal(gc_stats().moved_bytes, COUNT / 2 * sizeof(struct node), "no object moves twice");
  tap_equal((uintptr_t)new_node(0), addresses[COUNT / 2 - 1] + sizeof(struct node),
            "allocation goes on where the fingers met");
}

static size_t length_for(size_t index) { return index * index * 31 % (GC_LARGE_BYTES - 15) >> index % 12; }

static void test_size_classes(void) {
  enum { OBJECTS = 900 };
  GC_SCOPE;
  uintptr_t small = (uintptr_t)gc_new_bytes(8), larger = (uintptr_t)gc_new_bytes(24);
  tap_ok(small / PAGE_BYTES != larger / PAGE_BYTES && (uintptr_t)gc_new_bytes(8) == small + 24,
         "each size class has pages of its own");
  struct gc_array **all = gc_root(gc_new_array(OBJECTS));
  for (size_t i = 0; i < OBJECTS; i++) {
    gc_new_bytes(length_for(i));
    struct gc_bytes *bytes = gc_new_bytes(length_for(i));
    memset(bytes->data, (int)(i % 256), bytes->length);
    gc_store(*all, items[i], bytes);
  }
  remember_addresses(*all);
  gc_collect();
  size_t wrong = 0;
  for (size_t i = 0; i < OBJECTS; i++) {
    const struct gc_bytes *bytes = gc_load(*all, items[i]);
    wrong += bytes->length != length_for(i);
    for (size_t at = 0; at < bytes->length; at++) wrong += bytes->data[at] != i % 256;
  }
  tap_ok(!wrong && count_moved(*all) > OBJECTS / 3, "objects of all sizes move whole: %zu did",
         count_moved(*all));
}

int main(int argc, char **argv) {
  const char *group = argc == 2 ? argv[1] : "";
  if (!strcmp(group, "sweep")) {
    test_gaps_are_reused();
    test_neighbours_coalesce();
    test_pages_go_back();
  } else if (!strcmp(group, "every-third")) {
    test_every_third_cycle();
  } else {
    if (!tap_text(group, "two-finger", "the argument names a group")) return tap_done();
    test_last_fills_first_gap();
    test_size_classes();
  }
  return tap_done();
}
