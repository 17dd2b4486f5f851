/* Weak slots. Markers skip them and list the objects that hold them; after marking, the dead ones are
 * cleared. */
#pragma once
#include "markbits.h"

/* Both in a pause. */
void weak_begin_marking(void);
void weak_end_marking(void);

/* For a marker that has met a weak array. */
void weak_discover(word_t *object);

/* Clears the slots of the discovered arrays whose values fail the test. */
void weak_clear(bool (*keep)(word_t value));

/* A mutator's read of a weak slot. While marking runs, it marks the target; afterwards, a dead one
 * is NULL. */
word_t weak_read(const word_t *slot);

/* ---- Lists of heap objects, linked by a word of each that only markers use ---- */

/* The word through the mapping of all frames, which is writable while the heap is protected. */
_Atomic word_t *heap_alias(const word_t *word);

/* Ends a list, so that a link of 0 means "on no list". */
enum { LIST_END = 1 };

/* Pushes the object unless it is on a list already. Markers may push at the same time. */
void list_push_once(_Atomic word_t *head, const void *object, const word_t *link);
