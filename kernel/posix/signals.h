/* Signals: signals.c keeps their actions and queue, and delivery.c runs their handlers. */
#pragma once
#include "posix.h"

enum { LAST_SIGNAL = 64 };
static inline signal_set signal_bit(int number) { return (signal_set)1 << ((number - 1) & 63); }

/* The kernel's form of struct sigaction. */
struct action {
  void (*handler)(int);
  unsigned long flags;
  void (*restorer)(void);
  signal_set mask;
};

/* Under tasks_lock. A trap reads them without it, to guess whether a fault will be handled. */
extern struct action actions[LAST_SIGNAL + 1];

/* Sends to one task, or with 0 to the process. Returns 1 if it was merged with one that is pending. */
long signal_send(pid_t task, const siginfo_t *information);

/* To the calling task, as from the process itself. */
void signal_raise(int number);

/* The pending signals that the calling task does not block. */
signal_set signals_due(void);

/* Has every task that next takes a signal sleep for good, and makes one due for each. */
void signals_stop_tasks(void);

/* Takes one of them off the queue, with the action to take. False if there is none. */
bool signal_take(siginfo_t *information, struct action *action);

/* The action for a fault, which cannot be blocked or ignored. */
struct action signal_force(int number);

void signals_block(signal_set mask);

/* Blocks the program's set, unless that is NULL, until the system call has ended. */
long signals_block_for_call(const signal_set *mask, size_t size);

/* Under tasks_lock: drops what is queued for a task that has ended. */
void signals_forget_task(const struct task *task);

long signal_stack_set(stack_t stack);
bool is_on_signal_stack(uintptr_t stack_pointer);

/* Runs the handlers that are due, and repeats the call or makes it fail if it was interrupted. */
void signals_end_call(struct registers *registers, long number);

void delivery_start(void);
