/* The log, the trace and the report that end a run. */
#pragma once

/* Once, on the main thread, when the collector has been chosen. Arranges for them at exit. */
void report_start_up(void);
