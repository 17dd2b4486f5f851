#include "audit.h"
#include "finalizers.h"
#include "gc/cycle/verify.h"
#include "gc/mark/markbits.h"
#include "gc/mutator/ambiguous.h"
#include "pool.h"
#include "roots.h"
#include "scan.h"
#include <stdlib.h>

static uint64_t (*reached)[BITMAP_WORDS]; /* for each page */
static uintptr_t *pending;
static size_t pending_count, pending_capacity;

static void *checked(void *memory) {
  if (!memory) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: verify=1 needs more beside the heap");
  return memory;
}

static void each_taken_cell(size_t pages, void (*visit)(struct cell cell)) {
  for (struct block *block = heap.blocks; block < heap.blocks + pages; block++)
    for (size_t i = 0; (i = bits_next_set(block->taken, i, MOST_CELLS)) < MOST_CELLS; i++)
      visit(cell_of_block(block, i));
}

/* ---- The second marker ---- */

static void reach_root(word_t word, void *unused) {
  (void)unused;
  struct cell cell = cell_around(word);
  if (!cell_is_taken(cell) || bits_test(reached[block_page(cell.block)], cell.index)) return;
  bits_assign(reached[block_page(cell.block)], cell.index, cell.index + 1, true);
  if (pending_count == pending_capacity)
    pending =
        checked(realloc(pending, (pending_capacity = 2 * pending_capacity + PAGE_WORDS) * sizeof *pending));
  pending[pending_count++] = cell.start;
}

static void reach(word_t word, void *unused) {
  if (is_displacement(word - cell_around(word).start)) reach_root(word, unused);
}

static void reach_if_uncollectable(struct cell cell) {
  if (kind_is_uncollectable(cell.block->kind)) reach_root(cell.start, NULL);
}

void audit_begin(void) {
  if (!verify_is_on()) return;
  reached = checked(calloc(marked.pages, sizeof *reached));
  ambiguous_each_word(reach_root, NULL);
  other_roots_visit(reach_root, NULL);
  finalizable_visit_roots(reach_root);
  each_taken_cell(marked.pages, reach_if_uncollectable);
  while (pending_count) scan_visit_object(cell_around(pending[--pending_count]), reach, NULL);
}

void audit_marks(void) {
  if (!verify_is_on()) return;
  for (size_t page = 0; page < marked.pages; page++) {
    for (size_t word = 0; word < BITMAP_WORDS; word++) {
      uint64_t missed = reached[page][word] & heap.blocks[page].white[word];
      if (missed)
        panic("verify: the object at %#lx could be reached at Mark Start, and is not marked",
              cell_of_block(&heap.blocks[page], word * 64 + lowest_bit(missed)).start);
    }
  }
  free(reached);
}

/* ---- After Mark End ---- */

static void check_target(word_t word, void *source) {
  struct cell cell = cell_around(word);
  if (cell_is_white(cell) && is_displacement(word - cell.start))
    panic("verify: the marked object at %p points to %#lx, which is not marked", source, word);
}

static void check_targets(struct cell cell) {
  if (!cell_is_white(cell)) scan_visit_object(cell, check_target, (void *)cell.start);
}

void audit_closure(void) {
  if (verify_is_on()) each_taken_cell(heap.extent, check_targets);
}

/* ---- Between cycles ---- */

/* Returns its taken bytes. */
static size_t check_block(size_t page) {
  const struct block *block = &heap.blocks[page];
  size_t cells = block->form == BLOCK_SMALL ? PAGE_SIZE / block->bytes : block->form == BLOCK_LARGE,
         taken = 0;
  for (size_t word = 0; word < BITMAP_WORDS; word++) {
    if (block->white[word] != block->taken[word] || block->deferred[word] || block->has_freed)
      panic("verify: the page at %#lx keeps marks from the last cycle", page_start(page));
    taken += count_bits(block->taken[word]);
  }
  if (bits_next_set(block->taken, cells, MOST_CELLS) < MOST_CELLS)
    panic("verify: the page at %#lx has more cells taken than the %zu that fit", page_start(page), cells);
  if (block->form != BLOCK_FREE && page_state(page_of(page_start(page))).access != ACCESS_WRITE)
    panic("verify: the page at %#lx is in use, but not writable", page_start(page));
  return taken * block->bytes;
}

void audit_blocks(void) {
  if (!verify_is_on()) return;
  spin_lock(&heap.lock);
  size_t bytes = 0, used = 0;
  for (size_t page = 0; page < heap.extent; page++) {
    bytes += check_block(page);
    used += heap.blocks[page].form != BLOCK_FREE;
  }
  if (bytes != heap.taken_bytes || used != heap.used)
    panic("verify: %zu bytes in %zu pages are taken, but the counts say %zu in %zu", bytes, used,
          heap.taken_bytes, heap.used);
  spin_unlock(&heap.lock);
}
