#include "cells.h"
#include "dirty.h"
#include "gc/mutator/work.h"
#include "layout.h"
#include "misuse.h"
#include "pool.h"
#include <gc/gc_mark.h>
#include <string.h>

enum { EXACT_CLASSES = 24, SWEEP_BATCH_PAGES = 64 };

/* Above 384 bytes, each is the largest that fits a page so many times. */
const uint16_t class_bytes[SIZE_CLASSES] = {16,  32,  48,  64,  80,  96,  112, 128, 144,  160,  176,
                                            192, 208, 224, 240, 256, 272, 288, 304, 320,  336,  352,
                                            368, 384, 400, 448, 512, 576, 672, 816, 1024, 1360, 2048};

/* Under heap.lock. */
static uint32_t with_room[MOST_KINDS][SIZE_CLASSES];
static uint32_t sweeps = 1;
static size_t client_pages;

unsigned size_class_for(size_t bytes) {
  unsigned size_class = (unsigned)min_size(bytes ? (bytes - 1) / GRANULE_BYTES : 0, EXACT_CLASSES);
  while (class_bytes[size_class] < bytes) size_class++;
  return size_class;
}

size_t cells_client_pages(void) { return client_pages; }

static bool is_in_cycle(size_t page) { return page >= heap.unswept; }
static size_t block_pages(const struct block *block) { return block->form == BLOCK_LARGE ? block->pages : 1; }

/* Relaxed: no marker is at work, and a pause comes before the next. */
static void set_white(struct block *block, size_t word) {
  atomic_store_explicit(&block->white[word], block->taken[word], memory_order_relaxed);
}

static void list_block(struct block *block) {
  if (block->listed == sweeps) return;
  uint32_t *list = &with_room[block->kind][block->size_class];
  block->listed = sweeps;
  block->next = *list;
  *list = (uint32_t)block_page(block);
}

/* ---- Blocks ---- */

static void note_kind(const struct block *block, bool is_there) {
  size_t page = block_page(block);
  if (object_kinds[block->kind].is_client) {
    bits_assign(page_tables.with_client_kind, page, page + 1, is_there);
    client_pages += is_there ? block_pages(block) : -block_pages(block);
  }
  if (kind_is_uncollectable(block->kind)) bits_assign(page_tables.uncollectable, page, page + 1, is_there);
}

/* A free block's bitmaps are all clear. */
static struct block *format(size_t page, size_t pages, unsigned kind, size_t bytes) {
  struct block *block = &heap.blocks[page];
  bool is_small = bytes <= LARGEST_CELL_BYTES;
  block->bytes = bytes;
  block->inverse = is_small ? UINT32_MAX / (uint32_t)bytes + 1 : 0;
  block->pages = (uint32_t)pages;
  block->scan_words = kind_scan_words(kind, bytes);
  block->kind = (uint8_t)kind;
  block->listed = 0;
  /* Release pairs with cell_within. */
  atomic_store_explicit(&block->form, is_small ? BLOCK_SMALL : BLOCK_LARGE, memory_order_release);
  for (size_t i = 1; i < pages; i++) {
    block[i].pages = (uint32_t)i;
    atomic_store_explicit(&block[i].form, BLOCK_TAIL, memory_order_release);
  }
  if (UNLIKELY(kind > KIND_NORMAL)) note_kind(block, true);
  /* No marker reads these pages, so they need no trap. */
  if (is_in_cycle(page + pages - 1)) {
    pages_protect(page_of(page_start(page)), pages, ACCESS_WRITE);
    for (size_t i = 0; block->scan_words && i < pages; i++) dirty_note(page + i);
  }
  return block;
}

static void free_block(struct block *block) {
  if (UNLIKELY(block->kind > KIND_NORMAL)) note_kind(block, false);
  pool_give(block_page(block), block_pages(block));
}

/* ---- Taking ---- */

static void take(struct block *block, const uint64_t cells[BITMAP_WORDS]) {
  bool born_marked = is_in_cycle(block_page(block));
  size_t count = 0;
  for (size_t i = 0; i < BITMAP_WORDS; i++) {
    if (!cells[i]) continue;
    count += count_bits(cells[i]);
    block->taken[i] |= cells[i];
    if (!born_marked) set_white(block, i);
  }
  heap_count(&heap.taken_bytes, count * block->bytes);
  heap_count(&heap.total_bytes, count * block->bytes);
  if (UNLIKELY(kind_is_uncollectable(block->kind))) GC_non_gc_bytes += block->bytes;
}

