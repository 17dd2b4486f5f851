/* The program's part in marking. A mark procedure reads live memory, also outside the heap, so it cannot run
 * beside the program. Mark Start therefore runs it on every object of its kind, live or not, and records the
 * pointers that it names. The markers replay the record of each such object that they reach. */
#pragma once
#include "layout.h"

void procedures_start_up(void);

/* ---- In a pause, on the sponsor's thread (service.h) ---- */

void procedures_run(struct cell cell, word_visitor *visit, void *context);

/* Pointers for which the record has no room are shaded. */
void procedures_record(void);

/* For Mark End: runs them again on the marked objects. */
void procedures_run_on_marked(word_visitor *visit, void *context);

/* Visits what GC_push_other_roots names. */
void procedures_visit_roots(word_visitor *visit, void *context);

/* ---- For markers ---- */

void procedures_replay(struct cell cell, word_visitor *visit, void *context);
