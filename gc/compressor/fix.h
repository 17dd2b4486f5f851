/* Rewriting pointers from from-space to to-space, a page at a time, through the collector's own mapping. */
#pragma once
#include "forward.h"

/* Set before the first pointer is fixed, and constant until relocation has ended. */
extern struct forwarding forwarding;

/* A page of a moving space. The object that covers its first word starts `before` words earlier; if that is
 * not 0, `first` is its shape. */
void fix_moving_page(word_t *page, size_t before, struct shape first);

/* The part of an object that lies in a page, where `object` is its start relative to that view of
 * the page. */
void fix_object_part(word_t *object, struct shape shape, struct part part);

/* Words that all may be pointers. A stale one becomes nonsense, which is as good. */
void fix_slots(word_t *slots, size_t count);
