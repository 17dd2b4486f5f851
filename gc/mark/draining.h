/* Following the threads that drain the finalizer queue. What is in it, or in their hands, is garbage that no
 * cycle can free until they have moved on. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- From finalizer.c ---- */

void draining_note_registered(void);
void draining_note_queued(size_t count);

/* This thread has finished with its last object, if any, and has asked for the next. */
void draining_note_call(bool took_one);

/* ---- For a thread that is short of memory ---- */

/* Whether this thread has ever asked the queue for an object. */
bool draining_is_my_job(void);

/* Whether it has taken one, and has not asked again. */
bool draining_holds_object(void);

/* Rises whenever an object is taken or finished with. */
uint64_t draining_steps(void);

/* Safepoint: sleeps while other threads have objects to finalize. It stops at `enough_ns` if they have made a
 * step, and otherwise after a second. Threads that let that second pass are not awaited until they move. */
void draining_await(uint64_t enough_ns);

/* A few frames are kept back, so that finalizers can allocate in a heap that their objects fill. Returns them
 * to the budget; false if there were none. */
bool draining_release_reserve(void);

/* False while this thread must leave free memory to finalizers, whose reserve cannot be made whole yet. */
bool draining_allows_allocation(void);
