/* verify=1: a check of the whole heap, which panics with what is wrong. Without the key these do nothing.
 * Both are for the cycle's coroutine. They stop the mutators themselves, unless a pause is in progress. */
#pragma once
#include <stdbool.h>

bool verify_is_on(void);

/* Between cycles: every object parses, and every pointer that can be reached leads to an object's start. */
void verify_heap(void);

/* After marking, with the dead weak slots cleared: the same, and all that can be reached is marked
 * or young. */
void verify_marks(void);

/* In the flip of a minor or major cycle: every pointer into the moved set lies in that set, or in a page that
 * is about to be hidden. */
void verify_moved_set(void);
