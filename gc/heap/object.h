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
  return type->mask_ || type->runs_ || type->tail_ == GC_TAIL_POINTERS || type->tagging_;
}

/* The bits below `count`, which may be 64 or more. */
ALWAYS_INLINE uint64_t low_bits(size_t count) { return GC_BELOW_(count); }
ALWAYS_INLINE size_t lowest_bit(uint64_t bits) { return (size_t)__builtin_ctzll(bits); }
ALWAYS_INLINE size_t count_bits(uint64_t bits) { return (size_t)__builtin_popcountll(bits); }

/* Whether a mask of 64 bits tells all that a marker needs of an object; the inner loops take no other. */
ALWAYS_INLINE bool shape_is_simple(struct shape shape) {
  return shape_words(shape) <= 64 && !(shape.type->weakness_ | (uintptr_t)shape.type->tagging_);
}

ALWAYS_INLINE uint64_t tail_mask(struct shape shape) {
  return low_bits(shape_words(shape)) & ~low_bits(shape.type->size / WORD_BYTES);
}

/* The pointers of an object of at most 64 words. */
ALWAYS_INLINE uint64_t shape_mask(struct shape shape) {
  if (shape.type->tail_ != GC_TAIL_POINTERS) return shape.type->mask_;
  return shape.type->mask_ | tail_mask(shape);
}

/* Its tagged values. */
ALWAYS_INLINE uint64_t shape_value_mask(struct shape shape) {
  if (shape.type->tail_ != GC_TAIL_VALUES) return shape.type->value_mask_;
  return shape.type->value_mask_ | tail_mask(shape);
}

/* The address in a tagged value; 0 if its tag is not that of a pointer. */
ALWAYS_INLINE word_t untagged(word_t value, const struct gc_tagging *tagging) {
  uint64_t tag = (value & tagging->mask_) ^ tagging->first_;
  uint64_t number = tag >> tagging->shift_ | tag << (-tagging->shift_ & 63);
  return number < 64 && tagging->set_ >> number & 1 ? value & GC_ADDRESS_BITS : 0;
}

ALWAYS_INLINE word_t with_address(word_t value, uintptr_t address) {
  return (value & ~GC_ADDRESS_BITS) | address;
}

/* The words [first, end) of an object. */
struct part {
  size_t first, end;
};
#define WHOLE_OBJECT ((struct part){0, SIZE_MAX})

typedef void slot_visitor(word_t *slot, void *context);
typedef void value_visitor(word_t *slot, const struct gc_tagging *tagging, void *context);

ALWAYS_INLINE void visit_run(word_t *object, size_t first, size_t count, struct part part,
                             slot_visitor *visit, void *context) {
  size_t end = min_size(first + count, part.end);
  for (size_t i = max_size(first, part.first); i < end; i++) visit(object + i, context);
}

/* Without `visit_value`, a tagged pointer goes to `visit` as its plain address in a slot of the walker's own.
 * If that is changed, the real slot gets the new address with the old tag. */
ALWAYS_INLINE void visit_value_slot(word_t *slot, const struct gc_tagging *tagging, slot_visitor *visit,
                                    value_visitor *visit_value, void *context) {
  if (visit_value) {
    visit_value(slot, tagging, context);
    return;
  }
  const word_t value = load_word(slot), address = untagged(value, tagging);
  if (!address) return;
  word_t plain = address;
  visit(&plain, context);
  if (plain != address) *slot = with_address(value, plain);
}

ALWAYS_INLINE void each_value(word_t *object, struct shape shape, struct part part, slot_visitor *visit,
                              value_visitor *visit_value, void *context) {
  const struct gc_type *type = shape.type;
  const struct gc_tagging tagging = *type->tagging_;
  const struct gc_run_ *run = type->value_runs_;
  for (uint64_t mask = run ? 0 : type->value_mask_ & low_bits(part.end) & ~low_bits(part.first); mask;
       mask &= mask - 1)
    visit_value_slot(object + lowest_bit(mask), &tagging, visit, visit_value, context);
  /* The tail, and then each run. */
  size_t first = type->size / WORD_BYTES, count = type->tail_ == GC_TAIL_VALUES ? shape.length : 0;
  for (;; first = run->first, count = run++->count) {
    for (size_t i = max_size(first, part.first), end = min_size(first + count, part.end); i < end; i++)
      visit_value_slot(object + i, &tagging, visit, visit_value, context);
    if (!run || !run->count) return;
  }
}

/* Visits the pointer fields in a part of an object, weak ones too, and its tagged values. With `visit_value`,
 * it touches no word of the object. */
ALWAYS_INLINE void each_field(word_t *object, struct shape shape, struct part part, slot_visitor *visit,
                              value_visitor *visit_value, void *context) {
  const struct gc_type *type = shape.type;
  uint64_t mask = type->mask_;
  if (UNLIKELY((uintptr_t)type->runs_ | (uintptr_t)type->tagging_)) {
    if (type->tagging_) each_value(object, shape, part, visit, visit_value, context);
    for (const struct gc_run_ *run = type->runs_; run && run->count; run++, mask = 0)
      visit_run(object, run->first, run->count, part, visit, context);
  }
  for (mask &= low_bits(part.end) & ~low_bits(part.first); mask; mask &= mask - 1)
    visit(object + lowest_bit(mask), context);
  if (type->tail_ == GC_TAIL_POINTERS)
    visit_run(object, type->size / WORD_BYTES, shape.length, part, visit, context);
}

/* The same for a visitor that reads or writes each slot, but has no use for its address. */
ALWAYS_INLINE void each_pointer(word_t *object, struct shape shape, struct part part, slot_visitor *visit,
                                void *context) {
  each_field(object, shape, part, visit, NULL, context);
}

ALWAYS_INLINE void each_strong_field(word_t *object, struct shape shape, struct part part,
                                     slot_visitor *visit, value_visitor *visit_value, void *context) {
  if (shape.type->weakness_ == FINALIZER)
    part.end = min_size(part.end, FINALIZER_STRONG_WORDS);
  else if (shape.type->weakness_ != STRONG)
    return;
  each_field(object, shape, part, visit, visit_value, context);
}

ALWAYS_INLINE void each_strong_pointer(word_t *object, struct shape shape, struct part part,
                                       slot_visitor *visit, void *context) {
  each_strong_field(object, shape, part, visit, NULL, context);
}

static inline bool is_value_field(const struct gc_type *type, size_t word) {
  if (word >= type->size / WORD_BYTES) return type->tail_ == GC_TAIL_VALUES;
  for (const struct gc_run_ *run = type->value_runs_; run && run->count; run++)
    if (word - run->first < run->count) return true;
  return word < 64 && type->value_mask_ >> word & 1;
}

/* What a word would point to in this field of an object: the word itself, unless the field is tagged. */
ALWAYS_INLINE word_t slot_pointer(const word_t *object, const word_t *slot, word_t word) {
  const struct gc_type *type = header_type(load_word(object));
  if (LIKELY(!type->tagging_) || !is_value_field(type, (size_t)(slot - object))) return word;
  return untagged(word, type->tagging_);
}

/* Ends the run with status 2 unless a program has passed `function` a sound tagging. */
void tagging_require(const struct gc_tagging *tagging, const char *function);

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
