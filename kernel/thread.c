/* The life of a thread: its memory, its start, its end, and the collector's hooks around them. */
#include "scheduler.h"
#include "start.h"
#include <bellows/options.h>
#include <kernel/layout.h>
#include <kernel/memory.h>
#include <kernel/panic.h>
#include <kernel/x86.h>
#include <string.h>

enum { MAIN_STACK_SIZE = 8 << 20 };

BELLOWS_OPTION(stack_option, .name = "stack", .help = "stack of each thread but the main one",
               .kind = BELLOWS_SIZE, .min = 16 << 10, .max = 1 << 30, .value = 256 << 10);

/* From boot/image.ld. The last three are numbers, not addresses. */
extern const char image_tls[], image_tls_data_size[], image_tls_size[], image_tls_alignment[];

static struct thread_hooks given_hooks;
static const struct thread_hooks no_hooks;
static const struct thread_hooks *_Atomic active_hooks = &no_hooks;
static _Atomic unsigned living;
static _Atomic uint64_t last_id;

/* Acquire pairs with the release in thread_set_hooks: idle loops are running by then. */
const struct thread_hooks *thread_hooks(void) {
  return atomic_load_explicit(&active_hooks, memory_order_acquire);
}

void thread_set_hooks(const struct thread_hooks *hooks) {
  given_hooks = *hooks;
  atomic_store_explicit(&active_hooks, &given_hooks, memory_order_release);
}

static size_t round_up(size_t size, size_t alignment) { return (size + alignment - 1) & ~(alignment - 1); }

static size_t size_of_locals(void) { return round_up((size_t)image_tls_size, (size_t)image_tls_alignment); }

struct thread *thread_allocate(size_t stack_size) {
  size_t alignment = (size_t)image_tls_alignment, locals_size = size_of_locals();
  stack_size = round_up(stack_size, PAGE_SIZE);
  size_t size = round_up(stack_size + locals_size + alignment + sizeof(struct thread), PAGE_SIZE);
  char *memory = memory_allocate(size);
  if (!memory) return NULL;

  struct thread *thread = (struct thread *)round_up((uintptr_t)memory + stack_size + locals_size, alignment);
  char *locals = (char *)thread - locals_size;
  memset(locals, 0, locals_size);
  memcpy(locals, image_tls, (size_t)image_tls_data_size);
  *thread = (struct thread){
      .self = thread, .pointer = thread, .stack = memory, .stack_size = stack_size, .allocated_size = size};
  return thread;
}

void thread_free(struct thread *thread) {
  memory_release(thread->stack, thread->allocated_size);
  atomic_fetch_sub_explicit(&living, 1, memory_order_relaxed);
}

static void thread_begin(void *argument) {
  struct thread *self = argument;
  if (thread_hooks()->started) thread_hooks()->started(self->hooks_own);
  self->takes_nudges = true;
  self->function(self->argument);
  thread_exit();
}

static struct stack_extent extent_of(const struct thread *thread, const void *pointer) {
  return (struct stack_extent){thread->stack, pointer, thread + 1};
}

struct stack_extent thread_own_stack(void) {
  return extent_of(this_cpu()->current, NULL);
}

/* The stack's frames may have held objects, and what a function leaves unset is scanned too. */
static bool offer_stack(struct thread *thread, void *hooks_own) {
  memset(thread->stack, 0, thread->stack_size);
  return thread_hooks()->add_stack(hooks_own, extent_of(thread, thread->stack + thread->stack_size));
}

static bool spawn(void (*function)(void *), void *argument, size_t stack_size, void *hooks_own) {
  bool allowed = atomic_fetch_add_explicit(&living, 1, memory_order_relaxed) < MAX_THREADS;
  struct thread *thread = allowed ? thread_allocate(stack_size) : NULL;
  if (!thread) {
    atomic_fetch_sub_explicit(&living, 1, memory_order_relaxed);
    return false;
  }
  if (roots_are_scanned() && hooks_own && !offer_stack(thread, hooks_own)) {
    thread_free(thread);
    return false;
  }
  thread->id = atomic_fetch_add_explicit(&last_id, 1, memory_order_relaxed) + 1;
  thread->function = function;
  thread->argument = argument;
  thread->hooks_own = hooks_own;
  context_init(&thread->context, thread->stack, thread->stack_size, thread_begin, thread);
  scheduler_add(thread);
  return true;
}

void thread_spawn_main(void (*function)(void *)) {
  if (!spawn(function, NULL, MAIN_STACK_SIZE, NULL))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room for the main stack of %d MiB",
                 MAIN_STACK_SIZE >> 20);
}

bool thread_spawn(void (*function)(void *), void *argument) {
  return thread_spawn_sized(function, argument, stack_option.value);
}

bool thread_spawn_sized(void (*function)(void *), void *argument, size_t stack_size) {
  return thread_spawn_with_stack(function, argument, stack_size, NULL);
}

bool thread_spawn_with_stack(void (*function)(void *), void *argument, size_t stack_size,
                             const struct stack_extent *other) {
  void *(*create)(void) = thread_hooks()->create;
  void *own = create ? create() : NULL;
  if (create && !own) return false;
  bool offered = !other || !roots_are_scanned() || thread_hooks()->add_stack(own, *other);
  if (offered && spawn(function, argument, stack_size, own)) return true;
  if (own && thread_hooks()->discard) thread_hooks()->discard(own);
  return false;
}

uint64_t thread_id(void) {
  const struct thread *thread = this_cpu()->current;
  return thread ? thread->id : 0;
}

bool thread_owns(const void *address) {
  const struct thread *thread = this_cpu()->current;
  return (uintptr_t)address - (uintptr_t)thread->stack < thread->allocated_size;
}

static struct thread *departing_thread(void) {
  struct cpu *cpu = this_cpu();
  if (cpu->in_fault || cpu->in_interrupt) panic("a trap handler tried to give up its CPU");
  if (cpu->current == cpu->idle) panic("the idle loop tried to give up its CPU");
  return cpu->current;
}

void thread_exit(void) {
  struct thread *self = departing_thread();
  self->takes_nudges = false;
  if (thread_hooks()->ending) thread_hooks()->ending();
  scheduler_depart(self, ENDING);
  panic("a thread ran after its end");
}

struct thread *thread_leaving(void) {
  struct thread *self = departing_thread();
  if (thread_hooks()->leaving) thread_hooks()->leaving();
  return self;
}

void thread_entered(uint64_t ready_ns) {
  if (thread_hooks()->entered) thread_hooks()->entered(ready_ns);
}

/* The hooks let go of the variables' old addresses, and take the new ones. */
void thread_set_pointer(void *pointer) {
  THREAD_SAVE_REGISTERS();
  struct thread *self = thread_leaving();
  char *target = pointer ? pointer : self;
  size_t size = size_of_locals();
  bool were_on = interrupts_disable();
  memmove(target - size, (char *)self->pointer - size, size);
  self->pointer = target;
  cpu_set_thread_pointer(target);
  interrupts_restore(were_on);
  thread_entered(0);
  THREAD_KEEP_FRAME();
}

void thread_yield(void) {
  THREAD_SAVE_REGISTERS();
  struct thread *self = thread_leaving();
  bool leaves = scheduler_has_work();
  if (leaves) scheduler_depart(self, YIELDING);
  thread_entered(leaves ? self->ready_ns : 0);
  THREAD_KEEP_FRAME();
}

_Thread_local const atomic_bool *thread_poll_flag;

void thread_answer_poll(void) {
  if (thread_hooks()->poll) thread_hooks()->poll();
}
