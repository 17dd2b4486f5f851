/* Waiting for memory, and deciding that there is none. */
#pragma once
#include <stdbool.h>

/* Safepoint: calls `attempt`, which asks the budget for memory, until it succeeds. False if it still fails
 * after an exact cycle during which no other thread could take any, and finalizers have had their time. Also
 * false if such a cycle leaves overhead_limit= exceeded. */
bool cycle_make_room(bool (*attempt)(void *context), void *context);

/* Whether threads are queueing there. Memory that is free is then theirs. */
bool cycle_has_waiters(void);

/* Whether overhead_limit= was the cause of this thread's last refusal. */
bool room_was_refused_for_overhead(void);
