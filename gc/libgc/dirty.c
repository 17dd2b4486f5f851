/* A writer makes the page writable and then notes it. The cleaner takes the note, protects the page, flushes
 * and then reads. So a write that the cleaner does not read leaves a note. tests/models/links.pml checks it.
 */
#include "dirty.h"
#include "gc/events/events.h"
#include "gc/mark/markbits.h"
#include "pool.h"
#include "scan.h"
#include <mm/tlb.h>

enum { BATCH_PAGES = 1024, GROUP_PAGES = 8 };

GC_COUNTER(cleaned_pages);
GC_COUNTER(rescanned_pages);

static size_t batch[BATCH_PAGES], batch_size;

void dirty_note(size_t page) {
  _Atomic uint64_t *word = &page_tables.dirty[page / 64];
  uint64_t bit = UINT64_C(1) << page % 64;
  atomic_thread_fence(memory_order_acquire); /* keeps the look after the locked edit of the page's entry */
  if (!(*word & bit)) *word |= bit;
}

static size_t word_count(void) { return divide_up(heap.extent, 64); }

void dirty_forget(void) {
  for (size_t word = 0, count = word_count(); word < count; word++)
    atomic_store_explicit(&page_tables.dirty[word], 0, memory_order_relaxed);
}

size_t dirty_count(void) {
  size_t count = 0;
  for (size_t word = 0, words = word_count(); word < words; word++)
    count += count_bits(page_tables.dirty[word]);
  return count;
}

/* Nearly every target is marked, so this looks no further than that. */
static HOT_LOOP void rescan_words(const word_t *words, const word_t *end) {
  const size_t pages = marked.pages;
  size_t black_page = SIZE_MAX;
  for (; words < end; words++) {
    word_t word = load_word(words);
    size_t page = page_index(word);
    if (page >= pages || page == black_page) continue;
    const struct block *block = &heap.blocks[page];
    if (block->form == BLOCK_SMALL &&
        !(block->white[0] | block->white[1] | block->white[2] | block->white[3]))
      black_page = page;
    else if (cell_is_white(cell_within(word, pages)))
      scan_shade(word, NULL);
  }
}

static void rescan_cells(struct block *block, size_t first, size_t end) {
  if (block->scan_words * (size_t)WORD_BYTES == block->bytes) {
    rescan_words((const word_t *)cell_of_block(block, first).start,
                 (const word_t *)cell_of_block(block, end).start);
    return;
  }
  for (; first < end; first++) {
    struct cell cell = cell_of_block(block, first);
    struct layout layout = layout_of(cell);
    layout_visit(&layout, cell.start, scan_shade, NULL);
  }
}

/* White cells are read whole if they are ever marked, and Mark End runs the mark procedures anyway. */
static void rescan_page(size_t page) {
  struct cell cell = cell_around(page_start(page));
  struct block *block = cell.block;
  if (!block || !block->scan_words || object_kinds[block->kind].is_client) return;
  if (block->form == BLOCK_LARGE) {
    struct layout layout = layout_of(cell);
    if (!cell_is_white(cell)) layout_visit_page(&layout, cell.start, page_start(page), scan_shade, NULL);
    return;
  }
  uint64_t cells[BITMAP_WORDS];
  for (size_t i = 0; i < BITMAP_WORDS; i++) cells[i] = block->taken[i] & ~block->white[i];
  for (size_t first, end = 0; (first = bits_next_set(cells, end, MOST_CELLS)) < MOST_CELLS;)
    rescan_cells(block, first, end = bits_next_clear(cells, first, MOST_CELLS));
}

static void rescan_group(size_t group) {
  for (size_t i = group * GROUP_PAGES; i < min_size((group + 1) * GROUP_PAGES, batch_size); i++)
    rescan_page(batch[i]);
}

size_t dirty_clean(void) {
  size_t count = 0;
  for (size_t word = 0, words = word_count(); word < words; count += batch_size) {
    for (batch_size = 0; word < words && batch_size + 64 <= BATCH_PAGES; word++) {
      if (!page_tables.dirty[word]) continue;
      for (uint64_t pages = atomic_exchange(&page_tables.dirty[word], 0); pages; pages &= pages - 1) {
        batch[batch_size] = word * 64 + lowest_bit(pages);
        pages_protect_unflushed(page_of(page_start(batch[batch_size++])), 1, ACCESS_READ);
      }
      work_checkpoint();
    }
    if (batch_size) tlb_shootdown();
    work_parallel_for(divide_up(batch_size, GROUP_PAGES), rescan_group);
  }
  counter_add(&cleaned_pages, count);
  return count;
}

void dirty_rescan(void) {
  for (size_t word = 0, words = word_count(); word < words; word++) {
    uint64_t pages = page_tables.dirty[word];
    if (pages) counter_add(&rescanned_pages, count_bits(pages));
    for (; pages; pages &= pages - 1) rescan_page(word * 64 + lowest_bit(pages));
  }
}
