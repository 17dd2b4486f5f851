/* Tracing: what one CPU does with grey objects. */
#pragma once
#include "gc/mutator/work.h"
#include "markbits.h"

void marker_start_up(void);

/* Optional, for a comparison collector: called before a marker reads the fields in a part of an object. Each
 * live object of the moving space is seen at least once, and two markers may see one at the same time. */
extern void (*mark_observer)(word_t *object, struct part part);

/* Makes the root stacks grey work. */
void marker_take_roots(void);

/* The job that marks until no grey object is left. */
job_step marker_step;

/* Adds a value, of any kind that a pointer field may hold, to a marker's own stack. */
struct marker;
void marker_push(struct marker *marker, word_t value);
