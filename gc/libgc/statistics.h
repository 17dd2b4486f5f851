#pragma once

/* For the coroutine: marking has ended, and the links have been cleared. */
void statistics_count_cycle(void);
