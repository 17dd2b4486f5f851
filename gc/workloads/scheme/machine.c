/* The value stack, and the way out for errors. */
#include "machine.h"
#include "io.h"
#include <stdarg.h>

enum {
  FIRST_STACK_SLOTS = 512, /* small, because each cycle scans the whole range */
  KEPT_STACK_SLOTS = 8192,
  MAX_STACK_SLOTS = 1 << 24,
  MAX_C_STACK_BYTES = 512 << 10,
  CULPRIT_ITEMS = 40, /* shown in a message */
};

struct machine scm;

static bool move_stack(size_t capacity, unsigned flags) {
  size_t count = scm.stack ? height() : 0;
  value *fresh = gc_root_range(capacity, flags);
  if (!fresh) return false;
  for (size_t i = 0; i < count; i++) {
    fresh[i] = scm.stack[i];
    poll_at(i);
  }
  if (scm.stack) gc_free_root_range(scm.stack);
  scm.stack = fresh;
  scm.top = fresh + count;
  scm.end = fresh + capacity;
  return true;
}

void scm_grow_stack(size_t slots) {
  size_t capacity = (size_t)(scm.end - scm.stack);
  while (capacity < height() + slots) capacity *= 2;
  if (capacity > MAX_STACK_SLOTS || !move_stack(capacity, GC_MAY_FAIL))
    scm_error(NULL, "stack overflow: recursion or nesting is too deep (%zu slots in use)", height());
}

void scm_start(void) {
  scm.c_stack = (uintptr_t)__builtin_frame_address(0);
  scm.self = gc_global_root(NULL);
  scm.winders = gc_global_root(scm_cons(NIL, NIL));
  scm.input_port = gc_global_root(INPUT_PORT);
  scm.missing_form = gc_global_root(NULL);
  move_stack(FIRST_STACK_SLOTS, 0);
  scm_start_symbols();
}

void scm_reset(void) {
  *scm.self = *scm.missing_form = NULL;
  *scm.input_port = INPUT_PORT;
  set_car(*scm.winders, NIL);
  if (scm.end - scm.stack <= KEPT_STACK_SLOTS) {
    drop_to(0);
  } else {
    scm.top = scm.stack;
    move_stack(FIRST_STACK_SLOTS, 0);
  }
}

/* Empties the stack first, so that printing a culprit has room even after an overflow. */
static void begin_error(void) {
  scm_reset();
  scm_fresh_line(stdout);
  fflush(stdout);
  fputs("error: ", stderr);
  if (scm.file) fprintf(stderr, "%s: line %u: ", scm.file, scm.line);
  if (scm.primitive) fprintf(stderr, "%s: ", scm.primitive);
  scm.primitive = NULL;
}

static _Noreturn void end_error(void) {
  scm_put(stderr, "\n");
  longjmp(scm.on_error, 1); /* this also drops the scoped roots of every function that it leaves */
}

void scm_error(value culprit, const char *format, ...) {
  value *kept = gc_root(*scm.missing_form ? *scm.missing_form : culprit);
  if (*scm.missing_form) format = MISSING_FORM;
  begin_error();
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  if (*kept) {
    fputs(": ", stderr);
    scm_print(stderr, *kept, WRITE, CULPRIT_ITEMS);
  }
  end_error();
}

/* Takes both (error "message" irritant ...) and (error who "message" irritant ...), where who may be #f. */
void scm_user_error(value arguments) {
  value *rest = gc_root(arguments);
  scm.primitive = NULL;
  begin_error();
  if (!is_string(car(*rest)) && is_pair(cdr(*rest)) && is_string(car(cdr(*rest)))) {
    if (car(*rest) != FALSE) {
      scm_print(stderr, car(*rest), DISPLAY, CULPRIT_ITEMS);
      fputs(": ", stderr);
    }
    *rest = cdr(*rest);
  }
  scm_print(stderr, car(*rest), DISPLAY, CULPRIT_ITEMS);
  for (*rest = cdr(*rest); *rest != NIL; *rest = cdr(*rest)) {
    fputc(' ', stderr);
    scm_print(stderr, car(*rest), WRITE, CULPRIT_ITEMS);
  }
  end_error();
}

void scm_wrong_type(value culprit, const char *expected) { scm_error(culprit, "not %s", expected); }

void scm_check_nesting(void) {
  if ((uintptr_t)__builtin_frame_address(0) + MAX_C_STACK_BYTES < scm.c_stack)
    scm_error(NULL, "the program is nested too deeply, or a macro expands without end");
}

void *scm_need_memory(void *from_malloc) {
  if (!from_malloc) scm_error(NULL, "no memory left outside the heap");
  return from_malloc;
}

size_t scm_need_list(value list) {
  GC_SCOPE;
  value *kept = gc_root(list);
  int64_t length = scm_length(*kept);
  if (length < 0) scm_wrong_type(*kept, "a proper list");
  return (size_t)length;
}
