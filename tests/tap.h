/* The Test Anything Protocol, for test images and hosted tests.
 *
 *   int main(void) {
 *     tap_ok(list != NULL, "a list of %d nodes survives a cycle", 10);
 *     tap_equal(length(list), 10, "it keeps its length");
 *     return tap_done();
 *   }
 *
 * The plan comes last, so a program that stops early fails. Call these from one thread at a time. */
#pragma once
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static unsigned tap_count, tap_failures;

/* Each check returns whether it held. Its last arguments name the behaviour, as for printf. */
#define tap_ok(condition, ...) tap_check_ok(__FILE__, __LINE__, (condition), __VA_ARGS__)
#define tap_equal(actual, expected, ...)                                                                     \
  tap_check_equal(__FILE__, __LINE__, (uint64_t)(actual), (uint64_t)(expected), __VA_ARGS__)
#define tap_text(actual, expected, ...) tap_check_text(__FILE__, __LINE__, (actual), (expected), __VA_ARGS__)

static inline void tap_line(const char *file, int line, bool held, const char *format, va_list arguments) {
  char name[256];
  vsnprintf(name, sizeof name, format, arguments);
  printf("%s %u - %s\n", held ? "ok" : "not ok", ++tap_count, name);
  if (!held) {
    tap_failures++;
    printf("# at %s:%d\n", file, line);
  }
  fflush(stdout);
}

__attribute__((format(printf, 4, 5))) static inline bool tap_check_ok(const char *file, int line, bool held,
                                                                      const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  tap_line(file, line, held, format, arguments);
  va_end(arguments);
  return held;
}

__attribute__((format(printf, 5, 6))) static inline bool
tap_check_equal(const char *file, int line, uint64_t actual, uint64_t expected, const char *format, ...) {
  bool held = actual == expected;
  va_list arguments;
  va_start(arguments, format);
  tap_line(file, line, held, format, arguments);
  va_end(arguments);
  if (!held)
    printf("# got %ld (0x%lx), expected %ld (0x%lx)\n", (long)actual, actual, (long)expected, expected);
  return held;
}

__attribute__((format(printf, 5, 6))) static inline bool tap_check_text(const char *file, int line,
                                                                        const char *actual,
                                                                        const char *expected,
                                                                        const char *format, ...) {
  bool held = actual && strcmp(actual, expected) == 0;
  va_list arguments;
  va_start(arguments, format);
  tap_line(file, line, held, format, arguments);
  va_end(arguments);
  if (!held) printf("# got \"%s\", expected \"%s\"\n", actual ? actual : "(null)", expected);
  return held;
}

/* Prints the plan, and returns the status for main. */
static inline int tap_done(void) {
  printf("1..%u\n", tap_count);
  fflush(stdout);
  return tap_failures != 0;
}
