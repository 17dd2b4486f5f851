/* The live words of a condemned page: counting them, finding one, giving them new addresses and copying them.
 * Pages and words are numbered from the base of the marked space. */
#pragma once
#include "forward.h"
#include "gc/heap/bits.h"

ALWAYS_INLINE size_t live_words_in_page(size_t page) {
  size_t words = 0;
#pragma GCC unroll 8
  for (size_t i = 0; i < PAGE_BLOCKS; i++) words += count_bits(marked.markbits[page * PAGE_BLOCKS + i]);
  return words;
}

/* The live word of a page that has `rank` live words before it there. */
static inline size_t select_live_word(size_t page, size_t rank) {
  size_t block = page * PAGE_BLOCKS;
  for (; rank >= count_bits(marked.markbits[block]); block++) rank -= count_bits(marked.markbits[block]);
  uint64_t bits = marked.markbits[block];
  size_t bit = 0;
  for (size_t width = BLOCK_WORDS / 2; width; width /= 2) {
    size_t below = count_bits(bits >> bit & low_bits(width));
    if (rank < below) continue;
    rank -= below;
    bit += width;
  }
  return block * BLOCK_WORDS + bit;
}

/* The start of some live object at or before a live word, with nothing dead in between. */
static inline size_t object_start_before(size_t word) {
  size_t page = word / PAGE_WORDS, block = word / BLOCK_WORDS;
  uint64_t dead = ~marked.markbits[block] & low_bits(word % BLOCK_WORDS);
  while (!dead && block > page * PAGE_BLOCKS) dead = ~marked.markbits[--block];
  if (dead) return (block + 1) * BLOCK_WORDS - (size_t)__builtin_clzll(dead);
  return page * PAGE_WORDS - moving.page_start[page];
}

/* How far a live word lies into its object, whose shape is stored. Mark bits do not say where adjacent
 * objects meet, so this reads the headers in part of one page. */
static inline size_t words_into_object(size_t word, struct shape *shape) {
  const word_t *target = (const word_t *)marked.base + word;
  const word_t *object = (const word_t *)marked.base + object_start_before(word);
  struct shape seen = shape_of(object);
  for (size_t size = shape_words(seen); object + size <= target;) {
    object += size;
    if (header_type(load_word(object)) == seen.type && !seen.type->item_size_) continue;
    seen = shape_of(object);
    size = shape_words(seen);
  }
  *shape = seen;
  return (size_t)(target - object);
}

/* The page's live words go to `start` and on. Returns how many they are. */
ALWAYS_INLINE size_t fill_offset_vector(size_t page, uintptr_t start) {
  uintptr_t from = marked.base + page * PAGE_SIZE, to = start;
  for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++) {
    uint64_t bits = marked.markbits[block];
    marked.block_scratch[block] = offset_entry(bits, from, to);
    from += (size_t)BLOCK_WORDS * WORD_BYTES;
    to += count_bits(bits) * WORD_BYTES;
  }
  return (to - start) / WORD_BYTES;
}

/* The first live or dead word of a page from `word` on; PAGE_WORDS if there is none. */
ALWAYS_INLINE size_t next_live_word(size_t page, size_t word) {
  return bits_next_set(&marked.markbits[page * PAGE_BLOCKS], word, PAGE_WORDS);
}
ALWAYS_INLINE size_t next_dead_word(size_t page, size_t word) {
  return bits_next_clear(&marked.markbits[page * PAGE_BLOCKS], word, PAGE_WORDS);
}

ALWAYS_INLINE void copy_words(word_t *to, const word_t *from, size_t count) {
  for (; count >= 16; count -= 16, to += 16, from += 16) {
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++) to[i] = load_word(from + i);
  }
  for (size_t i = 0; i < count; i++) to[i] = load_word(from + i);
}

/* Copies up to `most` live words of a page, from its `word` on, out of any view of it. Returns how many. */
ALWAYS_INLINE size_t copy_live_words(word_t *to, const word_t *view, size_t page, size_t word, size_t most) {
  size_t done = 0;
  while (done < most && (word = next_live_word(page, word)) < PAGE_WORDS) {
    size_t count = min_size(next_dead_word(page, word) - word, most - done);
    copy_words(to + done, view + word, count);
    word += count;
    done += count;
  }
  return done;
}
