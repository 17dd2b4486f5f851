/* Frozen with the programs that include it, which therefore share nothing with other tests. */
#pragma once
#include <stdio.h>

static int checks, failures;

#define CHECK(condition) check(!!(condition), __LINE__)

static void check(int holds, int line) {
  checks++;
  if (holds) return;
  failures++;
  printf("line %d failed\n", line);
}

static int verdict(void) {
  printf("%d checks, %d failed\n", checks, failures);
  return failures > 0;
}
