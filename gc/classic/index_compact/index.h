/* The index of live objects: their word numbers, in the order of marking until it is sorted. Each object pays
 * for an entry when it is allocated, so the index never lacks room. */
#pragma once
#include "gc/classic/stopped/prefix.h"

struct index {
  size_t *entries;
  _Atomic size_t count;
};
extern struct index live_index;

void index_start_up(void);

/* As collector.allocate. */
void *index_allocate(struct shape shape, size_t bytes);

/* For markers, which may call it at the same time, but once for each object. */
void index_add(size_t object);

/* Sorts word numbers of the marked space. */
void index_sort(size_t *entries, size_t count);

/* In the pause: frees the index, and gives back what the dead objects paid. */
void index_discard(size_t live_objects);
