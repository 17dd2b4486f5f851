/* A CPU is a token. A pthread runs Bellows code only while it holds one. */
#pragma once
#include <kernel/thread.h>
#include <pthread.h>

/* A thread's place in the queue for a token. All fields belong to the scheduler's lock. */
struct runner {
  pthread_cond_t granted;
  struct runner *next;
  int cpu;     /* NO_CPU while it holds none */
  bool is_due; /* it woke for a deadline, so running threads need not finish their time slices */
};
enum { NO_CPU = -1 };
#define RUNNER_INITIALIZER                                                                                   \
  { .granted = PTHREAD_COND_INITIALIZER, .cpu = NO_CPU }

/* Any pthread may ask on a runner's behalf; its own pthread then waits for the token. */
void token_request(struct runner *runner, bool is_due);
void token_await(struct runner *runner);

/* Passes the token to the first runner in the queue, or else to its idle loop. */
void token_release(struct runner *runner);

/* Goes to the back of the queue. False, at once, if that is empty. */
bool token_yield(struct runner *runner);

/* NULL members until thread_set_hooks. */
const struct thread_hooks *current_hooks(void);

/* Starts a detached pthread. */
bool start_pthread(void *(*function)(void *), void *argument);
