/* Choosing the regions to empty. A region is a fixed run of pages, and owns the objects that start in it. */
#pragma once
#include "gc/classic/stopped/stopped.h"

struct region {
  size_t first, end; /* in words; no live object crosses either */
  size_t live_words;
  size_t used_pages; /* those with a live word: the sweep gives the others back anyway */
  bool pinned;
};

/* The chosen regions, and where their objects go. */
struct selection {
  struct region *regions; /* at the start of marked.block_scratch */
  size_t count, live_words, used_pages, destination;
};

void regions_start_up(void);

/* As collector.allocate_pinned. */
void *regions_allocate_pinned(struct shape shape, size_t bytes);

/* After marking: takes the least occupied regions that fit in one, and maps pages for their objects. Chooses
 * none if that would free no page, or there is no memory. Also marks the pins, which the sweep must keep. */
struct selection regions_select(void);

/* After a cycle: sets memory aside for the next one's destination, if there is any. */
void regions_reserve(void);
