/* What the machine offers a program besides the C library and the heap. */
#pragma once
#include <bellows/language.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

BELLOWS_BEGIN_

/* Exit statuses of bellows-run. A program's own result, up to 63, passes through. */
enum bellows_status {
  BELLOWS_SUCCESS = 0,
  BELLOWS_WRONG_RESULT = 1,
  BELLOWS_BAD_INPUT = 2,
  BELLOWS_OUT_OF_MEMORY = 3,
  BELLOWS_PANIC = 70,
};

/* Prints "error: " and the cause, and ends the run at once, without atexit handlers or a report. */
BELLOWS_NORETURN_ void bellows_fail(enum bellows_status status, const char *format, ...)
    __attribute__((__format__(__printf__, 2, 3)));

/* Nanoseconds since boot: monotonic, and the same on every CPU. */
uint64_t bellows_clock_ns(void);

unsigned bellows_cpus(void);

/* "kvm", "tcg", "hardware", or "linux" on the hosted back end. */
const char *bellows_accelerator(void);

/* The file given with --input, read-only and outside the heap. Without one, bytes is NULL. */
struct bellows_input {
  const char *name;
  const unsigned char *bytes;
  size_t size;
};
struct bellows_input bellows_input(void);

/* Private. The top of the thread's scoped roots; longjmp lowers it to what it was at setjmp. */
extern __thread uintptr_t bellows_scope_top;

BELLOWS_END_
