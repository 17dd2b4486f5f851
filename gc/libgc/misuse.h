#pragma once

/* Calls the program's abort function with the message, and then panics with it. */
_Noreturn void misuse(const char *format, ...) __attribute__((format(printf, 1, 2)));
