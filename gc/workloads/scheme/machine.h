/* The interpreter's state, its value stack, and its errors. */
#pragma once
#include "value.h"
#include <setjmp.h>

struct machine {
  value *stack, *top, *end; /* a root range, replaced when it grows; NULL from top to end */
  struct closure **self;    /* a root: the running procedure */
  value *winders;           /* a root: a pair whose car lists the dynamic-winds that have been entered */
  value *input_port;        /* a root: the current one */
  value *missing_form; /* a root: while the operands of an R7RS form that is missing are expanded, its name */
  bool inlined_is_redefined; /* some primitive that has an instruction of its own */

  jmp_buf on_error;
  const char *file;      /* NULL at the prompt */
  uint32_t line;         /* of the program text that was last read, compiled or called */
  const char *primitive; /* the one that is running, or NULL */
  uintptr_t c_stack;     /* where the interpreter's use of the C stack began */
};
extern struct machine scm;

/* ---- machine.c ---- */

void scm_start(void);
void scm_reset(void); /* Safepoint. Readies the machine for the next top-level form, also after an error. */
void scm_grow_stack(size_t slots);

/* Safepoint. Makes room for that many pushes. The stack may move: across this, keep heights,
 * not addresses. */
static inline void reserve(size_t slots) {
  if ((size_t)(scm.end - scm.top) < slots) scm_grow_stack(slots);
}
static inline size_t height(void) { return (size_t)(scm.top - scm.stack); }
static inline void push(value v) { *scm.top++ = v; }
static inline value pop(void) {
  value v = *--scm.top;
  *scm.top = NULL;
  return v;
}
static inline void drop_to(size_t base) {
  while (height() > base) pop();
}

/* Safepoint. For the nth turn of a loop that allocates nothing and whose turns are a few instructions. */
static inline void poll_at(size_t turn) {
  if (turn % 256 == 255) gc_poll();
}

#define MISSING_FORM "this R7RS form is not implemented"

/* Prints the place, the cause and the culprit unless it is NULL, and jumps to scm.on_error. */
_Noreturn void scm_error(value culprit, const char *format, ...) __attribute__((format(printf, 2, 3)));
_Noreturn void scm_user_error(value arguments); /* those of `error` */
_Noreturn void scm_wrong_type(value culprit, const char *expected);

void scm_check_nesting(void); /* every C function that recurses over a program calls this */
void *scm_need_memory(void *from_malloc);
size_t scm_need_list(value list); /* Safepoint. Returns the length. */

/* ---- forwarders.c: not safepoints ---- */

value scm_follow(value v); /* the object that a forwarder stands for; any other value as it is */
void scm_follow_frame(value *frame, const value *top, size_t pc); /* of the running procedure */

/* ---- run.c ---- */

value scm_eval(value form); /* Safepoint. Not reentrant: `eval` runs within the same call. */
