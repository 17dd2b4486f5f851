/* The result of marking. A live object of the moving space has a bit set for every one of its words, so sizes
 * are sums of popcounts, and an object of one word needs no special case. */
#pragma once
#include "gc/heap/ages.h"
#include "gc/heap/span.h"

/* One word of mark bits covers a block: the paper's 512 bytes. */
enum { BLOCK_WORDS = 64, PAGE_BLOCKS = PAGE_WORDS / BLOCK_WORDS };

/* The moving space as it stood at Mark Start. A cycle judges the objects of its condemned pages. All others
 * count as live and have no bits: those above, and in a minor or major cycle those of the wrong age. */
struct marked_space {
  uintptr_t base;
  size_t pages, words;
  unsigned ages;           /* of the condemned pages; 0 for all */
  struct page_range range; /* none of them lies outside */
  uint64_t *markbits;
  /* A word for each block, 0 when marking begins. Marking is done with it when it returns, and a collector
   * may use it then: the Compressor's offset vector lives here. */
  uint64_t *block_scratch;
};
extern struct marked_space marked;

static inline bool marking_is_minor(void) { return marked.ages && !(marked.ages & AGE_OLD); }

/* `word` is any result of word_index. */
ALWAYS_INLINE bool is_condemned(size_t word) {
  return word < marked.words && (!marked.ages || page_age(word / PAGE_WORDS) & marked.ages);
}

/* The first condemned page from `page` on; else marked.range.end. */
static inline size_t next_condemned_page(size_t page) {
  struct page_range rest = {max_size(page, marked.range.first), marked.range.end};
  return marked.ages ? next_page_aged(rest, marked.ages) : min_size(rest.first, rest.end);
}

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
  if (is_condemned(word)) return bit_is_set(marked.markbits, word);
  if (!is_non_moving(value)) return true;
  /* A weak read may ask about a span that is being freed or used again. It then discards the answer. */
  const struct span *span = span_of(value);
  return span && cell_is(span->marked, cell_index(span, value) % SPAN_CELLS);
}

/* While finalizers revive objects: what is_live said before they began. */
bool was_strongly_marked(word_t value);
