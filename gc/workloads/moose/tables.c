#include "tables.h"
#include <string.h>

enum { FIRST_SYMBOL_SLOTS = 64 };

struct id_slot {
  uint64_t magnitude;
  uint32_t position;
  bool negative, used;
};

struct mse_ids {
  gc_header header;
  size_t length;
  uint64_t least;
  bool dense;
  struct id_slot slots[];
};
static const struct gc_type ids_type = GC_TYPE_WITH_DATA(struct mse_ids, slots);

/* Every bit of the result depends on every bit of the key, so no stride of ids forms long runs. */
static uint64_t scramble(uint64_t key) {
  const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
  key = (key ^ key >> 32) * golden;
  key = (key ^ key >> 29) * golden;
  return key ^ key >> 32;
}

struct mse_ids *mse_ids_new(const struct mse_survey *survey) {
  struct mse_ids *ids = gc_new_with_tail(&ids_type, survey->ids + survey->ids / 2 + 2);
  ids->least = survey->least_id;
  ids->dense = survey->greatest_id - survey->least_id < ids->length;
  return ids;
}

/* Dense ids index the table directly, which keeps neighbours on one page. A collision then jumps by a hash,
 * or it would walk the whole run. */
static struct id_slot *id_slot(struct mse_ids *ids, struct mse_integer id) {
  bool direct = ids->dense && id.magnitude - ids->least < ids->length;
  uint64_t hash = scramble(id.magnitude);
  size_t i = direct ? id.magnitude - ids->least : hash % ids->length;
  for (;;) {
    struct id_slot *slot = &ids->slots[i];
    if (!slot->used || (slot->magnitude == id.magnitude && slot->negative == id.negative)) return slot;
    i = ids->dense ? scramble(++hash) % ids->length : (i + 1) % ids->length;
  }
}

bool mse_ids_add(struct mse_ids *ids, struct mse_integer id, uint32_t position) {
  struct id_slot *slot = id_slot(ids, id);
  if (slot->used) return false;
  *slot = (struct id_slot){id.magnitude, position, id.negative, true};
  return true;
}

uint32_t mse_ids_find(struct mse_ids *ids, struct mse_integer id) {
  const struct id_slot *slot = id_slot(ids, id);
  return slot->used ? slot->position : MSE_NO_ELEMENT;
}

/* The slot that holds the word, or the empty one where it belongs. */
static size_t symbol_slot(struct gc_array *slots, struct mse_word word) {
  uint64_t hash = 0;
  for (size_t i = 0; i < word.length; i++)
    hash = hash * UINT64_C(0x100000001b3) + (unsigned char)word.start[i];
  for (hash = scramble(hash);; hash++) {
    size_t i = hash & (slots->length - 1);
    const struct mse_text *symbol = gc_load(slots, items[i]);
    if (!symbol || (symbol->length == word.length && memcmp(symbol->bytes, word.start, word.length) == 0))
      return i;
  }
}

static void grow(struct gc_array **slots) {
  size_t length = *slots ? (*slots)->length : 0;
  GC_SCOPE;
  struct gc_array **old = gc_root(*slots);
  *slots = gc_new_array(length ? 2 * length : FIRST_SYMBOL_SLOTS);
  for (size_t i = 0; i < length; i++, gc_poll()) {
    struct mse_text *symbol = gc_load(*old, items[i]);
    if (!symbol) continue;
    size_t slot = symbol_slot(*slots, (struct mse_word){symbol->bytes, symbol->length});
    gc_store(*slots, items[slot], symbol);
  }
}

struct mse_text *mse_intern(struct mse_symbols *symbols, struct mse_word word) {
  if (!*symbols->slots || 2 * symbols->count == (*symbols->slots)->length) grow(symbols->slots);
  size_t slot = symbol_slot(*symbols->slots, word);
  struct mse_text *symbol = gc_load(*symbols->slots, items[slot]);
  if (symbol) return symbol;
  symbol = gc_new_with_tail(&mse_symbol_type, word.length);
  memcpy(symbol->bytes, word.start, word.length);
  gc_store(*symbols->slots, items[slot], symbol);
  symbols->count++;
  return symbol;
}
