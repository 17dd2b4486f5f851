/* The Bellows heap. This header is the reference for each call; docs/porting.md is the guide.
 *
 * Objects are read and written with plain loads and stores. With --roots=scan, any C variable keeps the
 * object that it points into, and keeps it in place; malloc's memory does not. Otherwise only roots do, and
 * objects move or die while the thread is in a call that is marked "Safepoint" here.
 *
 * A pointer field or root holds NULL, the start of an object, a tagged integer (any of bits 0 to 2 set) or an
 * address outside the heap. For pointers that carry a tag, see "Tagged values". */
#pragma once
#include <bellows/gc_layout.h>
#include <bellows/system.h>

BELLOWS_BEGIN_

/* ---- Types ----
 * Every object is a struct whose first member is a gc_header. Its type is a static constant made by one of
 * these macros, or comes from gc_define_type. After the struct, name its pointer fields, if any; a field may
 * be an array of pointers. A type with a pointer beyond its first 512 bytes must be defined at file scope.
 *
 *   static const struct gc_type node_type = GC_TYPE(struct node, left, right); */
#define GC_TYPE(type, ...) GC_TYPE_(type, sizeof(type), GC_TAIL_NONE, 0, NULL, (), __VA_ARGS__)

/* A struct that ends in a flexible array, `tail`, of pointers or of other data. Its second member is
 * `size_t length`, the number of items, which the allocator sets and the program never changes. */
#define GC_TYPE_WITH_POINTERS(type, tail, ...) GC_TAILED_(type, tail, GC_TAIL_POINTERS, NULL, (), __VA_ARGS__)
#define GC_TYPE_WITH_DATA(type, tail, ...) GC_TAILED_(type, tail, GC_TAIL_DATA, NULL, (), __VA_ARGS__)

struct gc_type_spec {
  const char *name;
  size_t size;                   /* bytes, with the header; with a tail, the tail's offset */
  const size_t *pointer_offsets; /* bytes from the object's start */
  size_t pointer_count;
  enum gc_tail tail;
  size_t item_size; /* bytes, for GC_TAIL_DATA */
};

/* A type made at run time. It copies what it needs from the spec, and lasts for the rest of the run. */
const struct gc_type *gc_define_type(const struct gc_type_spec *spec);

static __inline__ const struct gc_type *gc_type_of(const void *object) {
  return (const struct gc_type *)(uintptr_t)((const gc_header *)object)->type;
}

struct gc_array {
  gc_header header;
  size_t length;
  void *items[];
};

struct gc_bytes {
  gc_header header;
  size_t length;
  unsigned char data[];
};

extern const struct gc_type gc_array_type, gc_bytes_type;

/* ---- Tagged values ----
 * A value is a word that is a pointer or not, according to its tag: its bits under a mask, which may take
 * bits 0 to 2 and 47 to 63. After the mask, name the tags of pointers; they may differ within six adjacent
 * bits.
 *
 *   static const struct gc_tagging low_tags = GC_TAGGING(7, 1, 2, 5);
 *   static const struct gc_tagging nan_boxes = GC_TAGGING(UINT64_C(0xffff) << 48, UINT64_C(0xfffc) << 48);
 *
 * A pointer's GC_ADDRESS_BITS are NULL, the start of an object or an address outside the heap. The collector
 * changes no other bit, and no other value. A new object's values are 0. */
#define GC_TAGGING(mask, ...) GC_TAGGING_(mask, __VA_ARGS__)

/* As the macros for types above. `tagging` is the address of a static GC_TAGGING, and `values` lists the
 * fields that hold values, in parentheses. Fields that hold plain pointers follow.
 *
 *   static const struct gc_type pair_type = GC_TAGGED_TYPE(struct pair, &low_tags, (car, cdr));
 *   static const struct gc_type env_type = GC_TAGGED_TYPE_WITH_VALUES(struct env, slots, &low_tags, (), up);
 */
#define GC_TAGGED_TYPE(type, tagging, values, ...)                                                           \
  GC_TYPE_(type, sizeof(type), GC_TAIL_NONE, 0, tagging, values, __VA_ARGS__)
#define GC_TAGGED_TYPE_WITH_VALUES(type, tail, tagging, values, ...)                                         \
  GC_TAILED_(type, tail, GC_TAIL_VALUES, tagging, values, __VA_ARGS__)
#define GC_TAGGED_TYPE_WITH_POINTERS(type, tail, tagging, values, ...)                                       \
  GC_TAILED_(type, tail, GC_TAIL_POINTERS, tagging, values, __VA_ARGS__)
