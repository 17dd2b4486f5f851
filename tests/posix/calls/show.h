/* A program that prints what system calls return. tests/scripts/posix_same.sh compares Linux's output with
 * Bellows'. Nothing printed depends on the user, the file system or the speed of the machine. */
#pragma once
#include <errno.h>
#include <stdio.h>
#include <string.h>

static inline long show(const char *text, long result) {
  int error = errno;
  printf("%s = %ld %s\n", text, result, result == -1 ? strerrorname_np(error) : "");
  return result;
}
#define SHOW(...) show(#__VA_ARGS__, (long)(__VA_ARGS__))

/* For a result that may differ, such as an address. */
#define WORKS(...) show(#__VA_ARGS__, (long)(__VA_ARGS__) == -1 ? -1 : 0)

/* Volatile, so that the compiler does not object. */
extern void *volatile bad;
enum { PAGE = 4096 };

void try_files(void);
void try_memory(void);
void try_signals(void);
void try_threads(void);
