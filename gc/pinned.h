/* Allocating and sweeping the objects that never move: pinned ones and large ones. */
#pragma once
#include "span.h"

/* Safepoint. NULL if a whole cycle cannot make room. */
void *pinned_allocate(struct shape shape, size_t bytes);

/* The non-moving object that holds an address, or NULL. */
void *pinned_object_around(uintptr_t address);

/* In a pause: whether new objects are born marked. */
void pinned_allocate_marked(bool marked);

/* For the cycle, after marking: frees the unmarked cells, and the spans that they leave empty. */
void pinned_sweep(void);

/* What the last sweep left: the marked cells, and the rest of their spans. */
size_t pinned_live_bytes(void);
size_t pinned_slack_bytes(void);

/* For the end of a cycle: frees the page tables and addresses of the swept spans. */
void pinned_trim(void);

/* ---- For a collector that keeps all its objects in spans ---- */

/* PINNED_CLASSES for an object that gets pages of its own. */
enum { PINNED_CLASSES = 13 };
size_t pinned_size_class(size_t bytes);

/* Cells of one span that are taken, but not valid. */
struct cell_batch {
  struct span *span;
  uint64_t cells[CELL_WORDS];
};

/* Safepoint. Takes all the free cells of a shared span. False if a whole cycle cannot make room. */
bool pinned_take_batch(bool pointers, size_t bytes, struct cell_batch *batch);

/* Empties a batch. Its cells may stay unused until the next sweep. */
void pinned_return_batch(struct cell_batch *batch);

/* pinned_allocate shows the observer each object before its cell is valid. */
void pinned_observe_births(void (*observer)(struct span *span, size_t cell));
