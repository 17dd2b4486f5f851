/* verify=1 for this heap. Without the key these do nothing. A stale word on a stack may point to any dead
 * object, so a look at the roots after marking would raise false alarms. Instead, a second and simpler marker
 * runs in the first pause, and the real one must reach all that it did. */
#pragma once

/* In the first pause, once the ambiguous roots are captured. */
void audit_begin(void);

/* When marking on the snapshot has ended. */
void audit_marks(void);

/* In the pause that ends marking, last of all: no marked object points to a white one. */
void audit_closure(void);

/* After the sweep: the blocks agree with each other and with the counts. */
void audit_blocks(void);
