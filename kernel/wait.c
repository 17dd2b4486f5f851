/* Waiting on a word. Waiters are kept in arrival order, in a queue chosen by the word's address. */
#include "scheduler.h"
#include <bellows/system.h>

enum { QUEUE_BITS = 12 };
#define GOLDEN_RATIO 0x9e3779b97f4a7c15UL

static struct wait_queue {
  struct spinlock lock;
  struct thread *first, *last;
} queues[1 << QUEUE_BITS];

static struct wait_queue *queue_of(const _Atomic uint32_t *word) {
  return &queues[(uintptr_t)word * GOLDEN_RATIO >> (64 - QUEUE_BITS)];
}

static void join(struct wait_queue *queue, struct thread *thread, _Atomic uint32_t *word) {
  thread->awaited = word;
  thread->next_waiter = NULL;
  thread->previous_waiter = queue->last;
  *(queue->last ? &queue->last->next_waiter : &queue->first) = thread;
  queue->last = thread;
}

static void leave(struct wait_queue *queue, struct thread *thread) {
  *(thread->previous_waiter ? &thread->previous_waiter->next_waiter : &queue->first) = thread->next_waiter;
  *(thread->next_waiter ? &thread->next_waiter->previous_waiter : &queue->last) = thread->previous_waiter;
  thread->awaited = NULL;
}

/* A wake that comes between the deadline and this counts as a wake, so that none is lost. */
static bool was_woken(struct wait_queue *queue, struct thread *self) {
  spin_lock(&queue->lock);
  bool woken = !self->awaited;
  if (!woken) leave(queue, self);
  spin_unlock(&queue->lock);
  return woken;
}

bool thread_wait(_Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns) {
  THREAD_SAVE_REGISTERS();
  struct thread *self = thread_leaving();
  struct wait_queue *queue = queue_of(word);
  bool expired = deadline_ns != NO_DEADLINE && deadline_ns <= bellows_clock_ns();
  spin_lock(&queue->lock);
  /* A waker changes the word before it takes this lock. */
  bool changed = atomic_load_explicit(word, memory_order_relaxed) != expected;
  if (changed || expired) {
    spin_unlock(&queue->lock);
    /* Or a loop of waits that end at once would keep the CPU for ever. */
    bool yields = thread_should_yield();
    if (yields) scheduler_depart(self, YIELDING);
    thread_entered(yields ? self->ready_ns : 0);
    return changed;
  }
  join(queue, self, word);
  self->deadline_ns = deadline_ns;
  self->held_lock = &queue->lock;
  scheduler_depart(self, WAITING);
  bool woken = deadline_ns == NO_DEADLINE || was_woken(queue, self);
  thread_entered(self->ready_ns);
  return woken;
}

void thread_wake(_Atomic uint32_t *word, uint32_t count) {
  struct wait_queue *queue = queue_of(word);
  spin_lock(&queue->lock);
  for (struct thread *thread = queue->first, *next; thread && count; thread = next) {
    next = thread->next_waiter;
    if (thread->awaited != word) continue;
    leave(queue, thread);
    scheduler_unblock(thread);
    count--;
  }
  spin_unlock(&queue->lock);
}
