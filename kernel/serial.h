/* The console, for the rest of the kernel. */
#pragma once

void serial_start(void);
void serial_print(const char *text);

/* Keeps the console for this CPU until the run ends, with interrupts off, and ends any unfinished line. */
void serial_seize(void);
