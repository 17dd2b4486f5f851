/* Objects keep their order. Those between two held pages, a *segment*, slide down to the first, so none moves
 * up, and whole pages of the gap before the second become holes. */
#include "slide.h"
#include "fix.h"
#include "gc/heap/budget.h"
#include "gc/heap/dormant.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "hidden.h"
#include "staying.h"
#include "survivors.h"
#include <mm/tlb.h>

/* What the side tables of a stretch cost, rounded up. */
enum { STRETCH_FRAMES = 3 };

/* ---- The offset vector ---- */

/* A distance of 0 leaves each object that starts in the block where it is, whatever gaps there are. */
static void plan_to_stay(size_t page) {
  for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++)
    marked.block_scratch[block] = DENSE_BLOCK;
}

/* Pages and stretches that a segment occupies, beside those of the held pages at its ends. */
struct footprint {
  size_t pages, stretches;
  size_t next_stretch; /* those below it have been counted */
};

static void occupy(struct footprint *footprint, size_t page, size_t held) {
  size_t stretch = page / STRETCH_PAGES;
  footprint->pages++;
  if (stretch < footprint->next_stretch || (held < marked.pages && stretch == held / STRETCH_PAGES)) return;
  footprint->stretches++;
  footprint->next_stretch = stretch + 1;
}

static size_t next_held_page(size_t page) {
  while ((page = next_condemned_page(page)) < marked.pages && !staying_is_held(page)) page++;
  return page;
}

/* The pages [first, held) slide to word `to`. The last object may end in the held page, and so need a page
 * more than it had. Then the segment stays, for there may be no memory for that. */
static void plan_segment(size_t first, size_t held, size_t to) {
  struct footprint before = {.next_stretch = divide_up(first, STRETCH_PAGES)}, after = before;
  for (size_t page = first; (page = next_condemned_page(page)) < held; page++) {
    to += fill_offset_vector(page, marked.base + to * WORD_BYTES);
    occupy(&before, page, held);
  }
  if (held < marked.pages) to += staying_head_words(held);
  for (size_t page = first; page < min_size(divide_up(to, PAGE_WORDS), held); page++)
    occupy(&after, page, held);
  if (after.pages <= before.pages &&
      after.pages + STRETCH_FRAMES * after.stretches <= before.pages + STRETCH_FRAMES * before.stretches)
    return;
  for (size_t page = first; (page = next_condemned_page(page)) < held; page++) plan_to_stay(page);
}

static void plan(void) {
  for (size_t first = 0, to = 0;; work_checkpoint()) {
    size_t held = next_held_page(first);
    plan_segment(first, held, to);
    if (held == marked.pages) break;
    plan_to_stay(held);
    first = held + 1;
    to = bits_last_set(marked.markbits, first * PAGE_WORDS) + 1;
  }
  forwarding = (struct forwarding){.from_base = marked.base,
                                   .marked_words = marked.words,
                                   .from_words = marked.words,
                                   .markbits = marked.markbits,
                                   .offset_vector = marked.block_scratch};
}

/* ---- Fixing, while every object is still where it was ---- */

static void fix_page_at(uintptr_t address) {
  frame_t frame = page_frame(page_of(address));
  if (frame.number) hidden_fix_page(address, frame);
}

static void fix_live_page(size_t page) {
  census_fill_gaps(page);
  fix_page_at(marked.base + page * PAGE_SIZE);
}

static void fix_pinned_page(size_t page) { fix_page_at(PINNED_BASE + page * PAGE_SIZE); }

static void fix_root_stack(size_t index) {
  const struct root_stack *stack = root_stack_at(index);
  for (size_t page = 0; page < stack->pages; page++) fix_page_at(stack->base + page * PAGE_SIZE);
}

static void fix_all(void) {
  each_page_in_parallel(marked.range, marked.ages, fix_live_page);
  work_parallel_for(spans_pinned_extent(), fix_pinned_page);
  work_parallel_for(root_stack_count(), fix_root_stack);
}

/* ---- Moving ----
 * A page is built in a frame of its own, and mapped once the one that had its address has been read. That
 * borrows two of the spare frames at most. */

