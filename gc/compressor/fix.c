#include "fix.h"
#include "gc/heap/page_walk.h"
#include <kernel/panic.h>

struct forwarding forwarding;

ALWAYS_INLINE void forward_slot(word_t *slot, const struct forwarding *tables) {
  size_t word = word_index(*slot, tables->from_base);
  if (word < tables->from_words && (!tables->only_moved_pages || page_age(word / PAGE_WORDS) & AGE_MOVED))
    *slot = new_address(tables, *slot, word);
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

ALWAYS_INLINE void fix_part(word_t *object, struct shape shape, struct part part, void *unused) {
  (void)unused;
  fix_object_part(object, shape, part);
}

ALWAYS_INLINE void fix_page(word_t *page, size_t before, struct shape first, bool only_moved_pages) {
  struct forwarding tables = forwarding;
  tables.only_moved_pages = only_moved_pages; /* now a constant */
  each_slot_in_page(page, before, first, fix_slot, fix_part, &tables);
}

static HOT_LOOP void fix_for_all_pages(word_t *page, size_t before, struct shape first) {
  fix_page(page, before, first, false);
}
static HOT_LOOP void fix_for_moved_pages(word_t *page, size_t before, struct shape first) {
  fix_page(page, before, first, true);
}

void fix_moving_page(word_t *page, size_t before, struct shape first) {
  (forwarding.only_moved_pages ? fix_for_moved_pages : fix_for_all_pages)(page, before, first);
}
