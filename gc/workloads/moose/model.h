/* A Moose model in the heap: an object for each element, attribute and string. */
#pragma once
#include "parser.h"
#include <bellows/gc.h>

/* A value is one of these tags over a 61-bit payload, or an object:
 *   struct mse_element   a reference by number, resolved
 *   struct mse_link      an element nested here, or a reference by name
 *   struct mse_text      a string, a symbol, or a number that no tag can hold
 *   struct mse_wide_id   an unresolved reference that no tag can hold */
enum mse_tag { MSE_TAG_OBJECT, MSE_TAG_INTEGER, MSE_TAG_CONSTANT, MSE_TAG_ID };
enum mse_constant { MSE_ABSENT, MSE_NIL, MSE_FALSE, MSE_TRUE };
enum { MSE_TAG_BITS = 3, MSE_PAYLOAD_BITS = 61 };

struct mse_text {
  gc_header header;
  size_t length;
  char bytes[];
};

struct mse_link {
  gc_header header;
  void *target;
};

struct mse_wide_id {
  gc_header header;
  struct mse_integer id;
};

struct mse_attribute {
  gc_header header;
  struct mse_text *name;
  void *value; /* MSE_ABSENT for none, or a struct gc_array of two or more */
};

/* The cached properties of an element. */
struct mse_cache {
  gc_header header;
  size_t length; /* the fan-in */
  uint32_t fan_out, reachable;
  struct mse_element *clients[]; /* the source of each reference to the element */
};

struct mse_element {
  gc_header header;
  size_t length;
  struct mse_text *name;
  struct mse_cache *cache;
  uint32_t unlisted_clients; /* 0 except while caches are built */
  bool duplicate_id;
  struct mse_attribute *attributes[];
};

extern const struct gc_type mse_string_type, mse_symbol_type, mse_number_type, mse_nested_type,
    mse_named_type, mse_wide_id_type, mse_attribute_type, mse_cache_type, mse_element_type;

static inline void *mse_tagged(enum mse_tag tag, uint64_t payload) {
  return (void *)(uintptr_t)(payload << MSE_TAG_BITS | tag);
}
static inline enum mse_tag mse_tag_of(const void *value) { return (uintptr_t)value % (1 << MSE_TAG_BITS); }
static inline uint64_t mse_payload(const void *value) { return (uintptr_t)value >> MSE_TAG_BITS; }

static inline bool mse_is(const void *value, const struct gc_type *type) {
  return mse_tag_of(value) == MSE_TAG_OBJECT && gc_type_of(value) == type;
}

/* A place among an element's values, from {0, 0} while attribute < length. It stays right over
 * a safepoint. */
struct mse_place {
  size_t attribute, value;
};

/* Returns the value at `place`, and moves on. */
static inline void *mse_take(struct mse_element *element, struct mse_place *place) {
  struct mse_attribute *attribute = gc_load(element, attributes[place->attribute]);
  void *value = gc_load(attribute, value);
  if (mse_is(value, &gc_array_type)) {
    struct gc_array *values = value;
    value = gc_load(values, items[place->value]);
    if (++place->value < values->length) return value;
  }
  *place = (struct mse_place){place->attribute + 1, 0};
  return value;
}

struct mse_counts {
  uint64_t elements, attributes, references, dangling, duplicate_ids, string_bytes, check;
};

/* What the text alone tells. */
struct mse_survey {
  struct mse_counts counts;            /* without dangling, duplicate_ids and check */
  uint64_t ids, least_id, greatest_id; /* the two bounds are magnitudes */
};

/* For warnings: how often something was wrong, and with which id first. */
struct mse_flaw {
  uint64_t count;
  struct mse_integer first;
};
struct mse_flaws {
  struct mse_flaw dangling, duplicate;
};

/* All of these are safepoints. A model is the array of its elements, in the order of the text. */

/* Checks the whole grammar without allocating, so that a bad file is never taken for a lack of memory. */
bool mse_survey(const struct text *text, struct mse_survey *survey, struct text_error *error);

/* The text must have passed mse_survey. */
struct gc_array *mse_load(const struct text *text, const struct mse_survey *survey, struct mse_flaws *flaws);

void mse_cache_properties(struct gc_array *model);

/* Computes the properties again, from the caches where they serve. False if a cache is wrong. */
bool mse_reuse_properties(struct gc_array *model);

/* Adds what a walk of the model and its caches finds. */
void mse_count(struct gc_array *model, struct mse_counts *counts);
