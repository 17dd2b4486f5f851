/* Page faults in the collector's slots. */
#pragma once

void traps_start(void);
