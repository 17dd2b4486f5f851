/* Switching between stacks, for threads and coroutines. */
#pragma once
#include <stddef.h>

struct context {
  void *stack_pointer;
#ifdef __SANITIZE_ADDRESS__
  /* The sanitizer must be told which stack is in use. */
  const void *stack;
  size_t stack_size;
  struct context *resumer;
#endif
};

/* Prepares a context whose first resumption calls entry(argument), which must not return. */
void context_init(struct context *context, void *stack, size_t size, void (*entry)(void *), void *argument);

/* Saves the caller in `from` and resumes `to`. Thread-local storage stays as it is. */
void context_switch(struct context *from, struct context *to);
