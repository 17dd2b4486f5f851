/* Cycle collection by trial deletion. */
#pragma once

/* Candidates are to wait this many epochs. Returns the more_sets that this takes. */
unsigned trial_start(unsigned epochs);

/* These two follow counts_release, and free nothing once a log has overflowed. */

/* From the candidates whose wait is over. This epoch's begin theirs. */
void trial_delete_mature(void);

/* From all candidates, which leaves no garbage of the view unless a count is stuck. */
void trial_delete_all(void);
