/* The worked examples of the Compressor paper (section 3.2) and of Erez Petrank's lecture on it. Their blocks
 * of 100 bytes are blocks of 64 words here, so 25 of their bytes are 16 words. */
#include "gc/compressor/forward.h"
#include "tests/tap.h"

enum { BLOCKS = 6, THEIR_BASE = 1000 };
#define FROM_BASE SLOT_ADDRESS(SLOT_MOVING)
#define TO_BASE SLOT_ADDRESS(SLOT_MOVING + 1)

struct object {
  size_t address, bytes;
};

static uint64_t markbits[BLOCKS], offset_vector[BLOCKS];

static size_t words(size_t their_bytes) { return their_bytes * BLOCK_WORDS / 100; }

static void lay_out(const struct object *objects, size_t count) {
  memset(markbits, 0, sizeof markbits);
  marked.markbits = markbits;
  for (size_t i = 0; i < count; i++)
    markbits_set(words(objects[i].address - THEIR_BASE), words(objects[i].bytes));
  uintptr_t to = TO_BASE;
  for (size_t block = 0; block < BLOCKS; block++) {
    offset_vector[block] = offset_entry(markbits[block], FROM_BASE + block * BLOCK_WORDS * WORD_BYTES, to);
    to += count_bits(markbits[block]) * WORD_BYTES;
  }
}

static size_t their_new_address(size_t address) {
  const struct forwarding forwarding = {.from_base = FROM_BASE,
                                        .marked_words = (size_t)BLOCKS * BLOCK_WORDS,
                                        .markbits = markbits,
                                        .offset_vector = offset_vector};
  size_t word = words(address - THEIR_BASE);
  size_t new_word = (new_address(&forwarding, FROM_BASE + word * WORD_BYTES, word) - TO_BASE) / WORD_BYTES;
  return THEIR_BASE + new_word * 100 / BLOCK_WORDS;
}

int main(void) {
  /* The texts give the sizes, the totals and a few addresses. The other addresses are chosen to agree. */
  struct object objects[] = {{1000, 25}, {1050, 25}, {1125, 50}, {1225, 25}, {1300, 50},
                             {1375, 25}, {1400, 75}, {1525, 25}, {1575, 25}};
  enum { COUNT = sizeof objects / sizeof *objects };
  lay_out(objects, COUNT);
  tap_equal(offset_vector[5], TO_BASE + words(275) * WORD_BYTES, "paper: 275 bytes are live before block 5");
  tap_equal(their_new_address(1575), 1300, "paper: object 8 goes from 1575 to 1000 + 275 + 25");
  tap_equal(their_new_address(1375), 1175, "lecture: object 5 goes from 1375 to 1000 + 125 + 50");
  size_t packed = 0;
  for (size_t i = 0, next = THEIR_BASE; i < COUNT; next += objects[i++].bytes)
    packed += their_new_address(objects[i].address) == next;
  tap_equal(packed, COUNT, "every object follows the one before it");

  objects[8].address = 1550;
  lay_out(objects, COUNT);
  tap_equal(offset_vector[5], (TO_BASE - FROM_BASE - words(250) * WORD_BYTES) | DENSE_BLOCK,
            "lecture: a dense block keeps the distance 250, and its low bit says so");
  tap_equal(their_new_address(1525), 1275, "lecture: object 7 goes from 1525 to 1275");
  tap_equal(their_new_address(1550), 1300, "lecture: object 8 goes from 1550 to 1300");

  lay_out((const struct object[]){{1075, 250}, {1350, 25}}, 2);
  tap_equal(their_new_address(1350), 1250, "an object that spans blocks counts in each");
  return tap_done();
}
