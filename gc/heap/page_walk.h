/* Visiting the pointer fields that lie in one page, weak ones too, through any view of that page. */
#pragma once
#include "object.h"
#include "span.h"

/* The same word through the mapping of all frames, whatever the access to its page. */
ALWAYS_INLINE word_t *word_alias(uintptr_t address) {
  return (word_t *)((uintptr_t)frame_memory(page_frame(page_of(address))) + address % PAGE_SIZE);
}

/* shape_of for an object whose pages may be hidden. */
static inline struct shape shape_by_alias(uintptr_t object) {
  const struct gc_type *type = header_type(load_word(word_alias(object)));
  return (struct shape){type, type->item_size_ ? *word_alias(object + WORD_BYTES) : 0};
}

/* Visits the objects of one simple type that follow each other and start at or before `last`, and returns
 * their end. The fields of the commonest objects are unrolled: `known` is their number, or else 0. */
ALWAYS_INLINE word_t *each_slot_of_alike(word_t *object, const word_t *last, size_t size, uint64_t mask,
                                         unsigned known, slot_visitor *visit, void *context) {
  const struct gc_type *type = header_type(*object);
  do {
    if (known >= 1) visit(object + lowest_bit(mask), context);
    if (known == 2) visit(object + lowest_bit(mask & (mask - 1)), context);
    for (uint64_t fields = known ? 0 : mask; fields; fields &= fields - 1)
      visit(object + lowest_bit(fields), context);
    object += size;
  } while (object <= last && header_type(*object) == type);
  return object;
}

/* A page of a moving space. The object that covers its first word starts `before` words earlier; if that is
 * not 0, `first` is its shape. `visit_part` does for any object what `visit` does for each of its slots: out
 * of line, it keeps this loop small. */
ALWAYS_INLINE void each_slot_in_page(word_t *page, size_t before, struct shape first, slot_visitor *visit,
                                     void (*visit_part)(word_t *object, struct shape shape, struct part part,
                                                        void *context),
                                     void *context) {
  word_t *object = page, *const end = page + PAGE_WORDS;
  if (before) {
    object = (word_t *)((uintptr_t)page - before * WORD_BYTES);
    if (type_holds_pointers(first.type))
      visit_part(object, first, (struct part){before, before + PAGE_WORDS}, context);
    object += shape_words(first);
  }
  /* An object that starts in the last word has only its header here; its length may be in a freed frame. */
  while (object < end - 1 && *object) {
    struct shape shape = shape_of(object);
    size_t size = shape_words(shape);
    if (!shape_is_simple(shape) || object + size > end) {
      if (type_holds_pointers(shape.type))
        visit_part(object, shape, (struct part){0, (size_t)(end - object)}, context);
      object += size;
      continue;
    }
    const uint64_t mask = shape_mask(shape);
    const word_t *const last = shape.type->item_size_ ? object : end - size;
    switch (count_bits(mask)) {
    case 1: object = each_slot_of_alike(object, last, size, mask, 1, visit, context); break;
    case 2: object = each_slot_of_alike(object, last, size, mask, 2, visit, context); break;
    default: object = each_slot_of_alike(object, last, size, mask, 0, visit, context);
    }
  }
}

/* The `first` of a page of the moving space that starts `before` words into an object. */
static inline struct shape shape_before(uintptr_t page, size_t before) {
  return before ? shape_by_alias(page - before * WORD_BYTES) : (struct shape){0};
}
