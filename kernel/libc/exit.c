/* The ways in which a program ends. */
#include "cxx.h"
#include "file.h"
#include <assert.h>
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <stdlib.h>

enum { STATIC_HANDLERS = 32, MAX_STATUS = 63 };

/* Has one of the two functions. */
struct handler {
  struct handler *earlier;
  void (*plain)(void);
  destructor *destroy;
  void *object;
};

/* The first few need no malloc, so registering them cannot fail. None is freed, as the run is then ending. */
static struct {
  struct spinlock lock; /* guards `latest` */
  struct handler *latest;
  atomic_size_t count;
  struct handler first[STATIC_HANDLERS];
} handlers;

static int push_handler(struct handler wanted) {
  size_t index = atomic_fetch_add_explicit(&handlers.count, 1, memory_order_relaxed);
  struct handler *handler = index < STATIC_HANDLERS ? &handlers.first[index] : malloc(sizeof *handler);
  if (!handler) return -1;
  *handler = wanted;
  spin_lock(&handlers.lock);
  handler->earlier = handlers.latest;
  handlers.latest = handler;
  spin_unlock(&handlers.lock);
  return 0;
}

static struct handler *pop_handler(void) {
  spin_lock(&handlers.lock);
  struct handler *handler = handlers.latest;
  if (handler) handlers.latest = handler->earlier;
  spin_unlock(&handlers.lock);
  return handler;
}

int atexit(void (*handler)(void)) { return push_handler((struct handler){.plain = handler}); }

int __cxa_atexit(destructor *destroy, void *object, void *module) {
  (void)module;
  return push_handler((struct handler){.destroy = destroy, .object = object});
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
  destroy_thread_objects();
  for (struct handler *handler; (handler = pop_handler());) {
    if (handler->plain)
      handler->plain();
    else
      handler->destroy(handler->object);
  }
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