static struct block *fresh_block(unsigned kind, unsigned size_class) {
  size_t page;
  enum pool_answer answer;
  while ((answer = pool_take(1, &page)) == POOL_AGAIN) continue;
  if (answer == POOL_REFUSED) return NULL;
  heap.blocks[page].size_class = (uint8_t)size_class;
  return format(page, 1, kind, class_bytes[size_class]);
}

/* While marking, a write to a block in use would cost a trap and a page for its copy. But a few survivors
 * keep a page for its size, so the last quarter is left to the sizes that have no other room. */
static struct block *block_with_room(unsigned kind, unsigned size_class) {
  uint32_t *list = &with_room[kind][size_class];
  bool prefers_fresh = !*list || (!heap.unswept && kind == KIND_NORMAL && heap.used < pool_limit() / 4 * 3);
  struct block *block = prefers_fresh ? fresh_block(kind, size_class) : NULL;
  if (block || !*list) return block;
  block = &heap.blocks[*list];
  *list = block->next;
  block->listed = 0;
  return block;
}

/* Keeps the lowest bit, and returns whether there were others. */
static bool keep_one(uint64_t cells[BITMAP_WORDS]) {
  size_t first = bits_next_set(cells, 0, MOST_CELLS);
  bool others = bits_next_set(cells, first + 1, MOST_CELLS) < MOST_CELLS;
  bits_assign(cells, first + 1, MOST_CELLS, false);
  return others;
}

size_t cells_take(unsigned kind, unsigned size_class, uint64_t cells[BITMAP_WORDS]) {
  spin_lock(&heap.lock);
  struct block *block = block_with_room(kind, size_class);
  if (block) {
    size_t count = PAGE_SIZE * block->inverse >> 32;
    for (size_t i = 0; i < BITMAP_WORDS; i++)
      cells[i] = count > 64 * i ? low_bits(count - 64 * i) & ~block->taken[i] : 0;
    if (UNLIKELY(kind_is_uncollectable(kind)) && keep_one(cells)) list_block(block);
    take(block, cells);
  }
  spin_unlock(&heap.lock);
  return block ? block_page(block) : 0;
}

size_t cells_take_large(unsigned kind, size_t bytes) {
  size_t page = 0;
  spin_lock(&heap.lock);
  enum pool_answer answer = pool_take(pages_for(bytes), &page);
  if (answer == POOL_TAKEN)
    take(format(page, pages_for(bytes), kind, bytes), (const uint64_t[BITMAP_WORDS]){1});
  spin_unlock(&heap.lock);
  return answer == POOL_AGAIN ? SIZE_MAX : page;
}

/* ---- GC_free ---- */

static void free_now(struct cell cell) {
  struct block *block = cell.block;
  bits_assign(block->taken, cell.index, cell.index + 1, false);
  set_white(block, cell.index / 64);
  heap_count(&heap.taken_bytes, -block->bytes);
  if (block->form == BLOCK_LARGE)
    free_block(block);
  else
    list_block(block);
}

/* In the snapshot, the object may be the only way to others that are still in use. So the sweep frees it. */
static void free_later(struct cell cell) {
  cell.block->has_freed = true;
  bits_assign(page_tables.freed[block_page(cell.block)], cell.index, cell.index + 1, true);
}

bool cell_is_freed(struct cell cell) {
  return cell.block->has_freed && bits_test(page_tables.freed[block_page(cell.block)], cell.index);
}

void GC_free(void *object) {
  if (!object) return;
  spin_lock(&heap.lock);
  struct cell cell = cell_around((uintptr_t)object);
  bool is_valid = cell_is_taken(cell) && cell.start == (uintptr_t)object && !cell_is_freed(cell);
  if (is_valid) {
    heap_count(&heap.freed_bytes, cell.block->bytes);
    if (kind_is_uncollectable(cell.block->kind)) GC_non_gc_bytes -= cell.block->bytes;
    if (is_in_cycle(block_page(cell.block)))
      free_later(cell);
    else
      free_now(cell);
  }
  spin_unlock(&heap.lock);
  if (!is_valid) misuse("GC_free: %p is not the start of an object, or has been freed already", object);
}

