/* The console, for the rest of the kernel. */
#pragma once
#include <stdbool.h>

void serial_start(void);
void serial_print(const char *text);
void serial_end_line(void);

/* Ends the run with an error in three parts. It needs no start-up, no C library and no zeroed variable. */
_Noreturn void serial_fail_early(int status, const char *before, const char *middle, const char *after);

/* Prints the text on a line of its own, unless the console is in use. Safe in an interrupt. */
bool serial_try_line(const char *text);

/* Keeps the console for this CPU until the run ends, unless another CPU is writing. */
bool serial_try_seize(void);
bool serial_is_writer(void);

/* Returns when the last byte has left. */
void serial_drain(void);
