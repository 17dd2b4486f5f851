/* The ways in which a program ends. */
#include "file.h"
#include <assert.h>
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <stdlib.h>

enum { MAX_HANDLERS = 256, MAX_STATUS = 63 };

typedef void exit_handler(void);

static struct {
  struct spinlock lock;
  size_t count;
  exit_handler *stack[MAX_HANDLERS];
} handlers;

int atexit(void (*handler)(void)) {
  spin_lock(&handlers.lock);
  bool fits = handlers.count < MAX_HANDLERS;
  if (fits) handlers.stack[handlers.count++] = handler;
  spin_unlock(&handlers.lock);
  return fits ? 0 : -1;
}

static exit_handler *pop_handler(void) {
  spin_lock(&handlers.lock);
  exit_handler *handler = handlers.count ? handlers.stack[--handlers.count] : NULL;
  spin_unlock(&handlers.lock);
  return handler;
}

/* Higher statuses are the runner's, for panics and time-outs. */
static int passable(int status) {
  if (status >= 0 && status <= MAX_STATUS) return status;
  bellows_end_line();
  fprintf(stderr, "error: the program's result, %d, is outside 0 to %d; exiting with 1\n", status,
          MAX_STATUS);
  return BELLOWS_WRONG_RESULT;
}

void exit(int status) {
  /* Both before the handlers, because the report is one of them and must be the last line. */
  output_flush_all();
  status = passable(status);
  for (exit_handler *handler; (handler = pop_handler());) handler();
  _Exit(status);
}

void _Exit(int status) {
  output_flush_all();
  machine_exit(passable(status));
}

void abort(void) {
  bellows_end_line();
  panic("abort was called");
}

void bellows_assert_failed(const char *condition, const char *file, int line, const char *function) {
  bellows_end_line();
  panic("assertion failed in %s at %s:%d: %s", function, file, line, condition);
}