/* ---- Sweeping ---- */

void cells_begin_cycle(void) { heap.unswept = 0; }

/* Returns the bytes that it freed. */
static size_t sweep_block(struct block *block) {
  size_t live = 0, dead = 0;
  for (size_t i = 0; i < BITMAP_WORDS; i++) {
    if (!block->taken[i]) continue;
    uint64_t gone = atomic_load_explicit(&block->white[i], memory_order_relaxed);
    if (UNLIKELY(block->has_freed)) gone |= page_tables.freed[block_page(block)][i];
    block->taken[i] &= ~gone;
    set_white(block, i);
    dead += count_bits(gone);
    live += count_bits(block->taken[i]);
  }
  if (UNLIKELY(block->has_freed)) {
    memset(page_tables.freed[block_page(block)], 0, sizeof *page_tables.freed);
    block->has_freed = false;
  }
  if (!live && block->listed != sweeps)
    free_block(block);
  else if ((live + 1) * block->bytes <= PAGE_SIZE && block->form == BLOCK_SMALL)
    list_block(block);
  return dead * block->bytes;
}

static void sweep_pages(size_t first, size_t end) {
  pages_protect(page_of(page_start(first)), end - first, ACCESS_WRITE);
  size_t bytes = 0;
  for (struct block *block = heap.blocks + first; block < heap.blocks + end; block++) {
    enum block_form form = atomic_load_explicit(&block->form, memory_order_relaxed);
    if (form == BLOCK_SMALL || form == BLOCK_LARGE) bytes += sweep_block(block);
  }
  heap_count(&heap.taken_bytes, -bytes);
  heap_count(&heap.swept_bytes, bytes);
}

void cells_sweep(void) {
  for (size_t first = 0; first != SIZE_MAX; work_checkpoint()) {
    spin_lock(&heap.lock);
    if (!first) {
      memset(with_room, 0, sizeof with_room);
      sweeps++;
    }
    size_t end = min_size(first + SWEEP_BATCH_PAGES, heap.extent);
    sweep_pages(first, end);
    heap.unswept = first = end == heap.extent ? SIZE_MAX : end;
    spin_unlock(&heap.lock);
  }
}

/* ---- Questions about an address ---- */

void *GC_base(void *address) {
  struct cell cell = cell_around((uintptr_t)address);
  return cell_is_taken(cell) ? (void *)cell.start : NULL;
}

int GC_is_heap_ptr(const void *address) {
  size_t page = page_index((uintptr_t)address);
  return page && page < heap.extent;
}

int GC_get_kind_and_size(const void *object, size_t *bytes) {
  struct cell cell = cell_around((uintptr_t)object);
  if (!cell_is_taken(cell)) misuse("%p is not an object of the collector's, or has been freed", object);
  if (bytes) *bytes = cell.block->bytes;
  return cell.block->kind;
}

size_t GC_size(const void *object) {
  size_t bytes;
  GC_get_kind_and_size(object, &bytes);
  return bytes;
}

void *GC_is_valid_displacement(void *pointer) {
  struct cell cell = cell_around((uintptr_t)pointer);
  if (GC_is_heap_ptr(pointer) && !(cell_is_taken(cell) && is_displacement((uintptr_t)pointer - cell.start)))
    misuse("GC_is_valid_displacement: %p keeps no object alive", pointer);
  return pointer;
}

void *GC_same_obj(void *pointer, void *other) {
  if (GC_base(pointer) != GC_base(other))
    misuse("GC_same_obj: %p and %p are not in one object", pointer, other);
  return pointer;
}

/* Outside the heap, a root cannot be told from other memory. */
void *GC_is_visible(void *place) {
  if (!GC_is_heap_ptr(place)) return place;
  struct cell cell = cell_around((uintptr_t)place);
  if (!cell_is_taken(cell) || !cell.block->scan_words)
    misuse("GC_is_visible: a pointer at %p would keep nothing alive", place);
  return place;
}
