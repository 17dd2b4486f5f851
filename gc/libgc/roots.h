/* The roots that gc/mutator/ambiguous.h does not cover. */
#pragma once
#include "layout.h"

/* In a pause, on the sponsor's thread: visits the added ranges that lie in the heap, and what
 * GC_push_other_roots names. */
void other_roots_visit(word_visitor *visit, void *context);
