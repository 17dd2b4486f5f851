#include "plan.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/work.h"
#include "survivors.h"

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

static void find_first_object(size_t to_page, size_t word) {
  struct shape shape;
  plan.to_space.page_start[to_page] = (uint16_t)words_into_object(word, &shape);
  plan.first_object[to_page] =
      (struct first_object){word, (uint32_t)(uintptr_t)shape.type, (uint32_t)shape.length};
}

static void plan_chunk(size_t chunk) {
  size_t live_before = plan.live_before_chunk[chunk], live_after = plan.live_before_chunk[chunk + 1];
  for (size_t page = chunk * CHUNK_PAGES; page < chunk_end_page(chunk); page++) {
    size_t words = live_before < live_after
                       ? fill_offset_vector(page, plan.to_space.base + live_before * WORD_BYTES)
                       : 0,
           readers = 0;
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
