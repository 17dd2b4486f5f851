/* The members of the printf family that come down to vfprintf or vsnprintf. */
#include <kernel/thread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int vprintf(const char *restrict format, va_list arguments) { return vfprintf(stdout, format, arguments); }

int vsprintf(char *restrict to, const char *restrict format, va_list arguments) {
  return vsnprintf(to, PTRDIFF_MAX, format, arguments);
}

int vasprintf(char **restrict to, const char *restrict format, va_list arguments) {
  va_list trial;
  va_copy(trial, arguments);
  int length = vsnprintf(NULL, 0, format, trial);
  va_end(trial);
  *to = length < 0 ? NULL : malloc((size_t)length + 1);
  return *to ? vsnprintf(*to, (size_t)length + 1, format, arguments) : -1;
}

int printf(const char *restrict format, ...) {
  PREEMPTION_POINT();
  va_list arguments;
  va_start(arguments, format);
  int length = vprintf(format, arguments);
  va_end(arguments);
  return length;
}

int fprintf(FILE *restrict file, const char *restrict format, ...) {
  PREEMPTION_POINT();
  va_list arguments;
  va_start(arguments, format);
  int length = vfprintf(file, format, arguments);
  va_end(arguments);
  return length;
}

int sprintf(char *restrict to, const char *restrict format, ...) {
  PREEMPTION_POINT();
  va_list arguments;
  va_start(arguments, format);
  int length = vsprintf(to, format, arguments);
  va_end(arguments);
  return length;
}

int snprintf(char *restrict to, size_t size, const char *restrict format, ...) {
  PREEMPTION_POINT();
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(to, size, format, arguments);
  va_end(arguments);
  return length;
}

int asprintf(char **restrict to, const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vasprintf(to, format, arguments);
  va_end(arguments);
  return length;
}
