/* Compacting in place, in a pause, round the pages that ambiguous roots hold. It needs no free memory, so
 * under scanned roots it ends the cycles that must be exact. */
#pragma once
#include "census.h"

/* After the census and staying_search_in_pause, with the dead pages freed. Leaves every page old, and returns
 * how many words have moved. The space may be shorter; the caller frees the cycle's tables, and then calls
 * dormant_resettle. */
size_t slide_all(void);
