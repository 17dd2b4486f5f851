/* Taking cells, freeing them and sweeping. None of these is a safepoint. */
#pragma once
#include "blocks.h"

extern const uint16_t class_bytes[SIZE_CLASSES];

/* For up to LARGEST_CELL_BYTES. */
unsigned size_class_for(size_t bytes);

/* Takes the free cells of one block, or just one of them if the kind is uncollectable, and sets their bits in
 * `cells`. Returns the page, or 0 if there is no room. Nothing is zeroed. */
size_t cells_take(unsigned kind, unsigned size_class, uint64_t cells[BITMAP_WORDS]);

/* The same for a large object, but it may return SIZE_MAX to be called again after a safepoint. */
size_t cells_take_large(unsigned kind, size_t bytes);

/* Under heap.lock, or in a pause: whether GC_free has left a taken cell to the sweep. */
bool cell_is_freed(struct cell cell);

/* How many pages hold objects of the client's kinds. */
size_t cells_client_pages(void);

/* In the pause that begins a cycle. */
void cells_begin_cycle(void);

/* For the coroutine: frees the white cells, makes the others white, and lifts the write protection. */
void cells_sweep(void);
