/* The stress test's model: each heap object has a plain twin from malloc, which no collector touches.
 *
 * No function here is a safepoint unless it says so, and no lock here is held across one. */
#pragma once
#include <bellows/gc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <threads.h>

/* Whether ordinary variables are roots. */
#ifdef BELLOWS_SCANNED_ROOTS
#define PLAIN_ROOTS true
#else
#define PLAIN_ROOTS false
#endif

enum kind { UNIT, PAIR, WIDE, DEFINED, VECTOR, TAGGED, BLOB, WEAK, KEYED, KINDS }; /* KEYED: an ephemeron */
enum { KEY, VALUE }; /* the edges of an ephemeron */

static const char *const kind_names[] = {"unit",          "pair", "wide",       "defined",  "vector",
                                         "tagged vector", "blob", "weak array", "ephemeron"};

/* What the model says of a pointer field: the address of a twin, or else the very bits of the field. */
typedef uintptr_t edge_t;

struct twin {
  /* Fixed before another thread can see the object. */
  struct twin *next;
  enum kind kind;
  uint64_t id;
  size_t edge_count, data_bytes, bytes;
  const void *pinned_at;

  /* A weak read or a finalizer has shown that the object died, so the program can never reach it again. */
  atomic_bool dead;
  atomic_bool awaits_finalizer;

  /* The audit's, which runs alone. */
  uint64_t met_in, kept_in;
  void *met_at;
  struct twin *next_in_queue;

  /* Under the lock, as are the object's own fields. */
  atomic_bool locked;
  uint32_t hash;
  uint64_t stamp;
  edge_t edges[];
};

/* A value of the heap, and what the model says it is. It is stale after a safepoint. */
struct value {
  void *object;
  edge_t edge;
};

/* All kinds from PAIR to BLOB start like this; `length` is data in those without a tail. */
struct body {
  gc_header header;
  size_t length;
  uint64_t id, stamp;
  void *fields[];
};

struct unit {
  gc_header header;
};
struct pair {
  gc_header header;
  uint64_t unused, id, stamp;
  void *left, *right;
};
struct wide {
  gc_header header;
  uint64_t unused, id, stamp;
  void *near;
  uint64_t gap[70];
  void *far[2];
};
struct vector {
  gc_header header;
  size_t length;
  uint64_t id, stamp;
  void *first, *items[];
};
struct blob {
  gc_header header;
  size_t length;
  uint64_t id, stamp;
  void *owner;
  unsigned char data[];
};

static const struct gc_type unit_type = GC_TYPE(struct unit), pair_type = GC_TYPE(struct pair, left, right),
                            wide_type = GC_TYPE(struct wide, near, far),
                            vector_type = GC_TYPE_WITH_POINTERS(struct vector, items, first),
                            blob_type = GC_TYPE_WITH_DATA(struct blob, data, owner);

/* TAGGED is a vector whose items are tagged values. Pointers have three tags, and no other edge has them. */
#define BOX (UINT64_C(0x1fff8) << 47)
static const struct gc_tagging boxes = GC_TAGGING(~GC_ADDRESS_BITS, BOX, BOX | 1, BOX | 2);
static const struct gc_type tagged_type = GC_TAGGED_TYPE_WITH_VALUES(struct vector, items, &boxes, (), first);

/* DEFINED has three pointers, with a word of data after each. */
enum { DEFINED_EDGES = 3, WIDE_EDGES = 3, WIDE_FAR_FIELD = 71 };

static uint64_t outside_the_heap;
static struct twin *_Atomic all_twins;
static uint64_t run_seed;

#define EXPECT(condition, twin, what) ((condition) ? (void)0 : mismatch(twin, what, __LINE__))

static _Noreturn void mismatch(const struct twin *twin, const char *what, int line) {
  bellows_fail(BELLOWS_WRONG_RESULT, "the heap differs from the model: %s (%s %lu, line %d, seed=%lu)", what,
               twin ? kind_names[twin->kind] : "value", twin ? twin->id : 0, line, run_seed);
}

static struct twin *twin_of(edge_t edge) {
  return edge % 8 || edge == (uintptr_t)&outside_the_heap ? NULL : (struct twin *)edge;
}

static bool has_body(const struct twin *twin) { return twin->kind >= PAIR && twin->kind <= BLOB; }

static void lock(atomic_bool *locked) {
  while (*locked || atomic_exchange(locked, true))
    if (PLAIN_ROOTS) thrd_yield(); /* its holder may have been preempted */
}

/* Release pairs with the exchange in lock. */
static void unlock(atomic_bool *locked) { atomic_store_explicit(locked, false, memory_order_release); }

/* NULL is written as a number that would be a pointer into the middle of `nearby`, if it had no tag. */
static void *box(struct value value, const void *nearby) {
  if (!value.edge) return (char *)nearby + 8;
  return (void *)((uintptr_t)value.object | (twin_of(value.edge) ? BOX | twin_of(value.edge)->id % 3 : 0));
}

static struct value unbox(void *field, edge_t edge) {
  uintptr_t bits = (uintptr_t)field;
  if (!twin_of(edge)) return (struct value){edge ? field : (void *)(bits & ~GC_ADDRESS_BITS), edge};
  EXPECT((bits & ~GC_ADDRESS_BITS) == (BOX | twin_of(edge)->id % 3), twin_of(edge), "a tag has changed");
  return (struct value){(void *)(bits & GC_ADDRESS_BITS), edge};
}

