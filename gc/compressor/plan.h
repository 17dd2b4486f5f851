/* What the offsets phase works out, and relocation carries out. To-space has three parts, in order:
 *   the dense prefix, whose pages keep their frames;
 *   the moved pages, which are filled by copying;
 *   the young pages, allocated since Mark Start, which keep their frames too. */
#pragma once
#include "forward.h"

/* From-space is summed in chunks of this many pages. */
enum { CHUNK_PAGES = 64 };

/* An entry of the first-object vector. It carries the shape of the object that covers the page's first word,
 * so filling the page never needs that object's header, whose frame may have been freed. The distance back to
 * the object's start is in to-space's page_start. */
struct first_object {
  uint64_t word; /* in from-space, of what becomes the page's first word */
  uint32_t type, length;
};

/* In `readers`, for a page of from-space: how many moved pages still need it, plus 1; 0 if it has no live
 * word. */
enum { NO_READERS = 1 };

struct plan {
  struct space to_space;
  size_t live_words, dense_pages, old_pages; /* old_pages: dense and moved */
  size_t *live_before_chunk;                 /* in words; one entry more than there are chunks */
  struct first_object *first_object;         /* for each moved page */
  _Atomic uint8_t *readers;
};
extern struct plan plan;

void plan_start_up(void);

/* The offsets phase. Mutators may run. */
void plan_compute(void);

void plan_discard_tables(void);

static inline size_t plan_chunks(void) { return divide_up(marked.pages, CHUNK_PAGES); }
