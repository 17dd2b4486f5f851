/* Index-Compact as the young collector, on one CPU. */
#pragma once
#include "minor.h"

void sliding_start_up(void);

/* As mark_observer. */
void sliding_list_object(word_t *object, struct part part);

/* After marking. Leaves nothing marked, unless it returns false: then the heap had no room for the index or
 * for an object that must be tenured, and nothing has moved. */
bool sliding_move(const struct minor_rules *given, struct survivors *result);
