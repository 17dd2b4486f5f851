/* The result of marking. A live object of the moving space has a bit set for every one of its words, so sizes
 * are sums of popcounts, and an object of one word needs no special case. */
#pragma once
#include "gc/heap/space.h"
#include "gc/heap/span.h"

/* One word of mark bits covers a block: the paper's 512 bytes. */
enum { BLOCK_WORDS = 64, PAGE_BLOCKS = PAGE_WORDS / BLOCK_WORDS };

/* The moving space as it stood at Mark Start. What lies above is live in this cycle, and has no bits. */
struct marked_space {
  uintptr_t base;
  size_t pages, words;
  uint64_t *markbits;
  /* A word for each block, not zeroed. Marking is done with it when it returns, and a collector may use it
   * then: the Compressor's offset vector lives here. */
  uint64_t *block_scratch;
};
extern struct marked_space marked;

ALWAYS_INLINE bool bit_is_set(const uint64_t *bits, size_t index) {
  return __atomic_load_n(&bits[index / 64], __ATOMIC_SEQ_CST) >> index % 64 & 1;
}

/* Sets the bits of the words [first, first + count). */
ALWAYS_INLINE void markbits_set(size_t first, size_t count) {
  uint64_t *bits = &marked.markbits[first / BLOCK_WORDS];
  size_t left = first % BLOCK_WORDS + count;
  __atomic_fetch_or(bits, low_bits(left) & ~low_bits(first % BLOCK_WORDS), __ATOMIC_SEQ_CST);
  for (; left >= 2 * (size_t)BLOCK_WORDS; left -= BLOCK_WORDS)
    __atomic_store_n(++bits, UINT64_MAX, __ATOMIC_RELAXED);
  if (left > BLOCK_WORDS) __atomic_fetch_or(bits + 1, low_bits(left - BLOCK_WORDS), __ATOMIC_SEQ_CST);
}

/* False only for a pointer to an object that has not been marked. */
static inline bool is_live(word_t value) {
  size_t word = word_index(value, marked.base);
  if (word < marked.words) return bit_is_set(marked.markbits, word);
  if (!is_non_moving(value)) return true;
  /* A weak read may ask about a span that is being freed or used again. It then discards the answer. */
  const struct span *span = span_of(value);
  return span && cell_is(span->marked, cell_index(span, value) % SPAN_CELLS);
}

/* While finalizers revive objects: what is_live said before they began. */
bool was_strongly_marked(word_t value);