#define GC_TAGGED_TYPE_WITH_DATA(type, tail, tagging, values, ...)                                           \
  GC_TAILED_(type, tail, GC_TAIL_DATA, tagging, values, __VA_ARGS__)

/* As gc_define_type, with values at `value_count` offsets, and in the tail if that is GC_TAIL_VALUES. */
const struct gc_type *gc_define_tagged_type(const struct gc_type_spec *spec, const struct gc_tagging *tagging,
                                            const size_t *value_offsets, size_t value_count);

/* ---- Allocation ----
 * Objects are zeroed and aligned to 8. If collecting fails to make room, the run ends with status 3. One
 * of more than GC_LARGE_BYTES is never copied. */

enum gc_flags {
  GC_PINNED = 1,   /* the address never changes; without pointer fields, the memory never traps either */
  GC_MAY_FAIL = 2, /* return NULL instead of ending the run */
};

/* Safepoint. The general form: `length` counts the tail's items, and is 0 for a type without one. */
void *gc_alloc(const struct gc_type *type, size_t length, unsigned flags);

/* Safepoints. The same without flags, inlined. */
static __inline__ void *gc_new(const struct gc_type *type);
static __inline__ void *gc_new_with_tail(const struct gc_type *type, size_t length);
static __inline__ struct gc_array *gc_new_array(size_t length);
static __inline__ struct gc_bytes *gc_new_bytes(size_t length);

/* ---- Roots ----
 * A root is a slot that Bellows hands out. Its address is stable, and the collector keeps its content
 * current. */

/* Roots made after this declaration last until its block ends. longjmp drops those made since the setjmp. */
#define GC_SCOPE GC_SCOPE_(__COUNTER__)

/* Returns the address of a new scoped root that holds `object`: `struct node **n = gc_root(node);` */
static __inline__ void *gc_root(const void *object);

/* Safepoint. Returns the address of a root that any thread may use, until gc_free_global_root. */
void *gc_global_root(const void *object);
void gc_free_global_root(void *root);

/* Safepoint. Returns the first of `count` adjacent global roots, all NULL, such as an interpreter's stack.
 * Every slot keeps its object alive, so clear those that are not in use. `flags` is 0 or GC_MAY_FAIL. */
void *gc_root_range(size_t count, unsigned flags);
void gc_free_root_range(void *first);

/* Slots in the program's own memory: static, from malloc or on a stack. Each is a word, aligned to 8. */
struct gc_roots {
  void *first;
  size_t count;
  /* At most one of these says, at every safepoint, which slots are live; with neither, all are. The others
   * keep nothing alive, and a pointer there may become 0. So the top may rise over them unfilled. */
  void *top;                        /* the address of a variable that points just past the last live slot */
  const size_t *height;             /* the address of a variable that counts the live slots */
  const struct gc_tagging *tagging; /* NULL if the slots hold what a pointer field may; it is copied */
  /* No thread but the one that adds the slots will use them. With --roots=scan a thread may be stopped in the
   * middle of a push, so there the top counts only with this promise, or while the program has one thread. */
  bool one_thread;
};

/* Makes the slots roots until gc_remove_roots, which must come before their memory is freed or their function
 * is left. A thread's end removes those in its stack and thread-local variables. Ranges must not overlap.
 * None of these calls is a safepoint. */
void gc_add_roots(const struct gc_roots *roots);
void gc_remove_roots(void *first);

/* `realloc` for added slots that are a whole block from malloc, with no moment at which they are not roots.
 * New slots are 0, and a `top` moves along. Returns the first slot, or NULL and changes nothing. */
void *gc_realloc_roots(void *first, size_t count);

/* ---- Weak references ----
 * A weak slot reads as NULL once its object is reachable only weakly, even if a finalizer then revives it.
 * Other values stay. These are heap objects: root them, and use them only through the calls below. */

struct gc_weak;
struct gc_weak *gc_new_weak(const void *object); /* Safepoint. One slot, number 0. */
/* Safepoint. All slots are NULL; `flags` are those of gc_alloc. */
struct gc_weak *gc_new_weak_array(size_t length, unsigned flags);
size_t gc_weak_length(const struct gc_weak *weak);
void *gc_weak_get(struct gc_weak *weak, size_t index);
void gc_weak_set(struct gc_weak *weak, size_t index, const void *object);

/* An ephemeron keeps its value alive for as long as its key is reachable other than through that value.
 * After that both read as NULL. */
