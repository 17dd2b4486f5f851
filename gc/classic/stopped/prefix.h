/* A word before an object's header, for a collector's own use. Between pauses it is a dead object of one
 * word, so markers and the verifier need not know of it. */
#pragma once
#include "stopped.h"

/* Safepoint. NULL if a whole cycle cannot make room. */
void *allocate_with_prefix(const struct gc_type *prefix, struct shape shape, size_t bytes);

/* ---- The forwarding word of Lisp2 and its descendants. It and its object make a cell. ---- */

extern const struct gc_type forwarding_word;

/* As collector.allocate. */
void *allocate_with_forwarding_word(struct shape shape, size_t bytes);

/* The cell whose object is at `object` will start at `to`. Returns the cell's words. */
ALWAYS_INLINE size_t forward_cell(size_t object, size_t to) {
  *word_at(object - 1) = (uintptr_t)word_at(to + 1);
  return words_of(word_at(object)) + 1;
}

ALWAYS_INLINE size_t forwarded_object(size_t object) { return word_index(*word_at(object - 1), marked.base); }

ALWAYS_INLINE void forward_slot(word_t *slot, void *unused) {
  (void)unused;
  if (is_moving(*slot)) *slot = ((const word_t *)*slot)[-1];
}

/* Returns the object's words. */
ALWAYS_INLINE size_t forward_fields(size_t object) {
  struct shape shape = shape_of(word_at(object));
  each_pointer(word_at(object), shape, WHOLE_OBJECT, forward_slot, NULL);
  return shape_words(shape);
}

ALWAYS_INLINE void reset_forwarding_word(size_t object) {
  *word_at(object - 1) = (uintptr_t)&forwarding_word;
  space_note_object(object - 1, 1);
}

/* Moves a cell down to its forwarding address. Returns the bytes moved. */
ALWAYS_INLINE size_t slide_cell(size_t object, size_t words) {
  size_t to = forwarded_object(object);
  reset_forwarding_word(to);
  return slide_object(to, object, words);
}
