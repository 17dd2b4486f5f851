#include "size_classes.h"
#include "gc/cycle/allocate.h"
#include <string.h>

/* The zeroed cells at the end of a block, as word numbers. */
struct free_cells {
  size_t next, end;
};

struct size_class size_classes[SIZE_CLASSES];

static _Alignas(CACHE_LINE) struct free_cells own[MAX_CPUS][SIZE_CLASSES]; /* each its CPU's, or a pause's */

static struct spinlock lock; /* over `reopened` while mutators run; a leaf */
static struct free_cells reopened[SIZE_CLASSES];

void size_classes_start_up(void) {
  for (size_t words = 1; words <= GC_LARGE_BYTES / WORD_BYTES; words++)
    size_classes[class_of(words)].cell_words = words;
  for (struct size_class *sizes = size_classes; sizes < size_classes + SIZE_CLASSES; sizes++) {
    size_t words = PAGE_WORDS;
    while (words % sizes->cell_words > words / 8) words += PAGE_WORDS;
    sizes->block_pages = words / PAGE_WORDS;
    sizes->used_words = words - words % sizes->cell_words;
  }
}

/* For the zeroed rest of a block. */
static void mark_pages_unused(size_t first_word, size_t end_page) {
  for (size_t page = divide_up(first_word, PAGE_WORDS); page < end_page; page++)
    moving.page_start[page] = PAGE_UNUSED;
}

void size_classes_retire(void) {
  memset(own, 0, cpu_count() * sizeof *own);
  memset(reopened, 0, sizeof reopened);
}

void size_class_reopen(size_t size_class, size_t block_page, size_t cell) {
  size_t end = block_page * PAGE_WORDS + size_classes[size_class].used_words;
  memset(word_at(cell), 0, (end - cell) * WORD_BYTES);
  mark_pages_unused(cell, block_page + size_classes[size_class].block_pages);
  reopened[size_class] = (struct free_cells){cell, end};
}

static bool take_reopened(size_t size_class) {
  spin_lock(&lock);
  struct free_cells cells = reopened[size_class];
  reopened[size_class] = (struct free_cells){0};
  spin_unlock(&lock);
  if (cells.next == cells.end) return false;
  own[cpu_index()][size_class] = cells;
  return true;
}

/* Safepoint. Buffers hold only blocks, so each starts at a page. */
static bool take_new_block(size_t size_class, struct shape shape) {
  const struct size_class *sizes = &size_classes[size_class];
  void *block = allocate_moving(shape, sizes->block_pages * PAGE_SIZE);
  if (!block) return false;
  size_t first = word_index((uintptr_t)block, moving.base);
  mark_pages_unused(first, first / PAGE_WORDS + sizes->block_pages);
  own[cpu_index()][size_class] = (struct free_cells){first, first + sizes->used_words};
  return true;
}

void *allocate_in_class(struct shape shape, size_t bytes) {
  size_t words = bytes / WORD_BYTES, size_class = class_of(words);
  struct free_cells *cells = &own[cpu_index()][size_class];
  if (UNLIKELY(cells->next == cells->end)) {
    /* The cycle that finds no room for a block may still have freed cells. */
    if (!take_reopened(size_class) && !take_new_block(size_class, shape) && !take_reopened(size_class))
      return NULL;
    cells = &own[cpu_index()][size_class];
  }
  size_t cell = cells->next, cell_words = size_classes[size_class].cell_words;
  cells->next += cell_words;
  note_cell(cell, words, cell_words);
  return object_init(moving.base + cell * WORD_BYTES, shape);
}
