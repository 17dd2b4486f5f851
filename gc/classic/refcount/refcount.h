#pragma once

/* For another collector that counts: ends the run with status 2 if a key of collector=refcount was given. */
void refcount_refuse_keys(void);