struct stream {
  size_t source_page, released; /* the pages below `released` have been given up */
  const word_t *source;
  size_t target_page, used_words, words_before;
  word_t *target; /* NULL until the first object */
  size_t frames_freed, frames_taken, moved_words;
};

static void release_below(struct stream *stream, size_t end) {
  for (size_t page = stream->released;
       (page = next_page_aged((struct page_range){page, end}, marked.ages)) < end; page++) {
    stream->frames_freed += pages_release(space_page(&moving, page), 1, &object_frames);
    page_set_age(page, AGE_HOLE);
    moving.page_start[page] = PAGE_UNUSED;
  }
  stream->released = end;
}

static const word_t *read_from(struct stream *stream, size_t word) {
  if (UNLIKELY(word / PAGE_WORDS != stream->source_page)) {
    stream->source_page = word / PAGE_WORDS;
    release_below(stream, stream->source_page);
    stream->source = word_alias(marked.base + stream->source_page * PAGE_SIZE);
    work_checkpoint();
  }
  return stream->source + word % PAGE_WORDS;
}

static void close_target(struct stream *stream) {
  if (!stream->target) return;
  if (stream->used_words < PAGE_WORDS) stream->target[stream->used_words] = 0;
  frame_t frame = frame_of_memory(stream->target);
  if (!pages_map_read_only(space_page(&moving, stream->target_page), &frame, 1))
    panic("a prepaid frame is missing");
  page_set_age(stream->target_page, AGE_OLD);
  moving.page_start[stream->target_page] = (uint16_t)stream->words_before;
}

static word_t *write_to(struct stream *stream, size_t word, size_t words_into_object) {
  if (UNLIKELY(!stream->target || word / PAGE_WORDS != stream->target_page)) {
    close_target(stream);
    frame_t frame;
    frames_take(&object_frames, &frame, 1);
    stream->frames_taken++;
    stream->target = frame_memory(frame);
    stream->target_page = word / PAGE_WORDS;
    stream->used_words = 0;
    stream->words_before = words_into_object;
  }
  size_t gap = word % PAGE_WORDS - stream->used_words;
  if (UNLIKELY(gap)) object_init((uintptr_t)(stream->target + stream->used_words), filler_shape(gap));
  return stream->target + word % PAGE_WORDS;
}

/* Returns its size in words. */
static size_t move_object(struct stream *stream, size_t from) {
  const word_t *object = read_from(stream, from);
  uintptr_t address = marked.base + from * WORD_BYTES;
  size_t words =
      shape_words(from % PAGE_WORDS == PAGE_WORDS - 1 ? shape_by_alias(address) : shape_of(object));
  size_t to = word_index(new_address(&forwarding, address, from), marked.base);
  for (size_t done = 0, count; done < words; done += count) {
    count =
        min_size(words - done, PAGE_WORDS - max_size((from + done) % PAGE_WORDS, (to + done) % PAGE_WORDS));
    const word_t *source = read_from(stream, from + done);
    copy_words(write_to(stream, to + done, done), source, count);
    stream->used_words = (to + done) % PAGE_WORDS + count;
  }
  if (to != from) stream->moved_words += words;
  return words;
}

static size_t next_object(size_t word) {
  for (size_t page = word / PAGE_WORDS; (page = next_condemned_page(page)) < marked.pages; page++) {
    size_t end = (page + 1) * PAGE_WORDS;
    word = bits_next_set(marked.markbits, max_size(word, page * PAGE_WORDS), end);
    if (word < end) return word;
  }
  return marked.words;
}

static struct stream move_all(void) {
  pages_protect_unflushed(space_page(&moving, 0), marked.pages, ACCESS_NONE);
  tlb_shootdown();
  struct stream stream = {.source_page = SIZE_MAX};
  for (size_t word = 0; (word = next_object(word)) < marked.words;) word += move_object(&stream, word);
  release_below(&stream, marked.pages);
  close_target(&stream);
  return stream;
}

size_t slide_all(void) {
  plan();
  fix_all();
  struct stream stream = move_all();
  pages_prune(space_page(&moving, 0), marked.pages);
  budget_give(stream.frames_freed - stream.frames_taken);
  ages_recount(stream.target ? stream.target_page + 1 : 0);
  return stream.moved_words;
}
