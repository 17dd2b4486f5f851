/* The part of a context switch that C can say. The hosted build uses it too. */
#include <kernel/context.h>
#include <kernel/panic.h>
#include <stdint.h>

/* What context_swap leaves on a stack, lowest address first. */
struct saved {
  uint32_t mxcsr;
  uint16_t x87_control;
  uintptr_t r15, r14, r13, r12, rbx, rbp;
  void (*resume)(void);
};

/* In context_swap.S. context_first calls %rbx with %r12, %r13 and %r14 as arguments. */
void context_swap(void **from, void *to);
void context_first(void);

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>

static void announce_stack(struct context *context, void *stack, size_t size) {
  __asan_unpoison_memory_region(stack, size); /* an earlier context may have ended with frames on it */
  context->stack = stack;
  context->stack_size = size;
}

static void announce_switch(void **fake_stack, struct context *from, struct context *to) {
  to->resumer = from;
  __sanitizer_start_switch_fiber(fake_stack, to->stack, to->stack_size);
}

static void announce_arrival(void *fake_stack, struct context *self) {
  __sanitizer_finish_switch_fiber(fake_stack, &self->resumer->stack, &self->resumer->stack_size);
}
#else
#define announce_stack(context, stack, size) ((void)0)
#define announce_switch(fake_stack, from, to) ((void)(fake_stack))
#define announce_arrival(fake_stack, self) ((void)(self))
#endif

static void context_begin(struct context *self, void (*entry)(void *), void *argument) {
  announce_arrival(NULL, self);
  entry(argument);
  panic("the entry function of a context returned");
}

void context_init(struct context *context, void *stack, size_t size, void (*entry)(void *), void *argument) {
  announce_stack(context, stack, size);
  struct saved *saved = (struct saved *)(((uintptr_t)stack + size) & ~(uintptr_t)15) - 1;
  *saved = (struct saved){.rbx = (uintptr_t)context_begin,
                          .r12 = (uintptr_t)context,
                          .r13 = (uintptr_t)entry,
                          .r14 = (uintptr_t)argument,
                          .resume = context_first};
  /* As C asks of threads, the floating-point environment starts as the creator's. */
  __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(saved->mxcsr), "=m"(saved->x87_control));
  context->stack_pointer = saved;
}

void context_switch(struct context *from, struct context *to) {
  void *fake_stack = NULL;
  announce_switch(&fake_stack, from, to);
  context_swap(&from->stack_pointer, to->stack_pointer);
  announce_arrival(fake_stack, from);
}
