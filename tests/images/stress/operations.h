/* What a thread of the stress test does. Each operation draws from a sequence that depends only on the seed,
 * the thread's number and the operation's, so other threads change what it finds, but not what it tries. */
#pragma once
#include "gc/cycle/collector.h"
#include "shadow.h"
#include <bellows/options.h>
#include <threads.h>

BELLOWS_OPTION(with_pins, .name = "pins", .max = 1, .value = 1, .help = "0 leaves out pinned objects");
BELLOWS_OPTION(with_weak, .name = "weak", .max = 1, .value = 1, .help = "0 leaves out weak slots");
BELLOWS_OPTION(with_ephemerons, .name = "ephemerons", .max = 1, .value = 1, .help = "0 leaves them out");
BELLOWS_OPTION(with_finalizers, .name = "finalizers", .max = 1, .value = 1, .help = "0 leaves them out");

enum { HANDS = 6, MOST_STEPS = 6, SAMPLES = 4, DEEP_ROOTS = 1200, ADDED_STRIDE = 100 };

struct worker {
  uint64_t number, operations, random;
  struct root hands[HANDS]; /* the first is a global root, and the others are scoped */
  void *variables[HANDS];   /* with scanned roots, these stand in for all but one scoped root */
};

static const struct gc_type *defined_type;

/* How many have been made. */
static _Atomic uint64_t made_of_kind[KINDS], made_pinned, made_large, made_finalizers;

static uint64_t mix(uint64_t bits) {
  bits = (bits + run_seed * 0x632be59bd9b4e019UL) * 0x9e3779b97f4a7c15UL;
  bits = (bits ^ bits >> 32) * 0xd6e8feb86659fd93UL;
  return bits ^ bits >> 32;
}

static size_t draw(struct worker *worker, size_t bound) { return mix(++worker->random) % bound; }
static bool one_in(struct worker *worker, size_t odds) { return draw(worker, odds) == 0; }
static struct root *any_hand(struct worker *worker) { return &worker->hands[draw(worker, HANDS)]; }

static bool may_tag(void) { return !(collector->lacks & FEATURE_TAGGED_VALUES); }

static void operations_start(void) {
  static const size_t offsets[DEFINED_EDGES] = {32, 48, 64};
  defined_type = gc_define_type(&(struct gc_type_spec){
      .name = "defined", .size = 80, .pointer_offsets = offsets, .pointer_count = DEFINED_EDGES});
  static void *added[SHARED_ROOTS * ADDED_STRIDE];
  gc_add_roots(&(struct gc_roots){.first = added, .count = sizeof added / sizeof *added});
  void **range = gc_root_range(SHARED_ROOTS, 0);
  static void *variables[SHARED_ROOTS];
  for (size_t i = 0; i < SHARED_ROOTS; i++)
    shared_roots[i].slot = i % 2                       ? &range[i]
                           : PLAIN_ROOTS && i % 4 == 0 ? &variables[i]
                                                       : &added[i * ADDED_STRIDE];
  for (size_t i = 0; i < MORGUE_ROOTS; i++) morgue[i].slot = gc_root(NULL);
}

static void worker_start(struct worker *worker, uint64_t number) {
  *worker = (struct worker){.number = number};
  worker->hands[0].slot = gc_global_root(NULL);
  for (size_t i = 1; i < HANDS; i++)
    worker->hands[i].slot = PLAIN_ROOTS && i > 1 ? &worker->variables[i] : gc_root(NULL);
}

static void worker_end(struct worker *worker) {
  for (size_t i = 0; i < HANDS; i++) check_value(read_root(&worker->hands[i]), SAMPLES);
  gc_free_global_root(worker->hands[0].slot);
}

/* ---- Finding objects ---- */

/* Most draws fall on the first edges, so that long vectors do not swallow every walk. */
static size_t pick_edge(const struct twin *twin, uint64_t bits) {
  return (bits % 2 ? bits >> 8 : bits >> 8 & 3) % twin->edge_count;
}

