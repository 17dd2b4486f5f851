/* Noticing that collection takes nearly all the time and gains nearly nothing. */
#pragma once
#include "gc/events/events.h"

/* For the end of a cycle, before any thread learns of it. `is_step` says that it was minor, or lay between a
 * waiter's first cycle and its exact one; those are not counted, or one wait could look like a leak. */
void overhead_note_cycle(const struct cycle_summary *summary, const char *cause, uint64_t start_ns,
                         bool is_step);

/* Whether overhead_limit= forbids allocation. That lasts until a cycle gains, or until overhead_forgive. */
bool overhead_is_exceeded(void);

/* An allocation has been refused, so the count of cycles starts again. Returns whether the limit was
 * exceeded.
 */
bool overhead_forgive(void);

/* For messages: why the limit is exceeded, as a clause. */
enum { OVERHEAD_TEXT_BYTES = 128 };
void overhead_describe(char *text, size_t capacity);
