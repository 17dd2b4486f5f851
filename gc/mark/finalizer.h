/* Finalizers. Each registration is a record in the heap, on one of three lists that hang from the collector's
 * own roots. The cycle calls these in order after marking, while mutators run. */
#pragma once
#include <stdbool.h>

/* Takes aside the records of unmarked objects; false if there is none. */
bool finalizers_find_due(void);

/* Shades those objects. */
void finalizers_revive_due(void);

/* Once they have been marked from, queues them for the program. */
void finalizers_deliver_due(void);
