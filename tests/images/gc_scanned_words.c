/* A property of scanned roots: whatever words a program holds, and whenever it comes by them, each object
 * that one of them stands for keeps its address and all that it leads to, and no other word does harm. The
 * cycles advance in the least steps, and between any two the program changes its real pointers and plants
 * false ones. */
#include "gc_scanned.h"
#include <bellows/options.h>

BELLOWS_OPTION(seed, .name = "seed", .max = UINT64_MAX, .value = 1, .help = "picks the operations");
BELLOWS_OPTION(cycles, .name = "cycles", .min = 1, .max = UINT64_MAX, .value = 60, .help = "cycles to run");

enum { HOLDS = 48, SHELF = 192, DECOYS = 24, GRAVES = 256, LONGEST_CHAIN = 6 };

/* Its items point to nodes, or are NULL. Each node's number is the id and its index. */
struct box {
  gc_header header;
  size_t length;
  uint64_t id;
  struct node *items[];
};
static const struct gc_type box_type = GC_TYPE_WITH_POINTERS(struct box, items);

/* A word that stands for a box, or for bytes that all hold the low byte of the id. */
struct hold {
  char *word;
  size_t offset, length;
  uint64_t id;
  bool is_box;
};

static struct hold holds[HOLDS];
static struct gc_array *shelf; /* boxes that only the heap refers to, so that they can move */
static volatile uintptr_t decoys[DECOYS];
static uintptr_t graves[GRAVES]; /* where dead objects were, in disguise */
static uint64_t state, next_id = 1, wrong;

static size_t draw(size_t bound) { return draw_from(&state, bound); }

/* ---- Real pointers ---- */

static size_t pick_bytes(void) {
  size_t size_class = draw(64);
  return draw(size_class == 0   ? 2 * (size_t)GC_LARGE_BYTES
              : size_class < 4  ? 14000
              : size_class < 12 ? 3000
                                : 120);
}

static void *allocate(const struct gc_type *type, size_t length) {
  this_cpu()->slices_owed = 0;
  void *object = gc_alloc(type, length, draw(12) ? 0 : GC_PINNED);
  graves[draw(GRAVES)] = disguised(object);
  return object;
}

static size_t stride_of(const struct box *box) { return box->length / LONGEST_CHAIN + 1; }

static struct box *new_box(void) {
  struct box *box = allocate(&box_type, pick_bytes() / 8);
  box->id = next_id++;
  for (size_t i = 0; i < box->length; i += stride_of(box)) {
    allocate(&gc_bytes_type, draw(600));
    box->items[box->length - 1 - i] = new_late_node(box->id + i);
  }
  return box;
}

static bool box_is_whole(const struct box *box) {
  if (gc_type_of(box) != &box_type) return false;
  for (size_t i = 0; i < box->length; i += stride_of(box)) {
    const struct node *node = box->items[box->length - 1 - i];
    if (!node || gc_type_of(node) != &node_type || node->number != box->id + i) return false;
  }
  return true;
}

static bool hold_is_whole(const struct hold *hold) {
  if (!hold->word) return true;
  const void *object = hold->word - hold->offset;
  const struct box *box = object;
  if (hold->is_box) return box->id == hold->id && box->length == hold->length && box_is_whole(box);
  const struct gc_bytes *bytes = object;
  if (gc_type_of(bytes) != &gc_bytes_type || bytes->length != hold->length) return false;
  for (size_t i = 0; i < bytes->length; i += bytes->length / 16 + 1)
    if (bytes->data[bytes->length - 1 - i] != (unsigned char)hold->id) return false;
  return true;
}

static void take_hold(void *object, size_t size, struct hold hold) {
  size_t offsets[] = {0, draw(size), draw(size) & ~(size_t)7, size - 1, size};
  hold.offset = offsets[draw(sizeof offsets / sizeof *offsets)];
  hold.word = (char *)object + hold.offset;
  struct hold *place = &holds[draw(HOLDS)];
  wrong += !hold_is_whole(place);
  *place = hold;
}

static void hold_box(struct box *box) {
  take_hold(box, sizeof *box + 8 * box->length,
            (struct hold){.length = box->length, .id = box->id, .is_box = true});
}

static APART void mutate(void) {
  struct box *box = shelf->items[draw(SHELF)];
  wrong += !box_is_whole(box) || !hold_is_whole(&holds[draw(HOLDS)]);
  switch (draw(6)) {
  case 0: hold_box(new_box()); break;
  case 1: hold_box(box); break;
  case 2:
    if (box->length) box->items[box->length - 1] = new_late_node(box->id);
    break;
  case 3: {
    struct gc_bytes *bytes = allocate(&gc_bytes_type, pick_bytes());
    memset(bytes->data, (unsigned char)next_id, bytes->length);
    take_hold(bytes, sizeof *bytes + bytes->length, (struct hold){.length = bytes->length, .id = next_id++});
    break;
  }
  default: box = new_box(); shelf->items[draw(SHELF)] = box;
  }
}