static size_t field_of(const struct twin *twin, size_t index) {
  if (twin->kind == WIDE && index) return WIDE_FAR_FIELD + index - 1;
  return twin->kind == DEFINED ? 2 * index : index;
}

static unsigned char data_byte(const struct twin *twin, size_t index) {
  return (unsigned char)(twin->id * 31 + index * 7 + index / 256);
}

/* Compares all but the pointer fields; of a long blob, about `samples` bytes. */
static void check_value(struct value value, size_t samples) {
  struct twin *twin = twin_of(value.edge);
  if (!twin) {
    EXPECT((uintptr_t)value.object == value.edge, NULL, "a value that is no object has changed");
    return;
  }
  const struct body *body = value.object;
  EXPECT(body && (uintptr_t)body % 8 == 0, twin, "a pointer was lost");
  EXPECT(!twin->pinned_at || twin->pinned_at == body, twin, "a pinned object has moved");
  lock(&twin->locked);
  EXPECT(!has_body(twin) || body->id == twin->id, twin, "a pointer leads to another object");
  EXPECT(!has_body(twin) || body->stamp == twin->stamp, twin, "a write was lost");
  EXPECT(!twin->hash || gc_hash(body) == twin->hash, twin, "a hash has changed");
  unlock(&twin->locked);
  if (twin->kind == WEAK)
    EXPECT(gc_weak_length(value.object) == twin->edge_count, twin, "a length has changed");
  if (twin->kind == VECTOR || twin->kind == TAGGED)
    EXPECT(body->length == twin->edge_count - 1, twin, "a length has changed");
  if (twin->kind != BLOB) return;
  const struct blob *blob = value.object;
  EXPECT(blob->length == twin->data_bytes, twin, "a length has changed");
  for (size_t i = 0; i < blob->length; i += blob->length / samples + 1)
    EXPECT(blob->data[blob->length - 1 - i] == data_byte(twin, blob->length - 1 - i), twin, "data changed");
}

/* A weak edge may have been cleared, and then the model follows. Returns the value as it now is. */
static struct value observe_weak(struct twin *twin, size_t index, void *object) {
  struct twin *target = twin_of(twin->edges[index]);
  if (target && !object) {
    target->dead = true;
    twin->edges[index] = 0;
    if (twin->kind == KEYED) twin->edges[VALUE] = 0;
  }
  return (struct value){object, twin->edges[index]};
}

/* The caller holds the twin's lock, for this and for write_edge. */
static struct value read_edge(struct value from, size_t index) {
  struct twin *twin = twin_of(from.edge);
  if (twin->kind == WEAK) return observe_weak(twin, index, gc_weak_get(from.object, index));
  if (twin->kind == KEYED) {
    struct value key = observe_weak(twin, KEY, gc_ephemeron_key(from.object));
    return index == KEY ? key : (struct value){gc_ephemeron_value(from.object), twin->edges[VALUE]};
  }
  struct body *body = from.object;
  if (twin->kind == TAGGED && index) return unbox(body->fields[index], twin->edges[index]);
  return (struct value){gc_load(body, fields[field_of(twin, index)]), twin->edges[index]};
}

/* An ephemeron's key cannot be written, so either index stands for its value. */
static void write_edge(struct value to, size_t index, struct value value) {
  struct twin *twin = twin_of(to.edge);
  if (twin->kind == KEYED) {
    bool intact = read_edge(to, KEY).object;
    gc_ephemeron_set_value(to.object, value.object);
    if (intact) twin->edges[VALUE] = value.edge;
    return;
  }
  twin->edges[index] = value.edge;
  if (twin->kind == WEAK) {
    gc_weak_set(to.object, index, value.object);
  } else {
    struct body *body = to.object;
    gc_store(body, fields[field_of(twin, index)],
             twin->kind == TAGGED && index ? box(value, body) : value.object);
  }
}

static struct twin *new_twin(enum kind kind, uint64_t id, size_t edge_count) {
  struct twin *twin = calloc(1, sizeof *twin + edge_count * sizeof(edge_t));
  if (!twin) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the model");
  twin->kind = kind;
  twin->id = id;
  twin->edge_count = edge_count;
  twin->next = atomic_exchange(&all_twins, twin);
  return twin;
}

/* ---- Roots ---- */

struct root {
  void **slot;
  edge_t edge;
  atomic_bool locked;
};

/* Objects that finalizers revived go to the morgue. Threads read from there, but link nothing that they find,
 * so the graph under the shared roots holds no object that has been seen dead. */
enum { SHARED_ROOTS = 48, MORGUE_ROOTS = 4 };
static struct root shared_roots[SHARED_ROOTS], morgue[MORGUE_ROOTS];

static struct value read_root(struct root *root) {
  lock(&root->locked);
  struct value value = {*root->slot, root->edge};
  unlock(&root->locked);
  return value;
}

static void write_root(struct root *root, struct value value) {
  lock(&root->locked);
  *root->slot = value.object;
  root->edge = value.edge;
  unlock(&root->locked);
}

/* The next object whose finalizer is due, checked; its edge is 0 if there is none. */
static struct value take_finalized(void) {
  void *token, *object = gc_next_finalized(&token);
  if (!object) return (struct value){0};
  struct twin *twin = token;
  EXPECT(atomic_exchange(&twin->awaits_finalizer, false), twin, "a finalizer ran that was not registered");
  twin->dead = true;
  struct value value = {object, (edge_t)twin};
  check_value(value, SIZE_MAX);
  return value;
}
