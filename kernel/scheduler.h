/* What the files that implement threads share. Lock order: a wait queue's lock, then the scheduler's. */
#pragma once
#include "percpu.h"
#include <kernel/context.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>

/* One allocation holds the stack, above it the thread-local variables, and above them this, where
 * %fs points. */
struct thread {
  struct thread *self; /* first, as the ABI wants at %fs:0 */
  uint64_t id;
  char *stack;
  size_t stack_size, allocated_size;
  void (*function)(void *);
  void *argument, *hooks_own;
  struct context context;
  void *pointer; /* what %fs holds while it runs: `self`, unless thread_set_pointer has moved its variables */

  /* Twice its time on a CPU. While it runs, the clock is still to be added, and the low bit is set. */
  _Atomic uint64_t cpu_time;

  /* The thread's own. */
  volatile bool takes_nudges; /* between the started and ending hooks */
  enum departure { YIELDING, WAITING, ENDING } departure;
  struct spinlock *held_lock; /* released for it, once it has left its stack */

  /* Under the scheduler's lock. */
  bool blocked;
  struct thread *next_ready;
  uint64_t ready_ns, deadline_ns;
  uint32_t sleeper_index;

  /* Under the lock of its wait queue. */
  _Atomic uint32_t *awaited; /* NULL when it is in no queue */
  struct thread *next_waiter, *previous_waiter;
};

/* Never NULL, though any hook may be. */
const struct thread_hooks *thread_hooks(void);

/* NULL if there is too little memory. */
struct thread *thread_allocate(size_t stack_size);
void thread_free(struct thread *thread);

/* How long the thread has had a CPU. */
uint64_t thread_cpu_ns(const struct thread *thread);

/* The caller, having checked that it may give up its CPU and called the leaving hook. */
struct thread *thread_leaving(void);
void thread_entered(uint64_t ready_ns);

void scheduler_add(struct thread *thread);

/* Does nothing if the thread's deadline has made it ready already. */
void scheduler_unblock(struct thread *thread);

/* Switches from the calling thread to the idle loop, and returns when the thread runs again. */
void scheduler_depart(struct thread *self, enum departure departure);

/* Whether a thread is ready or a sleeper is due. */
bool scheduler_has_work(void);

/* In the timer interrupt. Returns when this CPU must next look for sleepers, or NO_DEADLINE. */
uint64_t scheduler_on_timer(struct cpu *cpu, uint64_t now_ns, bool may_nudge);

/* The blocked threads that have a deadline, under the scheduler's lock. */
void sleepers_add(struct thread *thread);
void sleepers_remove(struct thread *thread);
struct thread *sleepers_earliest(void);
