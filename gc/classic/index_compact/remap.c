#include "remap.h"
#include "gc/heap/space.h"
#include <kernel/panic.h>
#include <mm/tlb.h>

enum { BATCH_PAGES = 512 }; /* for each shootdown */

static void hide(size_t first, size_t count, frame_t *frames) {
  for (size_t i = 0; i < count; i++) frames[i] = page_frame(space_page(&moving, first + i));
  pages_protect(space_page(&moving, first), count, ACCESS_NONE);
}

static void map(size_t first, size_t count, const frame_t *frames) {
  if (!pages_map(space_page(&moving, first), frames, count)) panic("a page table of the heap is missing");
}

void remap_pages(size_t to, size_t from, size_t count) {
  for (size_t batch; count; count -= batch, to += batch, from += batch) {
    frame_t live[BATCH_PAGES], displaced[BATCH_PAGES];
    batch = min_size(count, BATCH_PAGES);
    size_t displaced_count = min_size(batch, from - to);
    hide(from, batch, live);
    hide(to, displaced_count, displaced);
    tlb_shootdown();
    pages_release(space_page(&moving, from), batch, NULL);
    pages_release(space_page(&moving, to), displaced_count, NULL);
    map(to, batch, live);
    map(from + batch - displaced_count, displaced_count, displaced);
  }
}
