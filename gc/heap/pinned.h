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
  size_t cell, new_pages;
};
struct cell_request pinned_request(bool pointers, size_t bytes);

/* The pages that a new span for it would take, or that pinned_take_new_span has mapped. */
size_t pinned_span_pages(const struct cell_request *request);

/* Makes a taken cell valid, once it holds an object, and returns that. */
void *pinned_publish(const struct cell_request *request);

/* The non-moving object that holds an address, or NULL. */
void *pinned_object_around(uintptr_t address);

/* Whether an object has been published since the last sweep began. */
bool pinned_has_young_cells(void);

/* In a pause: whether new objects are born marked. */
void pinned_allocate_marked(bool marked);

/* ---- Under spans_lock ---- */

bool pinned_has_listed_cell(const struct cell_request *request);
bool pinned_take_listed_cell(struct cell_request *request);

/* Maps the absent pages of a span again, or else makes a span. False if the budget refuses. The pages of an
 * object's own span are left for the caller to map. */
bool pinned_take_new_span(struct cell_request *request);

/* After more cells of the answer's span have been taken. */
void pinned_unlist_if_full(const struct cell_request *request);

struct sweep_totals {
  size_t live_bytes, kept_bytes; /* the marked cells, and the pages that stay */
};

/* Empties the lists of spans with room. Sweeping a span lists it again. */
void pinned_begin_sweep(void);

/* Frees the unmarked cells. True if the span has pages to release, and is on no list: those in span->leaving,
 * or all if that is 0. */
bool pinned_sweep_span(struct span *span, struct sweep_totals *totals);

/* Those pages have been released: lists the span again, or destroys it. */
void pinned_pages_released(struct span *span);

/* The cells that all sweeps have freed. The cycle's coroutine needs no lock for this. */
uint64_t pinned_freed_bytes(void);
