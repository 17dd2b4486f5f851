/* While a minor cycle moves a survivor, its header holds its new address. A cell is an object with the old
 * space's prefix. */
#pragma once
#include "gc/classic/stopped/stopped.h"
#include "young_pages.h"

/* In such a header. A real one has neither, since its type's address is a multiple of 8. */
enum { FORWARDED = 1, STAYS_YOUNG = 2 };

ALWAYS_INLINE word_t forwarded_to(const word_t *object, bool stays_young) {
  return (uintptr_t)object | FORWARDED | (stays_young ? STAYS_YOUNG : 0);
}

ALWAYS_INLINE word_t *forwarded_address(word_t header) { return (word_t *)(header & -(word_t)WORD_BYTES); }

/* Only a minor cycle that finds a finalizer's record new asks whether its object has died. From then on the
 * record must be old, and so hold the object as any old field does. */
ALWAYS_INLINE bool must_be_tenured(const struct gc_type *type) { return type->weakness_ == FINALIZER; }

/* `seen` is a word_t, which gathers STAYS_YOUNG. */
ALWAYS_INLINE void update_young_slot(word_t *slot, void *seen) {
  if (!is_condemned(word_index(*slot, marked.base))) return;
  word_t header = *(const word_t *)*slot;
  if (!(header & FORWARDED)) return;
  *slot = (uintptr_t)forwarded_address(header);
  *(word_t *)seen |= header;
}

/* Updates the fields of a survivor that lies at `object`, and will lie at `place`. */
ALWAYS_INLINE void update_survivor(word_t *object, struct shape shape, const word_t *place,
                                   bool stays_young) {
  word_t seen = 0;
  each_pointer(object, shape, WHOLE_OBJECT, update_young_slot, &seen);
  if (seen & STAYS_YOUNG && !stays_young)
    young_pages_remember((uintptr_t)place, (uintptr_t)(place + shape_words(shape)));
}

/* The two places may overlap if `to` is the lower. Keeps page_start true. */
ALWAYS_INLINE void move_cell(word_t *to, const word_t *from, size_t prefix_words, size_t words) {
  for (size_t i = 0; i < prefix_words + words; i++) to[i] = load_word(from + i);
  size_t word = word_index((uintptr_t)to, marked.base);
  space_note_object(word, prefix_words);
  space_note_object(word + prefix_words, words);
}

/* Updates every slot outside the young pages that points into them. */
void update_sources(void);
