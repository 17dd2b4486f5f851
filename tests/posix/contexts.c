/* A coroutine runs on a local array, and collects while a frame below that array holds objects. */
#include <bellows/gc.h>
#include <stdio.h>
#include <ucontext.h>

enum { OBJECTS = 200, STACK_BYTES = 64 << 10 };

static ucontext_t caller, coroutine;

static __attribute__((noipa)) size_t count_kept(void) {
  struct gc_weak *weak = gc_new_weak_array(OBJECTS, 0);
  void *volatile held[OBJECTS];
  for (size_t i = 0; i < OBJECTS; i++) gc_weak_set(weak, i, held[i] = gc_new_bytes(100));
  if (swapcontext(&caller, &coroutine)) return 0;
  size_t count = 0;
  for (size_t i = 0; i < OBJECTS; i++) count += gc_weak_get(weak, i) == held[i];
  return count;
}

int main(void) {
  char stack[STACK_BYTES];
  if (getcontext(&coroutine)) return 1;
  coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  coroutine.uc_link = &caller;
  makecontext(&coroutine, gc_compact, 0);
  printf("%zu kept", count_kept());
  return 0;
}
