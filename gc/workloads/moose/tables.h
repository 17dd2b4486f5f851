/* The two hash tables that live in the heap while a model loads. */
#pragma once
#include "model.h"

/* Maps an id to an element's position in the model. */
struct mse_ids;
#define MSE_NO_ELEMENT UINT32_MAX

/* Safepoint. Makes room for all the ids of the survey. */
struct mse_ids *mse_ids_new(const struct mse_survey *survey);

/* False, and no change, if the id is taken. */
bool mse_ids_add(struct mse_ids *ids, struct mse_integer id, uint32_t position);
uint32_t mse_ids_find(struct mse_ids *ids, struct mse_integer id);

/* Gives equal names one object. */
struct mse_symbols {
  struct gc_array **slots; /* a root, at first NULL */
  size_t count;
};

/* Safepoint. */
struct mse_text *mse_intern(struct mse_symbols *symbols, struct mse_word word);
