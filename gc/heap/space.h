/* The moving space: a run of pages from the base of a top-level slot, which grows at its top. */
#pragma once
#include "object.h"
#include "side_table.h"
#include <mm/pages.h>

/* In page_start: the page holds no object. */
enum { PAGE_UNUSED = UINT16_MAX };

struct space {
  size_t slot;
  uintptr_t base;
  _Atomic size_t pages;
  /* For each page, how many words before its start the object that covers its first word begins. Objects
   * follow one another from there to the page's end, or to a zero header. */
  uint16_t *page_start;
  struct side_table *page_start_table;
};

/* The space that mutators see. Changes, other than by growing, only in a pause. */
extern struct space moving;

/* Where pages below the top may lack a frame, the space can be `stretch` times as long as the heap is large.
 */
void space_start(size_t stretch);

/* The most pages that a space, and so a table over it, can have. */
size_t space_max_pages(void);

/* The moving space's pages now, plus a margin for what mutators allocate while a pause is called. Tables that
 * are mapped this far before a pause leave it nothing to map. */
size_t space_pages_with_margin(void);

/* Adds pages, not zeroed, and returns their address; 0 if the budget refuses. */
uintptr_t space_grow(size_t pages);

/* The same, but the pages are only paid for: the caller maps them. */
uintptr_t space_extend(size_t pages);

/* An empty space in the slot whose turn is next. */
struct space space_next(void);

static inline size_t space_page_index(const struct space *space, uintptr_t address) {
  return (address - space->base) / PAGE_SIZE;
}

static inline page_t space_page(const struct space *space, size_t index) {
  return page_after(page_of(space->base), index);
}

/* Visits every object of the moving space, live or dead, that has a word in the page. */
ALWAYS_INLINE void each_object_in_page(size_t index, void (*visit)(word_t *object, void *context),
                                       void *context) {
  if (moving.page_start[index] == PAGE_UNUSED) return;
  word_t *page = (word_t *)moving.base + index * PAGE_WORDS;
  for (word_t *object = page - moving.page_start[index]; object < page + PAGE_WORDS && load_word(object);
       object += shape_words(shape_of(object)))
    visit(object, context);
}
