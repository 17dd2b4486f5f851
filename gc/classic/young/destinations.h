/* Where a minor cycle copies to: the old space, through its free lists and fresh pages, and the empty
 * survivor space, which has separate pages for each count of survivals. All of this is for its pause. */
#pragma once
#include "gc/heap/object.h"

struct destination {
  word_t *cursor, *end;
};
extern struct destination destinations[];

bool destination_renew(unsigned survivals, size_t words);

/* Room for an object that has survived so often and stays young; with 0, for one that is tenured. NULL if the
 * heap has none. */
ALWAYS_INLINE word_t *destination_take(unsigned survivals, size_t words) {
  struct destination *to = &destinations[survivals];
  if (UNLIKELY((size_t)(to->end - to->cursor) < words) && !destination_renew(survivals, words)) return NULL;
  to->cursor += words;
  return to->cursor - words;
}

/* Leaves every page that they have touched parsable. */
void destinations_close(void);
