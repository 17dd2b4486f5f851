#include "from_space.h"
#include "gc/heap/budget.h"
#include "survivors.h"
#include <kernel/panic.h>
#include <string.h>

struct from_space from_space;

/* Freed frames refill these before they go back to the budget, where mutators could take them. Filling in
 * address order frees frames as fast as it takes them, so it can always go on (the paper's section 4.1). */
static _Atomic size_t spare_frames;
static size_t spare_capacity;

void from_space_start_up(void) { spare_frames = spare_capacity = budget_spare_frames(); }

bool fill_frame_grant(bool in_order) {
  if (in_order)
    for (size_t spare = spare_frames; spare;)
      if (atomic_compare_exchange_weak(&spare_frames, &spare, spare - 1)) return true;
  return budget_take(1);
}

void fill_frames_return(size_t count) {
  size_t spare = spare_frames, kept;
  do kept = min_size(count, spare_capacity - spare);
  while (kept && !atomic_compare_exchange_weak(&spare_frames, &spare, spare + kept));
  if (count > kept) budget_give(count - kept);
}

frame_t detached_frame(struct detached tables, size_t page) {
  frame_t frame;
  detached_frames(tables, page, &frame, 1);
  return frame;
}

static word_t detached_word(struct detached tables, size_t word) {
  return load_word((const word_t *)frame_memory(detached_frame(tables, word / PAGE_WORDS)) +
                   word % PAGE_WORDS);
}

struct shape detached_shape(struct detached tables, size_t word) {
  const struct gc_type *type = header_type(detached_word(tables, word));
  return (struct shape){type, type->item_size_ ? detached_word(tables, word + 1) : 0};
}

static void free_frames(const frame_t *frames, size_t count) {
  frames_give(&object_frames, frames, count);
  fill_frames_return(count);
}

void fill_frame_free(frame_t frame) { free_frames(&frame, 1); }

static uint8_t readers_of(size_t page) {
  return atomic_load_explicit(&plan.readers[page], memory_order_relaxed);
}

void from_space_free_dead(size_t chunk) {
  size_t first = max_size(chunk * CHUNK_PAGES, plan.dense_pages);
  size_t end = min_size((chunk + 1) * CHUNK_PAGES, marked.pages), dead = 0;
  if (first >= end) return;
  frame_t frames[CHUNK_PAGES];
  detached_frames(from_space.tables, first, frames, end - first);
  for (size_t page = first; page < end; page++)
    if (!readers_of(page) && frames[page - first].number) frames[dead++] = frames[page - first];
  if (dead) free_frames(frames, dead);
}

/* There must be one. */
static size_t next_live_page(size_t page) {
  for (page++; !readers_of(page); page++)
    while (page % CHUNK_PAGES == CHUNK_PAGES - 1 &&
           plan.live_before_chunk[page / CHUNK_PAGES + 1] == plan.live_before_chunk[page / CHUNK_PAGES + 2])
      page += CHUNK_PAGES;
  return page;
}

HOT_LOOP frame_t from_space_copy_page(size_t to_page, word_t *to, bool keep) {
  frame_t kept = {0};
  size_t left = min_size(PAGE_WORDS, plan.live_words - to_page * PAGE_WORDS);
  if (left < PAGE_WORDS) to[left] = 0;
  size_t page = plan.first_object[to_page].word / PAGE_WORDS,
         word = plan.first_object[to_page].word % PAGE_WORDS;
  for (;; page = next_live_page(page), word = 0) {
    frame_t frame = detached_frame(from_space.tables, page);
    size_t count = copy_live_words(to, frame_memory(frame), page, word, left);
    to += count;
    left -= count;
    chaos_point();
    /* Sequentially consistent: the other reader's loads come before the frame is used again. */
    if (--plan.readers[page] == NO_READERS) {
      if (keep && !kept.number)
        frame_reuse(kept = frame);
      else
        free_frames(&frame, 1);
    }
    if (!left) return kept;
  }
}
