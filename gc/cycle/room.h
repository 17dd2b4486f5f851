/* Waiting for memory, and deciding that there is none. */
#pragma once
#include <stdbool.h>

/* Safepoint: calls `attempt`, which asks the budget for memory, until it succeeds. False if it still fails
 * after an exact cycle during which no other thread could take any. */
bool cycle_make_room(bool (*attempt)(void *context), void *context);

/* Whether threads are queueing there. Memory that is free is then theirs. */
bool cycle_has_waiters(void);
