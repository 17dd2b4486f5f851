#include "fix.h"
#include <kernel/panic.h>

struct forwarding forwarding;

ALWAYS_INLINE void forward_slot(word_t *slot, const struct forwarding *tables) {
  size_t word = word_index(*slot, tables->from_base);
  if (word < tables->from_words) *slot = new_address(tables, *slot, word);
}

ALWAYS_INLINE void fix_slot(word_t *slot, void *tables) {
  INVARIANT(field_points_to_marked_object, is_non_moving(*slot) || is_live(*slot));
  forward_slot(slot, tables);
  INVARIANT(no_old_space_address,
            word_index(*slot, SLOT_ADDRESS(SLOT_MOVING)) >= MOVING_SLOTS * SLOT_SIZE / WORD_BYTES ||
                *slot / SLOT_SIZE == moving.slot);
}

/* Each function works on a copy of `forwarding`, which the compiler can keep in registers across
 * the stores. */

void fix_slots(word_t *slots, size_t count) {
  struct forwarding tables = forwarding;
  for (size_t i = 0; i < count; i++) forward_slot(slots + i, &tables);
}

void fix_object_part(word_t *object, struct shape shape, struct part part) {
  struct forwarding tables = forwarding;
  each_pointer(object, shape, part, fix_slot, &tables);
}

/* Fixes the objects of one simple type that follow each other and start at or before `last`, and returns
 * their end. The fields of the commonest objects are unrolled: `known` is their number, or else 0. */
ALWAYS_INLINE word_t *fix_alike(word_t *object, const word_t *last, size_t size, uint64_t mask,
                                unsigned known, struct forwarding *tables) {
  const struct gc_type *type = header_type(*object);
  do {
    if (known >= 1) fix_slot(object + lowest_bit(mask), tables);
    if (known == 2) fix_slot(object + lowest_bit(mask & (mask - 1)), tables);
    for (uint64_t fields = known ? 0 : mask; fields; fields &= fields - 1)
      fix_slot(object + lowest_bit(fields), tables);
    object += size;
  } while (object <= last && header_type(*object) == type);
  return object;
}

HOT_LOOP void fix_moving_page(word_t *page, size_t before, struct shape first) {
  struct forwarding tables = forwarding;
  word_t *object = page, *const end = page + PAGE_WORDS;
  if (before) {
    object = (word_t *)((uintptr_t)page - before * WORD_BYTES);
    if (type_holds_pointers(first.type))
      fix_object_part(object, first, (struct part){before, before + PAGE_WORDS});
    object += shape_words(first);
  }
  /* An object that starts in the last word has only its header here; its length may be in a freed frame. */
  while (object < end - 1 && *object) {
    struct shape shape = shape_of(object);
    size_t size = shape_words(shape);
    if (!shape_is_simple(shape) || object + size > end) {
      if (type_holds_pointers(shape.type))
        fix_object_part(object, shape, (struct part){0, (size_t)(end - object)});
      object += size;
      continue;
    }
    const uint64_t mask = shape_mask(shape);
    const word_t *const last = shape.type->item_size_ ? object : end - size;
    switch (count_bits(mask)) {
    case 1: object = fix_alike(object, last, size, mask, 1, &tables); break;
    case 2: object = fix_alike(object, last, size, mask, 2, &tables); break;
    default: object = fix_alike(object, last, size, mask, 0, &tables);
    }
  }
}