/* A few random steps from a root, each of them checked. Returns the last object, if there is one. */
static struct value walk(struct worker *worker, struct root *root, bool in_morgue) {
  uint64_t path = mix(++worker->random);
  struct value value = read_root(root), last = value;
  for (uint64_t steps = path % MOST_STEPS;; steps--, path = mix(path)) {
    check_value(value, SAMPLES);
    struct twin *twin = twin_of(value.edge);
    if (!twin) return last;
    EXPECT(in_morgue || !twin->dead, twin, "an object that was declared dead is reachable");
    last = value;
    if (!steps || !twin->edge_count) return last;
    lock(&twin->locked);
    value = read_edge(last, pick_edge(twin, path));
    unlock(&twin->locked);
  }
}

static struct value find(struct worker *worker) {
  bool own = one_in(worker, 3);
  return walk(worker, own ? any_hand(worker) : &shared_roots[draw(worker, SHARED_ROOTS)], false);
}

/* Puts the value into an edge of some object, or into a shared root, and returns what was there. */
static struct value swap_in(struct worker *worker, struct value value) {
  struct value to = find(worker), old;
  struct twin *twin = twin_of(to.edge);
  uint64_t bits = mix(++worker->random);
  struct root *root = &shared_roots[draw(worker, SHARED_ROOTS)];
  if (one_in(worker, 16) || !twin || !twin->edge_count) {
    old = read_root(root);
    write_root(root, value);
    return old;
  }
  size_t index = pick_edge(twin, bits);
  lock(&twin->locked);
  old = read_edge(to, index);
  write_edge(to, index, value);
  unlock(&twin->locked);
  return old;
}

/* ---- Making objects ---- */

/* Mostly short; at times longer than a page, or than GC_LARGE_BYTES. */
static size_t pick_length(struct worker *worker, size_t item_bytes) {
  size_t size_class = draw(worker, 256);
  return draw(worker, (size_class == 0  ? 2 * (size_t)GC_LARGE_BYTES
                       : size_class < 8 ? 6000
                                        : 80) /
                          item_bytes);
}

static enum kind pick_kind(struct worker *worker) {
  enum kind kind = (enum kind)draw(worker, KINDS + 3);
  bool left_out = (kind == WEAK && !with_weak.value) || (kind == KEYED && !with_ephemerons.value) ||
                  (kind == TAGGED && !may_tag());
  return kind >= KINDS || left_out ? PAIR : kind;
}

/* Safepoint. */
static void *allocate(const struct gc_type *type, size_t length, bool pinned) {
  if (pinned) return gc_alloc(type, length, GC_PINNED);
  return type == &vector_type || type == &tagged_type || type == &blob_type ? gc_new_with_tail(type, length)
                                                                            : gc_new(type);
}

/* Safepoint. */
static struct value make_plain(struct worker *worker, enum kind kind, uint64_t id) {
  const struct gc_type *types[] = {&unit_type,   &pair_type,   &wide_type, defined_type,
                                   &vector_type, &tagged_type, &blob_type};
  size_t item_bytes = kind == BLOB ? 1 : 8, length = kind >= VECTOR ? pick_length(worker, item_bytes) : 0;
  size_t edge_counts[] = {0, 2, WIDE_EDGES, DEFINED_EDGES, 1 + length, 1 + length, 1};
  bool pinned = one_in(worker, 12) && with_pins.value;
  struct twin *twin = new_twin(kind, id, edge_counts[kind]);
  struct body *body = allocate(types[kind], length, pinned);
  twin->bytes = types[kind]->size + length * item_bytes;
  twin->pinned_at = pinned ? body : NULL;
  for (size_t i = kind >= VECTOR ? 16 : 8; i < twin->bytes; i += twin->bytes / 16 + 1)
    EXPECT(!((const char *)body)[i], twin, "a new object is not zeroed");
  if (kind != UNIT) body->id = id;
  if (kind == BLOB) {
    twin->data_bytes = length;
    for (size_t i = 0; i < length; i++) ((struct blob *)body)->data[i] = data_byte(twin, i);
  }
  return (struct value){body, (edge_t)twin};
}

