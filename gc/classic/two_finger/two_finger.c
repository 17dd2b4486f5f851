/* Two-finger compaction. It needs objects of one size, so it runs once for each size class, whose blocks in
 * address order stand for the heap. One CPU makes two passes:
 *
 *   1. Move             one finger rises to the next free cell, and the other falls to the next live one.
 * That object moves down, and leaves its new address behind. They go on until they meet.
 *   2. Update Pointers  in the roots and the cells below where they met, replace each pointer to a cell above
 * it.
 *
 * The last object fills the first gap, so the order of allocation is lost. */
#include "size_classes.h"

#define NO_BLOCK SIZE_MAX

/* For each page, in the marker's scratch table. Blocks are named by their first page, and only that has
 * links. */
struct __attribute__((may_alias)) page_note {
  size_t size_class, previous, next;
};
_Static_assert(sizeof(struct page_note) <= PAGE_BLOCKS * sizeof(uint64_t), "a note fits a page's scratch");

/* Points between two cells: `word` is where the upper one starts. */
struct finger {
  size_t block, word;
};

static struct {
  size_t first_block, last_block;
  struct finger met;
} heaps[SIZE_CLASSES];

static size_t moved_bytes;

ALWAYS_INLINE struct page_note *note(size_t page) {
  return (struct page_note *)&marked.block_scratch[page * PAGE_BLOCKS];
}

static size_t cells_end(size_t block) {
  return block * PAGE_WORDS + size_classes[note(block)->size_class].used_words;
}

static void link_blocks(void) {
  for (size_t i = 0; i < SIZE_CLASSES; i++) heaps[i].first_block = heaps[i].last_block = NO_BLOCK;
  for (size_t page = 0; page < marked.pages;) {
    if (moving.page_start[page] == PAGE_UNUSED) {
      page++;
      continue;
    }
    size_t size_class = class_of(words_of(word_at(page * PAGE_WORDS))), last = heaps[size_class].last_block;
    *(last == NO_BLOCK ? &heaps[size_class].first_block : &note(last)->next) = page;
    heaps[size_class].last_block = page;
    for (size_t end = page + size_classes[size_class].block_pages; page < end; page++)
      *note(page) = (struct page_note){size_class, last, NO_BLOCK};
  }
}

/* ---- Pass 1 ---- */

/* Leaves `free` below a free cell. False if it meets `live` first. */
ALWAYS_INLINE bool rise(struct finger *free, const struct finger *live, size_t cell_words) {
  for (;;) {
    size_t end = free->block == live->block ? live->word : cells_end(free->block);
    for (; free->word < end; free->word += cell_words)
      if (!is_marked(free->word)) return true;
    if (free->block == live->block) return false;
    free->block = note(free->block)->next;
    free->word = free->block * PAGE_WORDS;
  }
}

/* Leaves `live` above a live cell. False if it meets `free` first. */
ALWAYS_INLINE bool fall(struct finger *live, const struct finger *free, size_t cell_words) {
  for (;;) {
    size_t first = live->block == free->block ? free->word : live->block * PAGE_WORDS;
    for (; live->word > first; live->word -= cell_words)
      if (is_marked(live->word - cell_words)) return true;
    if (live->block == free->block) return false;
    live->block = note(live->block)->previous;
    live->word = cells_end(live->block);
  }
}

static HOT_LOOP void move_class(size_t size_class) {
  size_t cell_words = size_classes[size_class].cell_words;
  struct finger free = {heaps[size_class].first_block, heaps[size_class].first_block * PAGE_WORDS};
  struct finger live = {heaps[size_class].last_block, cells_end(heaps[size_class].last_block)};
  for (; rise(&free, &live, cell_words) && fall(&live, &free, cell_words); free.word += cell_words) {
    live.word -= cell_words;
    size_t words = words_of(word_at(live.word));
    slide_words(free.word, live.word, words);
    note_cell(free.word, words, cell_words);
    *word_at(live.word) = (uintptr_t)word_at(free.word);
    moved_bytes += words * WORD_BYTES;
  }
  heaps[size_class].met = free;
}

static void move(void) {
  link_blocks();
  for (size_t i = 0; i < SIZE_CLASSES; i++)
    if (heaps[i].first_block != NO_BLOCK) move_class(i);
}

/* ---- Pass 2 ---- */

ALWAYS_INLINE void update_slot(word_t *slot, void *unused) {
  (void)unused;
  size_t word = word_index(*slot, marked.base);
  if (word < marked.words && word >= heaps[note(word / PAGE_WORDS)->size_class].met.word)
    *slot = *word_at(word);
}

static HOT_LOOP void update_class(size_t size_class) {
  size_t met = heaps[size_class].met.word, cell_words = size_classes[size_class].cell_words;
  for (size_t block = heaps[size_class].first_block; block != NO_BLOCK && block * PAGE_WORDS < met;
       block = note(block)->next)
    for (size_t cell = block * PAGE_WORDS, end = min_size(cells_end(block), met); cell < end;
         cell += cell_words)
      each_pointer(word_at(cell), shape_of(word_at(cell)), WHOLE_OBJECT, update_slot, NULL);
}

/* Only now may the new addresses be overwritten. Empty blocks go back, with the pages that were in none. */
static void free_the_rest(void) {
  size_classes_retire();
  size_t kept_end = 0;
  for (size_t page = 0; page < marked.pages; page++) {
    if (page < kept_end || moving.page_start[page] == PAGE_UNUSED) continue;
    size_t size_class = note(page)->size_class;
    struct finger met = heaps[size_class].met;
    if (page * PAGE_WORDS >= met.word) continue;
    holes_make(kept_end, page);
    kept_end = page + size_classes[size_class].block_pages;
    if (page == met.block) size_class_reopen(size_class, page, met.word);
  }
  holes_make(kept_end, marked.pages);
}

static void update_pointers(void) {
  each_outside_slot(update_slot, NULL);
  for (size_t i = 0; i < SIZE_CLASSES; i++) update_class(i);
  free_the_rest();
}

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  moved_bytes = 0;
  cycle_phase("Move", move);
  cycle_phase("Update Pointers", update_pointers);
  return moved_bytes;
}

static void start(void) {
  stopped_start_up();
  size_classes_start_up();
}

static void collect(struct cycle *cycle) { stopped_collect(cycle, passes); }

const struct collector two_finger = {
    .start = start, .collect = collect, .allocate = allocate_in_class, FILLS_HOLES};
