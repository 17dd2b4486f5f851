/* The object model: sizes, and where the pointers are. */
#pragma once
#include <bellows/gc.h>
#include <kernel/layout.h>
#include <kernel/panic.h>

/* A word of the heap, whatever type the program gave it. */
typedef gc_word_ word_t;

enum { WORD_BYTES = 8, PAGE_WORDS = PAGE_SIZE / WORD_BYTES };

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Under TCG, a jump to another page costs as much as a call; this keeps a hot loop inside one. */
#define HOT_LOOP __attribute__((noinline, aligned(2048)))

static inline size_t min_size(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t max_size(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t divide_up(size_t amount, size_t unit) { return (amount + unit - 1) / unit; }

/* A word that another CPU may be writing. Volatile keeps it in order with the reads around it. */
ALWAYS_INLINE word_t load_word(const word_t *word) { return *(const volatile word_t *)word; }

/* The index of the word that `value` points to, from `base`. A tagged integer or an address below `base`
 * gives a huge index, so one comparison tells a pointer into a space from everything else. */
ALWAYS_INLINE size_t word_index(word_t value, uintptr_t base) {
  size_t offset = value - base;
  return offset >> 3 | offset << 61;
}

/* gc_type.weakness_ */
enum weakness { STRONG, WEAK_ARRAY, EPHEMERON, FINALIZER };

/* A finalizer's record holds only its first words strongly. */
enum { FINALIZER_STRONG_WORDS = 4 };

/* The two parts of an object that never change. */
struct shape {
  const struct gc_type *type;
  size_t length;
};

/* NULL for the zero word that ends the objects of a page. */
ALWAYS_INLINE const struct gc_type *header_type(word_t header) {
  return (const struct gc_type *)(uintptr_t)(uint32_t)header;
}

ALWAYS_INLINE struct shape shape_of(const word_t *object) {
  const struct gc_type *type = header_type(load_word(object));
  return (struct shape){type, type->item_size_ ? object[1] : 0};
}

ALWAYS_INLINE size_t shape_words(struct shape shape) {
  return divide_up(shape.type->size + shape.length * shape.type->item_size_, WORD_BYTES);
}

static inline bool type_holds_pointers(const struct gc_type *type) {
  return type->mask_ || type->runs_ || type->tail_ == GC_TAIL_POINTERS;
}

/* The bits below `count`, which may be 64 or more. */
ALWAYS_INLINE uint64_t low_bits(size_t count) { return GC_BELOW_(count); }
ALWAYS_INLINE size_t lowest_bit(uint64_t bits) { return (size_t)__builtin_ctzll(bits); }
ALWAYS_INLINE size_t count_bits(uint64_t bits) { return (size_t)__builtin_popcountll(bits); }

/* Whether a mask of 64 bits tells all that a marker needs of an object; the inner loops take no other. */
ALWAYS_INLINE bool shape_is_simple(struct shape shape) {
  return shape_words(shape) <= 64 && !shape.type->weakness_;
}

/* The pointers of a simple object. */
ALWAYS_INLINE uint64_t shape_mask(struct shape shape) {
  if (shape.type->tail_ != GC_TAIL_POINTERS) return shape.type->mask_;
  return shape.type->mask_ | (low_bits(shape_words(shape)) & ~low_bits(shape.type->size / WORD_BYTES));
}

/* The words [first, end) of an object. */
struct part {
  size_t first, end;
};
#define WHOLE_OBJECT ((struct part){0, SIZE_MAX})

typedef void slot_visitor(word_t *slot, void *context);

ALWAYS_INLINE void visit_run(word_t *object, size_t first, size_t count, struct part part,
                             slot_visitor *visit, void *context) {
  size_t end = min_size(first + count, part.end);
  for (size_t i = max_size(first, part.first); i < end; i++) visit(object + i, context);
}

/* Visits the pointer fields in a part of an object, weak ones too. Touches no word of the object. */
ALWAYS_INLINE void each_pointer(word_t *object, struct shape shape, struct part part, slot_visitor *visit,
                                void *context) {
  const struct gc_type *type = shape.type;
  if (type->runs_) {
    for (const struct gc_run_ *run = type->runs_; run->count; run++)
      visit_run(object, run->first, run->count, part, visit, context);
  } else {
    for (uint64_t mask = type->mask_ & low_bits(part.end) & ~low_bits(part.first); mask; mask &= mask - 1)
      visit(object + lowest_bit(mask), context);
  }
  if (type->tail_ == GC_TAIL_POINTERS)
    visit_run(object, type->size / WORD_BYTES, shape.length, part, visit, context);
}

ALWAYS_INLINE void each_strong_pointer(word_t *object, struct shape shape, struct part part,
                                       slot_visitor *visit, void *context) {
  if (shape.type->weakness_ == FINALIZER)
    part.end = min_size(part.end, FINALIZER_STRONG_WORDS);
  else if (shape.type->weakness_ != STRONG)
    return;
  each_pointer(object, shape, part, visit, context);
}

/* The part of an object, at any address, that lies in the page at `page`. */
static inline struct part part_in_page(uintptr_t object, uintptr_t page) {
  return (struct part){object < page ? (page - object) / WORD_BYTES : 0,
                       (page + PAGE_SIZE - object) / WORD_BYTES};
}

/* The bytes of an object that the program asks for; SIZE_MAX if that overflows. Panics on a wrong request. */
size_t object_bytes(struct shape shape);

/* Of a dead object without pointers that takes up a gap, so that its page can still be parsed. */
struct shape filler_shape(size_t words);

/* Writes the header and length into zeroed memory. */
static inline void *object_init(uintptr_t address, struct shape shape) {
  word_t *object = (word_t *)address;
  INVARIANT(type_is_immortal, (uintptr_t)shape.type < RUNTIME_TYPES_BASE + RUNTIME_TYPES_SIZE);
  object[0] = (uintptr_t)shape.type;
  if (shape.type->item_size_) object[1] = shape.length;
  return object;
}
