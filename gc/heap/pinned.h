/* The cells of objects that never move, pinned ones and large ones: their sizes, and the spans with room. */
#pragma once
#include "span.h"

/* PINNED_CLASSES for an object that gets pages of its own. */
enum { PINNED_CLASSES = 13 };
size_t pinned_size_class(size_t bytes);

struct cell_request {
  bool pointers;
  size_t bytes, size_class;
  /* The answer. */
  struct span *span;
  size_t cell;
};
struct cell_request pinned_request(bool pointers, size_t bytes);

/* The pages that a new span for it would take. */
size_t pinned_span_pages(const struct cell_request *request);

/* Makes a taken cell valid, once it holds an object, and returns that. */
void *pinned_publish(const struct cell_request *request);

/* The non-moving object that holds an address, or NULL. */
void *pinned_object_around(uintptr_t address);

/* In a pause: whether new objects are born marked. */
void pinned_allocate_marked(bool marked);

/* ---- Under spans_lock ---- */

bool pinned_has_listed_cell(const struct cell_request *request);
bool pinned_take_listed_cell(struct cell_request *request);

/* False if the budget refuses. The pages of an object's own span are left for the caller to map. */
bool pinned_take_new_span(struct cell_request *request);

/* After more cells of the answer's span have been taken. */
void pinned_unlist_if_full(const struct cell_request *request);

struct sweep_totals {
  size_t live_bytes, kept_bytes; /* the marked cells, and the spans that stay */
};

/* Empties the lists of spans with room. Sweeping a span lists it again. */
void pinned_begin_sweep(void);

/* Frees the unmarked cells. True if the span is left empty, and on no list. */
bool pinned_sweep_span(struct span *span, struct sweep_totals *totals);
