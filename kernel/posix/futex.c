/* Every way in which a task waits. It sleeps on a word of its own, so that a signal can end the wait, and so
 * that the program's word is read with no lock held. */
#include "signals.h"
#include <kernel/spinlock.h>
#include <linux/futex.h>

enum { QUEUE_BITS = 10, SPINS = 100 };
enum { FREE, HELD, CONTENDED };
#define GOLDEN_RATIO 0x9e3779b97f4a7c15UL

/* A waiter is in its queue before it knows whether it will sleep. A wake that meets it then is not spent on
 * it, but has it read the word again. Sequentially consistent, so that read sees what the waker stored. */
enum stage { READING, OVERTAKEN, WAITING_FOR_WAKE };

/* Lies on the waiter's stack, which keeps a word in the collector's heap from moving. */
struct waiter {
  struct waiter *next, *previous;
  const _Atomic uint32_t *_Atomic word; /* NULL once woken */
  _Atomic enum stage stage;
  uint32_t bits;
  struct task *task;
};

static struct spinlock queues_lock;
static struct queue { struct waiter *first, *last; } queues[1 << QUEUE_BITS];

bool wait_on(_Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns) {
  struct vectors vectors;
  vectors_save(&vectors);
  bool in_time = thread_wait(word, expected, deadline_ns);
  vectors_restore(&vectors);
  return in_time;
}

void lock(struct lock *lock) {
  struct spin spin = {0};
  for (unsigned i = 0; i < SPINS; i++, cpu_relax(&spin)) {
    uint32_t expected = FREE;
    if (lock->state == FREE && atomic_compare_exchange_strong(&lock->state, &expected, HELD)) return;
  }
  while (atomic_exchange(&lock->state, CONTENDED) != FREE) wait_on(&lock->state, CONTENDED, NO_DEADLINE);
}

void unlock(struct lock *lock) {
  if (atomic_exchange(&lock->state, FREE) == CONTENDED) thread_wake(&lock->state, 1);
}

void task_wake(struct task *task) {
  task->wakeups++;
  thread_wake(&task->wakeups, 1);
}

long task_sleep(uint64_t deadline_ns) {
  for (;;) {
    uint32_t seen = self->wakeups;
    if (signals_due()) return -EINTR;
    if (!wait_on(&self->wakeups, seen, deadline_ns)) return -ETIMEDOUT;
  }
}

static struct queue *queue_of(const _Atomic uint32_t *word) {
  return &queues[(uintptr_t)word * GOLDEN_RATIO >> (64 - QUEUE_BITS)];
}

static void join(struct waiter *waiter, const _Atomic uint32_t *word) {
  struct queue *queue = queue_of(word);
  waiter->word = word;
  waiter->next = NULL;
  waiter->previous = queue->last;
  *(queue->last ? &queue->last->next : &queue->first) = waiter;
  queue->last = waiter;
}

static void leave(const struct waiter *waiter) {
  struct queue *queue = queue_of(waiter->word);
  *(waiter->previous ? &waiter->previous->next : &queue->first) = waiter->next;
  *(waiter->next ? &waiter->next->previous : &queue->last) = waiter->previous;
}

/* Returns 0 if the word held `expected` and no wake has come since. */
static long confirm(struct waiter *waiter, const _Atomic uint32_t *word, uint32_t expected) {
  for (;;) {
    enum stage seen = READING;
    uint32_t value;
    waiter->stage = READING;
    TRY(user_load(&value, word));
    if (value != expected) return -EAGAIN;
    if (atomic_compare_exchange_strong(&waiter->stage, &seen, WAITING_FOR_WAKE)) return 0;
  }
}

/* False if the waiter has been confirmed already. */
static bool overtake(struct waiter *waiter) {
  enum stage seen = READING;
  return atomic_compare_exchange_strong(&waiter->stage, &seen, OVERTAKEN) || seen == OVERTAKEN;
}

/* The waiter joins before it reads the word, and a waker changes the word before it looks for waiters. */
static long wait_for_bits(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns,
                          uint32_t bits) {
  struct waiter waiter = {.bits = bits, .task = self};
  spin_lock(&queues_lock);
  join(&waiter, word);
  spin_unlock(&queues_lock);

  long result = confirm(&waiter, word, expected);
  while (!result) {
    uint32_t seen = self->wakeups;
    if (!waiter.word) break;
    if (signals_due())
      result = -ERESTART;
    else if (!wait_on(&self->wakeups, seen, deadline_ns))
      result = -ETIMEDOUT;
  }

  spin_lock(&queues_lock);
  bool woken = !waiter.word;
  if (!woken) leave(&waiter);
  spin_unlock(&queues_lock);
  return woken ? 0 : result;
}

/* Wakes `count` waiters, and has up to `moves` more wait on the other word. Returns how many it did either
 * to. */
static long wake(const _Atomic uint32_t *word, uint32_t bits, int count, const _Atomic uint32_t *other,
                 int moves) {
  long done = 0, most = (long)count + (other == word ? 0 : moves);
  spin_lock(&queues_lock);
  for (struct waiter *waiter = queue_of(word)->first, *next; waiter && done < most; waiter = next) {
    next = waiter->next;
    if (waiter->word != word || !(waiter->bits & bits) || overtake(waiter)) continue;
    leave(waiter);
    if (done++ >= count) {
      join(waiter, other);
      continue;
    }
    waiter->word = NULL;
    task_wake(waiter->task);
  }
  spin_unlock(&queues_lock);
  return done;
}

long futex_wait(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns) {
  return wait_for_bits(word, expected, deadline_ns, FUTEX_BITSET_MATCH_ANY);
}

void futex_wake(const _Atomic uint32_t *word, int count) {
  wake(word, FUTEX_BITSET_MATCH_ANY, count, NULL, 0);
}

SYSCALL(futex, const _Atomic uint32_t *word, int operation, uint32_t value, const struct timespec *timeout,
        const _Atomic uint32_t *other, uint32_t third) {
  int command = operation & FUTEX_CMD_MASK, count = (int)value, moves = (int)(uintptr_t)timeout;
  uint32_t bits =
      command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET ? third : FUTEX_BITSET_MATCH_ANY;
  if ((uintptr_t)word % sizeof *word || !bits) return -EINVAL;
  switch (command) {
  case FUTEX_WAIT:
  case FUTEX_WAIT_BITSET: {
    uint64_t deadline_ns;
    TRY(user_deadline(&deadline_ns, timeout, command == FUTEX_WAIT_BITSET,
                      operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC));
    long result = wait_for_bits(word, value, deadline_ns, bits);
    return result == -ERESTART && timeout ? -EINTR : result;
  }
  case FUTEX_WAKE:
  case FUTEX_WAKE_BITSET: return wake(word, bits, count > 0 ? count : 1, NULL, 0);
  case FUTEX_CMP_REQUEUE:
  case FUTEX_REQUEUE: {
    uint32_t now = third;
    if (count < 0 || moves < 0 || !other || (uintptr_t)other % sizeof *other) return -EINVAL;
    if (command == FUTEX_CMP_REQUEUE) TRY(user_load(&now, word));
    return now == third ? wake(word, bits, count, other, moves) : -EAGAIN;
  }
  default: return -ENOSYS; /* how glibc learns that there is no priority inheritance */
  }
}
