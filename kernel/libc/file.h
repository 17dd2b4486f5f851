/* The streams behind FILE. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

enum file_kind { FILE_CONSOLE_OUT, FILE_CONSOLE_IN, FILE_INPUT, FILE_STRING };

/* Sends the unfinished lines of all threads. Once the console is reserved it sends only the caller's, since
 * the others would pass for the caller's too. */
void output_flush_all(void);

/* False, with the stream's error set, if it cannot be read. For stdin, a safepoint. */
bool file_lock(FILE *file);
void file_unlock(FILE *file);

/* getc and ungetc, for the holder of the lock. */
int file_get(FILE *file);
int file_unget(FILE *file, int byte);
