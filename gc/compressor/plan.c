#include "plan.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/work.h"

enum {
  CHUNK_BLOCKS = CHUNK_PAGES * PAGE_BLOCKS,
  CHUNK_WORDS = CHUNK_PAGES * PAGE_WORDS,
  SUM_BATCH_CHUNKS = 4096
};

struct plan plan;

static struct side_table chunk_table, first_object_table, readers_table;

static size_t chunk_table_bytes(size_t pages) { return (divide_up(pages, CHUNK_PAGES) + 1) * sizeof(size_t); }

void plan_start_up(void) {
  size_t pages = space_max_pages();
  plan.live_before_chunk = side_table_create(&chunk_table, chunk_table_bytes(pages), false);
  plan.first_object = side_table_create(&first_object_table, pages * sizeof *plan.first_object, false);
  plan.readers = side_table_create(&readers_table, pages, false);
}

void plan_discard_tables(void) {
  side_table_discard(&chunk_table);
  side_table_discard(&first_object_table);
  side_table_discard(&readers_table);
}

ALWAYS_INLINE size_t live_words_in_page(size_t page) {
  size_t words = 0;
#pragma GCC unroll 8
  for (size_t i = 0; i < PAGE_BLOCKS; i++) words += count_bits(marked.markbits[page * PAGE_BLOCKS + i]);
  return words;
}

static size_t chunk_end_page(size_t chunk) { return min_size((chunk + 1) * CHUNK_PAGES, marked.pages); }

static void count_chunk(size_t chunk) {
  size_t words = 0;
  for (size_t page = chunk * CHUNK_PAGES; page < chunk_end_page(chunk); page++)
    words += live_words_in_page(page);
  plan.live_before_chunk[chunk + 1] = words;
}

static void sum_chunks(void) {
  size_t *live_before = plan.live_before_chunk, dense_chunks = 0;
  live_before[0] = 0;
  for (size_t chunk = 1; chunk <= plan_chunks(); chunk++) {
    live_before[chunk] += live_before[chunk - 1];
    if (live_before[chunk] == chunk * CHUNK_WORDS) dense_chunks = chunk;
    if (chunk % SUM_BATCH_CHUNKS == 0) work_checkpoint();
  }
  plan.live_words = live_before[plan_chunks()];
  plan.old_pages = divide_up(plan.live_words, PAGE_WORDS);
  plan.dense_pages = dense_chunks * CHUNK_PAGES;
  while (plan.dense_pages < marked.pages && live_words_in_page(plan.dense_pages) == PAGE_WORDS)
    plan.dense_pages++;
}

/* The live word of a page that has `rank` live words before it there. */
static size_t select_live_word(size_t page, size_t rank) {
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
static size_t object_start_before(size_t word) {
  size_t page = word / PAGE_WORDS, block = word / BLOCK_WORDS;
  uint64_t dead = ~marked.markbits[block] & low_bits(word % BLOCK_WORDS);
  while (!dead && block > page * PAGE_BLOCKS) dead = ~marked.markbits[--block];
  if (dead) return (block + 1) * BLOCK_WORDS - (size_t)__builtin_clzll(dead);
  return page * PAGE_WORDS - moving.page_start[page];
}

/* Mark bits do not say where adjacent objects meet, so this reads the headers in part of one page. */
static void find_first_object(size_t to_page, size_t word) {
  const word_t *target = (const word_t *)marked.base + word;
  const word_t *object = (const word_t *)marked.base + object_start_before(word);
  struct shape shape = shape_of(object);
  for (size_t size = shape_words(shape); object + size <= target;) {
    object += size;
    if (header_type(load_word(object)) == shape.type && !shape.type->item_size_) continue;
    shape = shape_of(object);
    size = shape_words(shape);
  }
  plan.first_object[to_page] =
      (struct first_object){word, (uint32_t)(uintptr_t)shape.type, (uint32_t)shape.length};
  plan.to_space.page_start[to_page] = (uint16_t)(target - object);
}

/* Returns the page's live words. */
ALWAYS_INLINE size_t fill_offset_vector(size_t page, size_t live_before) {
  uintptr_t from = marked.base + page * PAGE_SIZE, start = plan.to_space.base + live_before * WORD_BYTES,
            to = start;
  for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++) {
    uint64_t bits = marked.markbits[block];
    marked.block_scratch[block] = offset_entry(bits, from, to);
    from += (size_t)BLOCK_WORDS * WORD_BYTES;
    to += count_bits(bits) * WORD_BYTES;
  }
  return (to - start) / WORD_BYTES;
}

static void plan_chunk(size_t chunk) {
  size_t live_before = plan.live_before_chunk[chunk], live_after = plan.live_before_chunk[chunk + 1];
  for (size_t page = chunk * CHUNK_PAGES; page < chunk_end_page(chunk); page++) {
    size_t words = live_before < live_after ? fill_offset_vector(page, live_before) : 0, readers = 0;
    if (page < plan.dense_pages) {
      plan.to_space.page_start[page] = moving.page_start[page];
    } else if (words) {
      size_t first_to_page = live_before / PAGE_WORDS, last_to_page = (live_before + words - 1) / PAGE_WORDS;
      readers = NO_READERS + last_to_page - first_to_page + 1;
      if (last_to_page * PAGE_WORDS >= live_before)
        find_first_object(last_to_page, select_live_word(page, last_to_page * PAGE_WORDS - live_before));
    }
    atomic_store_explicit(&plan.readers[page], (uint8_t)readers, memory_order_relaxed);
    live_before += words;
  }
}

void plan_compute(void) {
  plan.to_space = space_next();
  side_table_cover_in_slices(&chunk_table, chunk_table_bytes(marked.pages));
  work_parallel_for(plan_chunks(), count_chunk);
  sum_chunks();
  side_table_cover_in_slices(&readers_table, marked.pages);
  side_table_cover_in_slices(&first_object_table, plan.old_pages * sizeof *plan.first_object);
  side_table_cover_in_slices(plan.to_space.page_start_table, plan.old_pages * sizeof(uint16_t));
  work_parallel_for(plan_chunks(), plan_chunk);
}