struct gc_ephemeron;
struct gc_ephemeron *gc_new_ephemeron(const void *key, const void *value); /* Safepoint. */
void *gc_ephemeron_key(struct gc_ephemeron *ephemeron);
void *gc_ephemeron_value(struct gc_ephemeron *ephemeron);
void gc_ephemeron_set_value(struct gc_ephemeron *ephemeron, const void *value);

/* ---- Finalizers ---- */

/* Safepoint. Once `object` is unreachable, it is revived with all that it reaches, and queued: once for each
 * call, in no set order. `token` is any value that a pointer field may hold, such as the procedure to run. It
 * is held strongly, so it must not lead to the object. */
void gc_finalize(const void *object, const void *token);

/* Takes an object from the queue, or returns NULL. Stores its token unless `token` is NULL. The program may
 * keep the object, and register it again. */
void *gc_next_finalized(void **token);

/* With --roots=scan a variable keeps its object only until the compiler needs it no more, which may be while
 * a resource that the object owns is still in use. This counts as a use, and costs no instruction. */
static __inline__ void gc_keep_alive(const void *object) {
  __asm__ __volatile__("" : : "g"(object) : "memory");
}

/* Adds to the bytes that objects own outside both the heap and malloc, such as blocks of the program's own
 * pool; a negative number takes them off again. Their growth starts cycles, as that of malloc does. The
 * thread pays at its next safepoint, and this call is none. */
void gc_note_outside(ptrdiff_t bytes);

/* ---- Everything else ---- */

/* A number other than 0 that stays with the object for life. Two objects may share one. There are 2^32
 * of them, or 2^24 in a program that includes <bellows/header_tag.h>. */
uint32_t gc_hash(const void *object);

/* Safepoint. Returns after a whole cycle that began after the call. */
void gc_collect(void);

/* Safepoint. The same, but the cycle keeps no garbage, even if that takes a long pause. The selective
 * collectors then compact the whole heap. */
void gc_compact(void);

/* Safepoint. Put one in any long loop or spin loop that has no other. */
static __inline__ void gc_poll(void);

/* Plain moves, except in images built for the comparison collectors that need a software barrier. Only a
 * program that is to run on those uses them, for each pointer field of an object (not for roots):
 * `gc_store(node, left, gc_load(array, items[i]))`. gc_store evaluates the value first. */
#define gc_load(object, field) GC_LOAD_(object, field)
#define gc_store(object, field, value) GC_STORE_(object, field, value)

/* The partial read barrier, in place of gc_load. A plain load may give a forwarder, which a moved object has
 * left behind and which has none of the program's types. It may be stored and rooted as it is. Ask only where
 * a check of the type has failed, or two objects seem to differ. Without barriers these cost nothing. */
#define gc_is_forwarder(object) GC_IS_FORWARDER_(object)
#define gc_follow(value) GC_FOLLOW_(value) /* what a forwarder stands for; any other value as it is */

struct gc_stats {
  const char *collector;
  uint64_t cycles, pauses, traps;             /* so far */
  uint64_t pause_ns, pause_max_ns;            /* in all pauses, and in the longest */
  uint64_t collector_ns;                      /* CPU time in collector work and traps, over all CPUs */
  uint64_t allocated_bytes, moved_bytes;      /* so far; allocation is counted a buffer at a time */
  size_t live_bytes;                          /* found by the last cycle */
  size_t heap_bytes, peak_bytes, limit_bytes; /* held now, held at most, and heap= */
  uint64_t cycle_ns, minor_cycle_ns;          /* from start to end, of all cycles and of the minor ones */
  uint64_t compaction_ns;                     /* in the passes after marking, of a comparison collector */
};
struct gc_stats gc_stats(void);

enum gc_event_kind { GC_EVENT_CYCLE_START, GC_EVENT_PAUSE, GC_EVENT_PHASE, GC_EVENT_CYCLE_END };

struct gc_event {
  enum gc_event_kind kind;
  const char *name;          /* of the pause or phase, as log=gc prints it */
  uint64_t cycle;            /* from 0 */
  uint64_t start_ns, end_ns; /* on bellows_clock_ns */
};

/* Sets the one listener; NULL removes it. It is told of a pause or phase after its end, one event at a time,
 * on any CPU. It may print and call gc_stats, but must not touch the heap or a root, or reach a safepoint. */
typedef void gc_listener(const struct gc_event *event, void *context);
void gc_listen(gc_listener *listener, void *context);

BELLOWS_END_

#include <bellows/gc_inline.h>
