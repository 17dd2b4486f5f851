/* The stress test with scanned roots. Its own roots are plain variables, it has no polls, and threads are
 * stopped at instructions that the seed picks. */
#define BELLOWS_SCANNED_ROOTS
#include "stress.c" /* NOLINT(bugprone-suspicious-include) */
