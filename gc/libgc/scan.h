/* Conservative marking. It shares the packets, the page queues and the protocol of gc/mark/grey.h, and the
 * snapshot, with the precise marker. Only the loop that reads objects is its own. */
#pragma once
#include "gc/mutator/work.h"
#include "layout.h"

void scan_start_up(void);

/* ---- For holders (grey.h), and for the coroutine ---- */

/* Leave the object that a word points to, if it is white, to some marker. They need no memory. The first is
 * for a word found in an object, and the second for a root, which may point anywhere into it. */
word_visitor scan_shade, scan_shade_root;

/* ---- For the coroutine ---- */

void scan_shade_uncollectables(void);

/* The job that marks until no grey object is left. It also takes the captured ambiguous roots. */
job_step scan_step;

/* In a pause: the first is a quicker scan_shade, and the second marks all that is grey, on this CPU. */
word_visitor scan_follow;
void scan_drain(void);

/* In a pause: visits the pointers of an object as it is now. */
void scan_visit_object(struct cell cell, word_visitor *visit, void *context);
