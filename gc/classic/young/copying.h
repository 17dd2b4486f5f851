/* Emptying the young pages by copying, on one CPU. */
#pragma once
#include "minor.h"

/* After marking. Leaves marked only the cells for which the heap has no room. */
void copying_move(const struct minor_rules *given, struct survivors *result);
