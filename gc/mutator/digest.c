/* Digests are outside heap=, like the stacks that they stand for. */
#include "digest.h"
#include <mm/frames.h>
#include <string.h>

enum { LEAST_ORDER = 2, PAGE_ORDER = 9 };

#define FIRST_ADDRESS SLOT_ADDRESS(SLOT_PINNED)
#define END_ADDRESS SLOT_ADDRESS(SLOT_MOVING + MOVING_SLOTS)

static size_t slot_extent;
static word_t buffer[PAGE_WORDS];
static struct frame_account digest_frames;

/* Linked through their first words. Only a digest that fills a frame gives it back. */
static word_t *free_blocks[PAGE_ORDER];

void digests_start(size_t extent) { slot_extent = extent; }

struct digest digest_read(const word_t *page, size_t first, size_t end) {
  enum { STEP = 8 };
  size_t count = 0;
  for (size_t i = first; i < end;) {
    /* Most of a page is zeros, small numbers or addresses in the image. */
    word_t any = end - i < STEP ? FIRST_ADDRESS : 0;
    if (!any) {
#pragma GCC unroll 8
      for (size_t j = 0; j < STEP; j++) any |= load_word(page + i + j);
    }
    size_t next = min_size(i + STEP, end);
    for (; (any & ADDRESS_MASK) >= FIRST_ADDRESS && i < next; i++) {
      word_t word = load_word(page + i) & ADDRESS_MASK;
      if (word - FIRST_ADDRESS < END_ADDRESS - FIRST_ADDRESS && word % SLOT_SIZE <= slot_extent)
        buffer[count++] = word | i << ADDRESS_BITS;
    }
    i = next;
  }
  return (struct digest){.words = buffer, .end = (uint16_t)count};
}

static void give_block(word_t *block, unsigned order) {
  *block = (uintptr_t)free_blocks[order];
  free_blocks[order] = block;
}

/* Never more than half of what the machine has to spare: a longer pause is better than a smaller heap. */
static word_t *take_block(unsigned order) {
  word_t *block = order < PAGE_ORDER ? free_blocks[order] : NULL;
  if (block) {
    free_blocks[order] = (word_t *)*block;
    return block;
  }
  frame_t frame;
  if (digest_frames.used >= frames_available() || !frames_take(&digest_frames, &frame, 1)) return NULL;
  block = frame_memory(frame);
  for (size_t at = (size_t)1 << order; at < PAGE_WORDS; at += (size_t)1 << order)
    give_block(block + at, order);
  return block;
}

void digest_free(struct digest *digest) {
  if (digest->words && digest->order < PAGE_ORDER) give_block(digest->words, digest->order);
  if (digest->words && digest->order == PAGE_ORDER)
    frames_give(&digest_frames, (frame_t[]){frame_of_memory(digest->words)}, 1);
  *digest = (struct digest){0};
}

bool digest_keep(struct digest *kept, struct digest read) {
  uint8_t order = LEAST_ORDER;
  while (read.end > 1 << order) order++;
  if (!read.end || order > kept->order || order + 2 < kept->order) digest_free(kept);
  if (!read.end) return true;
  if (!kept->words) {
    if (!(kept->words = take_block(order))) return false;
    kept->order = order;
  }
  memcpy(kept->words, read.words, read.end * WORD_BYTES);
  kept->first = 0;
  kept->end = read.end;
  return true;
}

void digest_trim(struct digest *digest, size_t place) {
  if (place >= PAGE_WORDS) digest_free(digest);
  while (digest->first < digest->end && digest->words[digest->first] >> ADDRESS_BITS < place) digest->first++;
}
