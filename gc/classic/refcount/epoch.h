/* The steps of an epoch that do not depend on how stores reach the counts. */
#pragma once
#include "gc/cycle/collector.h"

/* In a pause: holds what the roots point to. */
void epoch_take_roots(void);

/* Whether so much has been kept since the last trace of the whole heap that another is worth its cost. */
bool epoch_trace_is_due(void);

/* In a pause of its own: empties the logs, counts everything again from the roots, and clears weak slots. */
void epoch_recount(void);

/* Gives back the taken logs, and the cells of the objects that were freed. */
void epoch_sweep(void);

/* After the last sweep. `traced` says that the whole heap was. */
void epoch_end(struct cycle *cycle, bool traced);
