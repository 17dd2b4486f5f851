/* A head start marks old objects between minor cycles, in steps, so that a major cycle has little left to
 * mark while the program waits for its memory. A step traces on a snapshot of its own. Writes between steps
 * can hide an object from it, so the major cycle marks from the roots as ever, and also relies on this:
 *
 *   If a marked old object points to an unmarked one that is not parked, or is weak, then the pointer's page
 *   has TAG_REVISIT or the tag of the current epoch. */
#pragma once
#include <mm/tags.h>

bool head_start_is_on(void);

/* Whether the last step ran out of objects. */
bool head_start_is_complete(void);

/* ---- For the cycle ---- */

/* In a minor cycle, after marking. Steps trace only old objects, so what leads to those from young ones must
 * be marked already: the cycle hands over each page of its survivors, with their mark bits. */
void head_start_begin(void);
void head_start_adopt(size_t page);

/* One step, pause and all, between cycles. Markers call `must_stop`. */
void head_start_step(bool (*must_stop)(void));

/* For a major cycle: in place of mark_reset; in its first pause; and after marking. */
void head_start_resume(void);
void head_start_revisit(enum page_tag written);
void head_start_finish(void);

/* Forgets all that has been marked. */
void head_start_abandon(void);

/* ---- For markers ---- */

/* A step leaves the weak objects that it meets to the major cycle. */
bool head_start_is_stepping(void);

/* Whether a step must not scan a cell, because the snapshot may hold what lay there before it. Cells are not
 * born marked in a step, and ambiguous roots or a new thread's root stack can lead to a new one. */
struct span;
bool head_start_passes_over(const struct span *span, size_t cell);

/* True from when the step must stop: markers then park the values that they hold. */
bool head_start_is_stopping(void);
void head_start_poll(void);

/* Has the marked objects of the page that holds an address scanned again. */
void head_start_note_page(uintptr_t address);

/* The address of a page to scan again, or 0. */
uintptr_t head_start_take_page(void);
bool head_start_has_pages(void);
