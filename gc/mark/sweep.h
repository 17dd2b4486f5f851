/* Sweeping the objects that never move. All of this is for the cycle's coroutine. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* After marking: frees the unmarked cells, and the pages and spans that they leave empty. */
void pinned_sweep(void);

/* What the last sweep left: the marked cells, and the rest of their pages. */
size_t pinned_live_bytes(void);
size_t pinned_slack_bytes(void);

/* Whether a sweep has released pages since the last pinned_trim. */
bool pinned_spans_were_swept(void);

/* For the end of a cycle: frees the page tables and addresses of the swept spans. */
void pinned_trim(void);
