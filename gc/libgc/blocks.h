/* The heap of -lgc. It lies in the first moving space, whose snapshot and prepaid tables it uses, but nothing
 * in it moves or has a header. Each page has a descriptor, its *block*. A small block is cut into equal
 * cells, and a large object is one cell over a run of pages.
 *
 * A cell is *white* while it is taken and not marked. Between cycles every taken cell is white. A cell that
 * is taken during a cycle is not, so it is born marked, and a marker's one test passes over free cells too.
 */
#pragma once
#include "gc/heap/bits.h"
#include "gc/heap/space.h"
#include <kernel/spinlock.h>

#define HEAP_BASE SLOT_ADDRESS(SLOT_MOVING)

enum {
  GRANULE_BYTES = 16,
  LARGEST_CELL_BYTES = PAGE_SIZE / 2,
  MOST_CELLS = PAGE_SIZE / GRANULE_BYTES,
  BITMAP_WORDS = MOST_CELLS / 64,
  SIZE_CLASSES = 33,
  SCAN_BY_LAYOUT = UINT16_MAX,
};

enum block_form { BLOCK_FREE, BLOCK_SMALL, BLOCK_LARGE, BLOCK_TAIL };

struct block {
  /* The markers' during a cycle, and otherwise under heap.lock. A deferred cell is white, and waits for a
   * marker to visit its page. */
  _Atomic uint64_t white[BITMAP_WORDS], deferred[BITMAP_WORDS];

  /* Set before `form`, and then fixed until the block is freed. */
  size_t bytes;        /* of a cell */
  uint32_t inverse;    /* 2^32 / bytes, rounded up */
  uint32_t pages;      /* of a large object; in a tail, how far back the object starts */
  uint16_t scan_words; /* how many words of a cell, from its first, may be pointers; or SCAN_BY_LAYOUT */
  uint8_t kind, size_class;
  _Atomic uint8_t form;

  /* Under heap.lock. */
  bool has_freed;  /* GC_free has put off some of its cells */
  uint32_t listed; /* the sweep after which it was put on a list of blocks with room; 0 if it is on none */
  uint32_t next;   /* on that list */
  uint64_t taken[BITMAP_WORDS];
};
_Static_assert(sizeof(struct block) == 128, "each page has prepaid 186 bytes for all its tables");

struct heap {
  /* Over taking and freeing pages and cells. Its holder touches no object. Taken after registries_lock. */
  struct spinlock lock;
  struct block *blocks;

  /* The pages from here on belong to the cycle in progress; SIZE_MAX between cycles. */
  _Atomic size_t unswept;

  /* Written under the lock, in pages. Page 0 is never used. */
  _Atomic size_t extent, mapped, used;
  /* The same, in bytes: in taken cells now; ever taken; ever given to GC_free; ever swept. */
  _Atomic size_t taken_bytes, total_bytes, freed_bytes, swept_bytes;
};
extern struct heap heap;

/* For the holder of heap.lock. */
static inline void heap_count(_Atomic size_t *figure, size_t change) {
  atomic_store_explicit(figure, atomic_load_explicit(figure, memory_order_relaxed) + change,
                        memory_order_relaxed);
}

static inline size_t page_index(uintptr_t address) { return (address - HEAP_BASE) / PAGE_SIZE; }
static inline uintptr_t page_start(size_t page) { return HEAP_BASE + page * PAGE_SIZE; }
static inline size_t block_page(const struct block *block) { return (size_t)(block - heap.blocks); }

struct cell {
  struct block *block; /* NULL for none */
  size_t index;
  uintptr_t start;
};

/* The cell around an address in the first `pages` pages. It may be free, or the waste at a page's end. */
ALWAYS_INLINE struct cell cell_within(uintptr_t address, size_t pages) {
  size_t page = page_index(address);
  if (page >= pages) return (struct cell){0};
  struct block *block = &heap.blocks[page];
  enum block_form form = block->form; /* pairs with the store that follows the other fields */
  if (LIKELY(form == BLOCK_SMALL)) {
    size_t index = address % PAGE_SIZE * block->inverse >> 32;
    return (struct cell){block, index, page_start(page) + index * block->bytes};
  }
  if (form == BLOCK_TAIL) block = &heap.blocks[page -= block->pages];
  if (form == BLOCK_FREE || address - page_start(page) >= block->bytes) return (struct cell){0};
  return (struct cell){block, 0, page_start(page)};
}

ALWAYS_INLINE struct cell cell_around(uintptr_t address) { return cell_within(address, heap.extent); }

ALWAYS_INLINE struct cell cell_of_block(struct block *block, size_t index) {
  return (struct cell){block, index, page_start(block_page(block)) + index * block->bytes};
}

ALWAYS_INLINE bool cell_is_taken(struct cell cell) {
  return cell.block && bits_test(cell.block->taken, cell.index);
}

ALWAYS_INLINE bool cell_is_white(struct cell cell) {
  return cell.block && cell.block->white[cell.index / 64] >> cell.index % 64 & 1;
}

/* After marking: whether an address lies in the heap, but in no object that survives. */
static inline bool address_is_dead(uintptr_t address) {
  struct cell cell = cell_around(address);
  return page_index(address) < heap.extent && (!cell_is_taken(cell) || cell_is_white(cell));
}
