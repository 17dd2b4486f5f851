/* Allocating the objects that never move: pinned ones and large ones. */
#pragma once
#include "gc/heap/pinned.h"

/* Safepoint. NULL if a whole cycle cannot make room. */
void *pinned_allocate(struct shape shape, size_t bytes);

/* Safepoint. All of that but pinned_publish; false where it would return NULL. */
bool pinned_build(struct cell_request *request, struct shape shape);
