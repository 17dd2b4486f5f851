/* Kinds of object, and which of an object's words may be pointers. */
#pragma once
#include "blocks.h"

/* The first four have the numbers that programs know. A typed object ends with its descriptor, and an array
 * has the words of one item before that. */
enum {
  KIND_ATOMIC,
  KIND_NORMAL,
  KIND_UNCOLLECTABLE,
  KIND_ATOMIC_UNCOLLECTABLE,
  KIND_TYPED,
  KIND_TYPED_ARRAY,
  KIND_TYPED_BY_CLIENT,
  MOST_KINDS = 32,
};

struct kind {
  word_t descriptor;
  bool adds_size, is_zeroed;
  bool is_client; /* only the program's code or live memory tells its pointers: see procedures.h */
};
extern struct kind object_kinds[MOST_KINDS];
extern _Atomic unsigned object_kind_count;

static inline bool kind_is_uncollectable(unsigned kind) {
  return kind == KIND_UNCOLLECTABLE || kind == KIND_ATOMIC_UNCOLLECTABLE;
}

void layouts_start(void);

/* For block.scan_words. */
uint16_t kind_scan_words(unsigned number, size_t bytes);

/* Whether a pointer so far into an object counts when it is found in another. */
extern bool displacements[PAGE_SIZE], every_displacement;
ALWAYS_INLINE bool is_displacement(size_t offset) {
  return offset < PAGE_SIZE ? displacements[offset] : every_displacement;
}
void displacements_allow_all(bool all);

/* The first `words` words may be pointers; unless `period` is 0, only those that the bitmap names, as it
 * repeats after that many. */
struct layout {
  size_t words, period, bit_count;
  const word_t *bits; /* lowest first; NULL for `high_bits`, which are highest first */
  word_t high_bits;
};

/* Whether a descriptor needs a mark procedure, or more of the object, to be understood. */
bool descriptor_is_client(word_t descriptor);

/* For other descriptors; and for a cell whose kind is not the client's. */
struct layout layout_of_descriptor(word_t descriptor, size_t object_bytes);
struct layout layout_of(struct cell cell);

ALWAYS_INLINE bool layout_has_pointer(const struct layout *layout, size_t word) {
  if (!layout->period) return true;
  if (word >= layout->period) word %= layout->period;
  return word < layout->bit_count &&
         (layout->bits ? bits_test(layout->bits, word) : layout->high_bits >> (63 - word) & 1);
}

typedef void word_visitor(word_t word, void *context);

/* Visits the possible pointers of an object as they are now; or only those in the page at `page`. */
void layout_visit(const struct layout *layout, uintptr_t object, word_visitor *visit, void *context);
void layout_visit_page(const struct layout *layout, uintptr_t object, uintptr_t page, word_visitor *visit,
                       void *context);