/* ---- False ones ---- */

enum decoy { DEAD, HOLE, LATE, MOVED, COPY, BUFFER_END, EDGE, SPAN, TABLE, OTHER_SLOT, DECOY_KINDS };
static const char *const decoy_names[] = {"objects that may be dead",
                                          "holes",
                                          "late pages",
                                          "pages being moved",
                                          "their copies",
                                          "the ends of buffers",
                                          "the edges of pages and of the space",
                                          "spans and the room between",
                                          "side tables",
                                          "other slots"};
static uint64_t planted[DECOY_KINDS];

/* 0 if there is no such page. */
static uintptr_t in_page_aged(unsigned ages) {
  size_t pages = moving.pages, first = draw(pages);
  for (size_t i = 0; i < pages; i++) {
    size_t page = (first + i) % pages;
    if (ages == AGE_HOLE ? page_age(page) == AGE_HOLE : page_age(page) & ages)
      return moving.base + page * PAGE_SIZE + draw(PAGE_SIZE);
  }
  return 0;
}

static uintptr_t decoy_of(enum decoy kind) {
  switch (kind) {
  case DEAD: return (uintptr_t)revealed(graves[draw(GRAVES)]) + (draw(2) ? 0 : draw(200));
  case HOLE: return in_page_aged(AGE_HOLE);
  case LATE: return cycle_in_progress() ? in_page_aged(epoch.young) : 0;
  case MOVED: return in_page_aged(AGE_MOVED);
  case COPY: return in_page_aged(AGE_COPY);
  case BUFFER_END: return gc_buffer_.cursor + draw(2 * PAGE_SIZE);
  case EDGE:
    return moving.base + (draw(2) ? draw(moving.pages + 3) : draw(2) * moving.pages) * PAGE_SIZE +
           draw(3) * 8 - 8;
  case SPAN: return SLOT_ADDRESS(SLOT_PINNED + draw(2)) + draw((spans_pinned_extent() + 64) * PAGE_SIZE);
  case TABLE:
    return (draw(2) ? (uintptr_t)marked.markbits : (uintptr_t)moving.page_start) + draw(2 * PAGE_SIZE);
  default:
    return SLOT_ADDRESS(SLOT_ROOTS + draw(SLOT_MOVING + MOVING_SLOTS + 1 - SLOT_ROOTS)) + draw(1 << 24);
  }
}

static APART void plant(volatile uintptr_t *on_stack) {
  enum decoy kind = (enum decoy)draw(DECOY_KINDS);
  uintptr_t word = decoy_of(kind);
  if (!word) return;
  (draw(2) ? decoys : on_stack)[draw(DECOYS)] = draw(2) ? word : word & ~(uintptr_t)7;
  planted[kind]++;
}

static bool all_kinds_were_planted(void) {
  for (size_t kind = 0; kind < DECOY_KINDS; kind++)
    if (!planted[kind]) return false;
  return counter_value("pages_held_late");
}

/* ---- The run ---- */

static void run_some_cycle(volatile uintptr_t *on_stack) {
  for (size_t left = draw(200); left; left--) {
    mutate();
    plant(on_stack);
  }
  size_t kind = draw(12);
  if (kind == 0) {
    gc_compact();
    return;
  }
  uint64_t count = cycle_request_kind(kind == 1 ? CYCLE_FULL : kind < 5 ? CYCLE_MAJOR : CYCLE_MINOR, "Test");
  while (cycles_ended() < count) {
    if (!draw(3)) mutate();
    plant(on_stack);
    step();
  }
}

int main(void) {
  enum { MOST_EXTRA_CYCLES = 2000 };
  volatile uintptr_t on_stack[DECOYS] = {0};
  state = seed.value;
  for (size_t i = 0; i < GRAVES; i++) graves[i] = disguised(NULL);
  shelf = gc_new_array(SHELF);
  for (size_t i = 0; i < SHELF; i++) shelf->items[i] = new_box();
  while (cycles_ended() < cycles.value + (all_kinds_were_planted() ? 0 : MOST_EXTRA_CYCLES))
    run_some_cycle(on_stack);
  for (size_t i = 0; i < HOLDS; i++) wrong += !hold_is_whole(&holds[i]);
  for (size_t i = 0; i < SHELF; i++) wrong += !box_is_whole(shelf->items[i]);
  printf("# seed=%lu cycles=%lu moved_pages=%lu held_pages=%lu pages_held_late=%lu\n", seed.value,
         cycles_ended(), counter_value("moved_pages"), counter_value("held_pages"),
         counter_value("pages_held_late"));
  tap_ok(!wrong, "every object that a word stands for is whole, and where it was");
  for (size_t kind = 0; kind < DECOY_KINDS; kind++)
    tap_ok(planted[kind], "words pointed into %s", decoy_names[kind]);
  tap_ok(counter_value("pages_held_late"), "pages left the moved set after it was chosen");
  return tap_done();
}
