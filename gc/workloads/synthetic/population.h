/* The objects of the synthetic workload. The kind, size and content of each follow from the seed and its
 * number, so all of it can be checked without a second copy. */
#pragma once
#include <bellows/gc.h>

enum object_kind { KIND_DATA, KIND_WEAK, KIND_CLASS, KIND_METHOD, KIND_EPHEMERON, KIND_ARRAY };

struct population {
  uint64_t seed;
  size_t least_words, most_words;
  uint64_t percent[KIND_ARRAY]; /* arrays make up the rest */
  struct gc_array **objects;    /* a root */
};

/* Bytes of content, a multiple of 8. */
size_t population_size(const struct population *population, size_t number);

/* True for half of the objects. */
bool population_is_accessed(const struct population *population, size_t number);

/* Safepoints. An object refers only to itself and earlier ones, and strongly only to even ones. */
void population_create(const struct population *population, size_t number);
void population_write(const struct population *population, size_t number, unsigned version);

/* Safepoint. Returns the bytes of content read. Ends the run with status 1 if any is not that
 * of `version`. */
size_t population_read(const struct population *population, size_t number, unsigned version);