/* Safepoint. */
static struct value make(struct worker *worker) {
  enum kind kind = pick_kind(worker);
  uint64_t id = worker->number << 32 | worker->operations;
  struct value made;
  if (kind == WEAK) {
    struct twin *twin = new_twin(kind, id, 1 + pick_length(worker, 8));
    twin->bytes = 24 + 8 * twin->edge_count;
    made = (struct value){gc_new_weak_array(twin->edge_count, 0), (edge_t)twin};
  } else if (kind == KEYED) {
    struct value key = find(worker), value = find(worker);
    struct twin *twin = new_twin(kind, id, 2);
    twin->bytes = 40;
    twin->edges[KEY] = key.edge;
    twin->edges[VALUE] = key.edge ? value.edge : 0;
    made = (struct value){gc_new_ephemeron(key.object, value.object), (edge_t)twin};
  } else {
    made = make_plain(worker, kind, id);
  }
  made_of_kind[kind]++;
  if (twin_of(made.edge)->pinned_at) made_pinned++;
  if (twin_of(made.edge)->bytes > GC_LARGE_BYTES) made_large++;
  /* An object without an id is known by its hash. */
  if (!has_body(twin_of(made.edge))) twin_of(made.edge)->hash = gc_hash(made.object);
  return made;
}

/* ---- The operations. Each may be a safepoint. ---- */

/* A new object takes the place of another, and at times points to it. */
static void insert(struct worker *worker) {
  struct value made = make(worker), other = find(worker), old = swap_in(worker, made);
  struct twin *twin = twin_of(made.edge);
  uint64_t bits = mix(++worker->random);
  if (!twin->edge_count || twin->kind == KEYED) return;
  lock(&twin->locked);
  write_edge(made, pick_edge(twin, bits), old);
  write_edge(made, pick_edge(twin, mix(bits)), other);
  unlock(&twin->locked);
}

static void make_in_hand(struct worker *worker) {
  struct value made = make(worker);
  write_root(any_hand(worker), made);
}

static void link_found(struct worker *worker) { swap_in(worker, find(worker)); }
static void take_found(struct worker *worker) {
  struct value found = find(worker);
  write_root(any_hand(worker), found);
}

/* Moves what may be the only pointer to an object behind the marker's back. */
static void exchange(struct worker *worker) {
  struct root *hand = any_hand(worker);
  write_root(hand, swap_in(worker, read_root(hand)));
}

/* A tagged integer may look like an address in the heap, and must stay as it is. */
static void unlink_edge(struct worker *worker) {
  uintptr_t choices[] = {0, 0, (uintptr_t)&outside_the_heap, (uintptr_t)find(worker).object | 1,
                         mix(worker->random) | 4};
  uintptr_t bits = choices[draw(worker, sizeof choices / sizeof *choices)];
  swap_in(worker, (struct value){(void *)bits, bits});
}

static void stamp_or_hash(struct worker *worker) {
  struct value found = find(worker);
  struct twin *twin = twin_of(found.edge);
  if (!twin || !has_body(twin)) return;
  lock(&twin->locked);
  if (one_in(worker, 4) && !twin->hash)
    twin->hash = gc_hash(found.object);
  else
    twin->stamp = ++((struct body *)found.object)->stamp;
  unlock(&twin->locked);
}

static void make_garbage(struct worker *worker) {
  for (size_t left = draw(worker, 16); left; left--) {
    size_t length = draw(worker, 512);
    struct gc_bytes *junk = gc_new_bytes(length);
    if (length) junk->data[length - 1] = 0xff;
  }
}

