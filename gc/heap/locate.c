#include "locate.h"
#include "pinned.h"
#include "space.h"
#include <bellows/options.h>

enum { PAST_END_ARRAYS, PAST_END_ALL };
BELLOWS_OPTION(
    past_end, .name = "past_end", .kind = BELLOWS_CHOICE,
    .choices = (const char *const[]){"arrays", "all", NULL},
    .help = "with scanned roots, which objects a pointer to the start of the next one keeps alive");

/* A type does not say which of its fields are arrays, so this many words of one kind are taken for one. */
enum { SHORTEST_ARRAY_WORDS = 3 };

static bool may_end_in_array(const struct gc_type *type) {
  size_t words = divide_up(type->size, WORD_BYTES);
  if (type->item_size_ || words > 64) return true;
  if (words <= SHORTEST_ARRAY_WORDS) return false;
  uint64_t last = (type->mask_ | type->value_mask_) >> (words - SHORTEST_ARRAY_WORDS);
  return !last || last == low_bits(SHORTEST_ARRAY_WORDS);
}

/* Most words that point to where two objects meet mean the second. Keeping the first as well would keep the
 * neighbour of every object that a variable holds, with all that it leads to. */
static struct located judge(word_t *around, word_t *before, uintptr_t address) {
  if (before && (uintptr_t)(before + shape_words(shape_of(before))) != address) before = NULL;
  if (before && around && past_end.value == PAST_END_ARRAYS && !may_end_in_array(shape_of(before).type))
    before = NULL;
  return (struct located){around, before};
}

static bool is_filler(const struct gc_type *type) {
  return type == filler_shape(1).type || type == filler_shape(2).type;
}

static word_t *moving_object_around(struct locator *locator, uintptr_t address, bool (*may_parse)(size_t)) {
  size_t page = space_page_index(&moving, address);
  if (!may_parse(page) || moving.page_start[page] == PAGE_UNUSED) return NULL;
  word_t *object = (word_t *)(address & -PAGE_SIZE) - moving.page_start[page];
  if (locator->object > object && (uintptr_t)locator->object <= address) object = locator->object;
  const struct gc_type *type = NULL;
  for (size_t words = 0;; object += words) {
    const struct gc_type *next = header_type(load_word(object));
    if (!next) return NULL;
    if (next != type || type->item_size_) words = shape_words(shape_of(object));
    type = next;
    if ((uintptr_t)(object + words) > address) break;
  }
  locator->object = object;
  return is_filler(type) ? NULL : object;
}

struct located locate_in_moving(struct locator *locator, uintptr_t address, bool (*may_parse)(size_t page)) {
  word_t *before = address % WORD_BYTES ? NULL : moving_object_around(locator, address - 1, may_parse);
  return judge(moving_object_around(locator, address, may_parse), before, address);
}

struct located locate_in_spans(uintptr_t address) {
  word_t *around = pinned_object_around(address), *before = pinned_object_around(address - 1);
  return judge(around, before == around ? NULL : before, address);
}
