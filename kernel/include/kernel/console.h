/* The serial console, and the end of the run. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Writes the bytes as they are, with no other CPU's output among them. Not a safepoint. A fault while it
 * reads the buffer is taken before it locks, so the buffer may lie in the heap. */
void console_write(const char *bytes, size_t size);

/* Ends an unfinished line, and from now on drops what other threads write. Panics and failures
 * still print. */
void console_reserve(void);
bool console_is_reserved(void);

/* Waits for input and returns from 1 to `capacity` bytes, as they came. A safepoint: the buffer must not
 * move. */
size_t console_read(char *bytes, size_t capacity);

/* Runs the hook of <kernel/ending.h>, and ends QEMU with (status + 1) << 1 | 1, for a status from 0 to 126.
 * Elsewhere it halts the machine. */
_Noreturn void machine_exit(int status);
