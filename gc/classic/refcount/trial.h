/* Cycle collection by trial deletion. Both follow counts_release, and free nothing once a log has overflowed.
 */
#pragma once

/* From the candidates that have waited an epoch. This epoch's wait in turn. */
void trial_delete_mature(void);

/* From all candidates, which leaves no garbage of the view. */
void trial_delete_all(void);
