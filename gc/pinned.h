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
