/* <kernel/thread.h> on pthreads and futexes, and the console, whose input is a wait like any other. */
#define _GNU_SOURCE
#include "backend.h"
#include "tokens.h"
#include <bellows/system.h>
#include <errno.h>
#include <kernel/console.h>
#include <kernel/cpu.h>
#include <limits.h>
#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { NS_PER_SECOND = 1000000000 };

struct thread {
  struct runner runner;
  uint64_t id;
  void (*function)(void *);
  void *argument, *own;
};

static const struct thread_hooks no_hooks;
static struct thread_hooks given_hooks;
static const struct thread_hooks *_Atomic hooks = &no_hooks;

static struct thread main_thread = {.runner = RUNNER_INITIALIZER, .id = 1};
static _Thread_local struct thread *self;
static _Atomic uint64_t last_id = 1;
static _Atomic unsigned living = 1;

const struct thread_hooks *current_hooks(void) {
  /* Acquire pairs with thread_set_hooks. */
  return atomic_load_explicit(&hooks, memory_order_acquire);
}

void thread_set_hooks(const struct thread_hooks *new_hooks) {
  given_hooks = *new_hooks;
  /* Release pairs with current_hooks. */
  atomic_store_explicit(&hooks, &given_hooks, memory_order_release);
}

void main_thread_start(void) {
  self = &main_thread;
  fault_stack_add();
  token_request(&self->runner, false);
  token_await(&self->runner);
}

uint64_t thread_id(void) { return self ? self->id : 0; }

/* glibc keeps a thread's variables at the top of its stack, but for the main thread's, which never go. */
bool thread_owns(const void *address) {
  pthread_attr_t attributes;
  void *stack;
  size_t size;
  if (pthread_getattr_np(pthread_self(), &attributes) || pthread_attr_getstack(&attributes, &stack, &size))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: a thread cannot find its stack");
  pthread_attr_destroy(&attributes);
  return (uintptr_t)address - (uintptr_t)stack < size;
}

static void *run_thread(void *thread) {
  self = thread;
  fault_stack_add();
  token_await(&self->runner);
  if (current_hooks()->started) current_hooks()->started(self->own);
  self->function(self->argument);
  thread_exit();
}

static bool start_thread(struct thread *thread) {
  const struct thread_hooks *calls = current_hooks();
  if (calls->create && !(thread->own = calls->create())) return false;
  thread->id = atomic_fetch_add_explicit(&last_id, 1, memory_order_relaxed) + 1;
  if (!start_pthread(run_thread, thread)) {
    if (calls->discard) calls->discard(thread->own);
    return false;
  }
  token_request(&thread->runner, false);
  return true;
}

bool thread_spawn(void (*function)(void *), void *argument) {
  bool has_room = atomic_fetch_add_explicit(&living, 1, memory_order_relaxed) < MAX_THREADS;
  struct thread *thread = has_room ? malloc(sizeof *thread) : NULL;
  if (thread) {
    *thread = (struct thread){.runner = RUNNER_INITIALIZER, .function = function, .argument = argument};
    if (start_thread(thread)) return true;
  }
  free(thread);
  atomic_fetch_sub_explicit(&living, 1, memory_order_relaxed);
  return false;
}

void thread_exit(void) {
  /* Pairs with itself: the last thread runs the exit handlers after all that the others did. */
  if (atomic_fetch_sub_explicit(&living, 1, memory_order_acq_rel) == 1) exit(BELLOWS_SUCCESS);
  if (current_hooks()->ending) current_hooks()->ending();
  token_release(&self->runner);
  fault_stack_remove();
  if (self != &main_thread) free(self);
  pthread_exit(NULL);
}

static void call_leaving(void) {
  if (current_hooks()->leaving) current_hooks()->leaving();
}

static void call_entered(uint64_t ready_ns) {
  if (current_hooks()->entered) current_hooks()->entered(ready_ns);
}

static void come_back(bool is_due) {
  uint64_t ready_ns = bellows_clock_ns();
  token_request(&self->runner, is_due);
  token_await(&self->runner);
  call_entered(ready_ns);
}

bool thread_wait(_Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns) {
  call_leaving();
  /* Acquire pairs with the store of whoever changed the word. */
  bool changed = atomic_load_explicit(word, memory_order_acquire) != expected;
  uint64_t now_ns = bellows_clock_ns();
  if (changed || now_ns >= deadline_ns) {
    call_entered(thread_should_yield() && token_yield(&self->runner) ? now_ns : 0);
    return changed;
  }

  token_release(&self->runner);
  uint64_t left_ns = deadline_ns - now_ns;
  struct timespec left = {(time_t)(left_ns / NS_PER_SECOND), (long)(left_ns % NS_PER_SECOND)};
  long result =
      syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, deadline_ns == NO_DEADLINE ? NULL : &left);
  bool is_due = result < 0 && errno == ETIMEDOUT;
  come_back(is_due);
  return !is_due;
}

void thread_wake(_Atomic uint32_t *word, uint32_t count) {
  if (count) syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, count < INT_MAX ? count : INT_MAX);
}

void thread_yield(void) {
  call_leaving();
  uint64_t ready_ns = bellows_clock_ns();
  call_entered(token_yield(&self->runner) ? ready_ns : 0);
}

_Thread_local const atomic_bool *thread_poll_flag;

void thread_answer_poll(void) {
  if (current_hooks()->poll) current_hooks()->poll();
}

/* Both copy, because a system call fails on a protected page where a load would trap. */
void console_write(const char *bytes, size_t size) {
  char copy[BUFSIZ];
  for (size_t done = 0, part; done < size; done += part) {
    part = size - done < sizeof copy ? size - done : sizeof copy;
    memcpy(copy, bytes + done, part);
    fwrite(copy, 1, part, stdout);
  }
  fflush(stdout);
}

/* The end of input reads as Ctrl-D, as it does on the serial line. */
size_t console_read(char *bytes, size_t capacity) {
  enum { END_OF_TRANSMISSION = 4 };
  char copy[BUFSIZ] = {END_OF_TRANSMISSION};
  call_leaving();
  token_release(&self->runner);
  ssize_t result = read(STDIN_FILENO, copy, capacity < sizeof copy ? capacity : sizeof copy);
  come_back(false);
  size_t size = result > 0 ? (size_t)result : 1;
  memcpy(bytes, copy, size);
  return size;
}

void console_reserve(void) {
  flockfile(stdout);
  putchar('\n');
}
