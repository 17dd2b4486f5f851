/* Ephemerons. One whose key is unmarked when a marker meets it is put aside. When other work has run out, a
 * single marker files each under its key's block, and looks there for every object it marks. So a chain of
 * them resolves in linear time, and marking without them pays nothing. */
#pragma once
#include "marker.h"

void ephemeron_discover(struct marker *marker, word_t *object);

/* Whether some have been put aside and not yet filed. */
bool ephemerons_await_resolution(void);

/* For the single marker: files a few; false if there was none. */
bool ephemerons_resolve_some(struct marker *marker);

/* For the single marker: `key` has been marked. */
void ephemerons_wake(struct marker *marker, const word_t *key);

/* After marking: clears those whose keys stayed unmarked. */
void ephemerons_break_unresolved(void);
