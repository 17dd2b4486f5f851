/* The pages with pointers that have been written since Mark Start, or since they were last cleaned. A pointer
 * that the program has read from a disappearing link can only have gone there, or to a root. */
#pragma once
#include <stddef.h>

/* After the page has become writable. Safe in a trap. */
void dirty_note(size_t page);

/* For the coroutine, while no cycle marks. */
void dirty_forget(void);

size_t dirty_count(void);

/* While the program runs: write-protects the dirty pages again, and shades what their marked cells point to.
 * Returns how many there were. */
size_t dirty_clean(void);

/* In a pause: only shades. */
void dirty_rescan(void);
