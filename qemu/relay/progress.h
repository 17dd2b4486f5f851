/* A line on standard error that shows a silent run is alive. It appears only on a terminal. */
#pragma once
#include <stdbool.h>

/* Draws or updates the line. The caller knows that the cursor is at the start of an empty line. */
void progress_show(const char *program, unsigned seconds, bool booted);

/* Must precede any other output. */
void progress_erase(void);
