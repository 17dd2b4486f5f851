/* Where each object goes: the Compressor's address calculation, from mark bits and the offset
 * vector alone. */
#pragma once
#include "gc/mark/markbits.h"

/* An entry of the offset vector is the new address of its block's first live word. If the live words are
 * adjacent, it is instead the distance that they all move, with this bit set (the paper's section 3.4). */
enum { DENSE_BLOCK = 1 };

struct forwarding {
  uintptr_t from_base;
  size_t marked_words; /* these are compacted */
  size_t from_words;   /* the rest were allocated during the cycle, and keep their places in their pages */
  uintptr_t young_shift;
  bool only_moved_pages; /* a minor or major cycle: the pages without AGE_MOVED stay */
  const uint64_t *markbits, *offset_vector;
};

/* The entry for a block at `from` whose live words go to `to` and on. */
ALWAYS_INLINE uint64_t offset_entry(uint64_t bits, uintptr_t from, uintptr_t to) {
  bool adjacent = bits && !((bits + (bits & -bits)) & bits);
  return adjacent ? (to - (from + lowest_bit(bits) * WORD_BYTES)) | DENSE_BLOCK : to;
}

/* The new address of the object at `value`, which is word number `word` of from-space. */
ALWAYS_INLINE word_t new_address(const struct forwarding *forwarding, word_t value, size_t word) {
  if (word >= forwarding->marked_words) return value + forwarding->young_shift;
  uint64_t entry = forwarding->offset_vector[word / BLOCK_WORDS];
  if (entry & DENSE_BLOCK) return value + entry - DENSE_BLOCK;
  uint64_t before = forwarding->markbits[word / BLOCK_WORDS] & ((UINT64_C(1) << word % BLOCK_WORDS) - 1);
  return entry + count_bits(before) * WORD_BYTES;
}
