/* What the program's threads do for the collector.
 *
 * A pause runs the program's mark procedures, which need a thread's variables and system calls. And a program
 * with one thread trusts its links not to change between its calls to the collector. So each pause waits for
 * a *sponsor*: a thread that comes to allocate, takes the allocation lock, and lends the cycle its CPU. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

void service_start_up(void);

/* Whether GC_init has run. */
extern bool service_has_started;

/* ---- For threads. All are safepoints, and may call the program. ---- */

/* Before taking about so much of the heap: starts a cycle, pays for one or sponsors its pause, and runs the
 * finalizers that are due. stress= counts only the calls that follow real allocation. */
void service_before_growth(size_t bytes, bool counts_for_stress);

/* Calls `attempt` until it succeeds. False if it still fails after a cycle that kept no garbage. */
bool service_with_room(bool (*attempt)(void *context), void *context);

/* Warns that memory is out, and returns what the program's handler does. */
void *service_refuse(size_t bytes);

/* For collector.serve: sponsors the pause that is waiting, if one is. */
void service_sponsor(void);

/* ---- For the coroutine ---- */

enum sponsored_pause { NO_PAUSE, FIRST_PAUSE, LAST_PAUSE };

/* pause_begin and pause_end. Between them, the coroutine runs on the sponsor's thread. */
void service_begin_pause(enum sponsored_pause which, const char *name, void (*prepare)(void));
void service_end_pause(void);

/* For collector.awaits_thread. */
bool service_awaits_sponsor(void);

/* Whether a thread has asked, since the last call, for a cycle that keeps no garbage. */
bool service_take_exact_request(void);