static void finalize(struct worker *worker) {
  if (!with_finalizers.value) return;
  struct root *grave = &morgue[draw(worker, MORGUE_ROOTS)];
  for (struct value due; (due = take_finalized()).edge;) write_root(grave, due);
  walk(worker, grave, true);
  struct value found = find(worker);
  struct twin *twin = twin_of(found.edge);
  if (!twin || atomic_exchange(&twin->awaits_finalizer, true)) return;
  gc_finalize(found.object, twin);
  made_finalizers++;
}

/* Holds an object only by a root that lies pages up the root stack. */
static void hold_deep(struct worker *worker) {
  GC_SCOPE;
  for (size_t left = draw(worker, DEEP_ROOTS); left; left--) gc_root(NULL);
  struct value taken = swap_in(worker, (struct value){0});
  struct root deep = {.slot = gc_root(taken.object), .edge = taken.edge};
  thrd_yield();
  make_garbage(worker);
  swap_in(worker, read_root(&deep));
}

/* The same by a slot of a value stack in the thread's own memory, which then lies above the top for a while.
 */
static void hold_added(struct worker *worker) {
  void *slots[DEEP_ROOTS];
  size_t height = 0, at = draw(worker, DEEP_ROOTS);
  gc_add_roots(&(struct gc_roots){
      .first = slots, .count = DEEP_ROOTS, .height = &height, .tagging = may_tag() ? &boxes : NULL});
  struct value taken = swap_in(worker, (struct value){0});
  slots[at] = may_tag() ? box(taken, NULL) : taken.object;
  height = at + 1;
  thrd_yield();
  make_garbage(worker);
  swap_in(worker, may_tag() ? unbox(slots[at], taken.edge) : (struct value){slots[at], taken.edge});
  for (size_t turn = 0; turn < 2; turn++) {
    height = turn ? DEEP_ROOTS : 0;
    thrd_yield();
  }
  gc_remove_roots(slots);
}

#ifdef BELLOWS_BARRIERS
/* The partial read barrier: what a plain load gives waits unchecked in a root and in a field. */
static void carry_unchecked(struct worker *worker) {
  GC_SCOPE;
  struct gc_array **holder = gc_root(gc_new_array(1));
  struct value from = find(worker);
  struct twin *twin = twin_of(from.edge);
  if (!twin || !has_body(twin) || twin->kind == TAGGED || !twin->edge_count) return;
  size_t index = pick_edge(twin, mix(++worker->random));
  lock(&twin->locked);
  void **root = gc_root(((struct body *)from.object)->fields[field_of(twin, index)]);
  edge_t edge = twin->edges[index];
  unlock(&twin->locked);
  gc_store(*holder, items[0], *root);
  thrd_yield();
  make_garbage(worker);
  check_value((struct value){gc_follow(*root), edge}, SAMPLES);
  check_value((struct value){gc_follow((*holder)->items[0]), edge}, SAMPLES);
}
#endif

static void yield(struct worker *worker) {
  if (one_in(worker, 16))
    thrd_sleep(&(struct timespec){.tv_nsec = (long)draw(worker, 200000)}, NULL);
  else
    thrd_yield();
}

static void operate(struct worker *worker) {
  static const struct {
    unsigned share;
    void (*run)(struct worker *worker);
  } table[] = {{28, insert},   {5, make_in_hand}, {12, link_found},    {6, take_found},
               {16, exchange}, {4, unlink_edge},  {16, stamp_or_hash}, {6, make_garbage},
               {3, finalize},  {1, hold_deep},    {1, hold_added},     {2, yield}};
  enum { ALL_SHARES = 100 };
  worker->random = mix(worker->number << 32 | ++worker->operations);
  size_t choice = draw(worker, ALL_SHARES), i = 0;
  for (; choice >= table[i].share; i++) choice -= table[i].share;
  table[i].run(worker);
#ifdef BELLOWS_BARRIERS
  if (one_in(worker, 16)) carry_unchecked(worker);
#endif
  if (!PLAIN_ROOTS) gc_poll();
}
