/* Finding out which pages have been written, in memory that anybody may write at any time: stacks,
 * thread-local and static data. A *clean* page has lent its write bit to the watch. The trap that gives it
 * back takes no lock and no frame, so it may interrupt any code, handlers included. Bare metal only. */
#pragma once
#include <mm/pages.h>

/* The observer runs in each such trap, and may write only the library's static data. */
void watch_start(void (*observer)(void));

/* Makes a page clean, which holds after a shootdown. Returns whether it already was. */
bool watch_clean(page_t page);

/* A page without a frame counts as clean. One that is clean after the shootdown is reported when it is next
 * written. */
struct watched_page {
  frame_t frame;
  bool clean;
};
struct watched_page watch_look(page_t page);

/* Reports the pages that have stopped being clean since the last call, and perhaps others. False if there
 * were too many: the caller then looks at all of its own, after a shootdown. One CPU at a time may call it.
 */
bool watch_report(void (*written)(page_t page));

/* Follows each mapping of pages that may be watched, and each change of their access, in a trap too. */
void watch_note_edit(page_t first, size_t count);
