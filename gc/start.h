/* Starting the heap. */
#pragma once

/* Called once, on the main thread, after mm and the options and before main. */
void gc_start(void);
