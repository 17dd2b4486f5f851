/* Marking from ambiguous roots. Every object that can be parsed at Mark Start is sound, even a dead one: the
 * cycles before have fixed it, swept it or overwritten it. So a word that only looks like a pointer keeps
 * some garbage, and does no other harm. */
#pragma once
#include "marker.h"

/* In the pause that begins marking, once it is known which pages are condemned. */
void scanned_capture(void);

/* Adds the objects behind some of the captured words to a marker's stack. False if none was left. */
bool scanned_mark_some(struct marker *marker);
bool scanned_words_wait(void);

/* Safepoint, before a weak object is made. A pointer to it would otherwise be one past the end of the object
 * before, which is often its target. */
void scanned_leave_gap(void);
