/* Allocation by size class. A block is a few pages of equal cells. Its first cell always holds an object,
 * live or dead, so the block's class needs no table. A filler takes up what an object leaves of its cell. */
#pragma once
#include "gc/classic/stopped/stopped.h"

/* Every size up to 16 words, and then four in each doubling. */
enum { EXACT_CLASSES = 16, SIZE_CLASSES = 48 };

struct size_class {
  size_t cell_words, block_pages;
  size_t used_words; /* of a block: its whole cells */
};
extern struct size_class size_classes[SIZE_CLASSES];

void size_classes_start_up(void);

ALWAYS_INLINE size_t class_of(size_t words) {
  if (words <= EXACT_CLASSES) return words - 1;
  size_t shift = 61 - (size_t)__builtin_clzll(words - 1); /* leaves the top three bits */
  return EXACT_CLASSES + 4 * (shift - 2) + ((words - 1) >> shift) - 4;
}

/* Keeps the space parsable once a cell holds an object of that many words. */
ALWAYS_INLINE void note_cell(size_t cell, size_t words, size_t cell_words) {
  space_note_object(cell, words);
  if (words < cell_words) fill_gap_at(moving.base + (cell + words) * WORD_BYTES, cell_words - words);
}

/* As collector.allocate. */
void *allocate_in_class(struct shape shape, size_t bytes);

/* In a pause: no CPU has a block any more. */
void size_classes_retire(void);

/* In the same pause: the cells of a block from `cell` on are free, and the next to be allocated. */
void size_class_reopen(size_t size_class, size_t block_page, size_t cell);
