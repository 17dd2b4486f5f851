/* From any word to the objects that it may stand for: the one that it points at or into, and the one that
 * ends just before it. Objects have no padding, so the end of one is often the start of the next. */
#pragma once
#include "object.h"

/* Either may be NULL. Neither is a filler. */
struct located {
  word_t *around, *before;
};

/* Where the last search ended, so that one further on in the same page need not start again. Zero it first.
 */
struct locator {
  word_t *object;
};

/* For an address from the start of the moving space to its end. `may_parse` says whether a page, given by its
 * index, can be read: it must be mapped, and nobody may be allocating in it. */
struct located locate_in_moving(struct locator *locator, uintptr_t address, bool (*may_parse)(size_t page));

/* The same among the valid cells of spans, for any address. No span may be freed meanwhile. */
struct located locate_in_spans(uintptr_t address);
