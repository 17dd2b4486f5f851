/* C11 mutexes and conditions. Also part of the hosted build.
 *
 * A running thread may take a free mutex ahead of its waiters, since handing it to a sleeper at every unlock
 * would cost a thread switch each time. Waiters that this has kept out for PATIENCE_NS are handed it instead.
 *
 * Each mutex and condition has a queue of waiters, which lie on their threads' stacks. A spinlock, its guard,
 * covers the queue and every change of a waiter's status. Guards lie in tables, so a mutex or condition may
 * be destroyed as soon as it is free. Lock order: a condition's guard, a mutex's guard, the kernel's wait
 * queues.
 *
 * A mutex:
 *   1. Without the guard, its state changes only from UNLOCKED to LOCKED and back. CONTENDED is locked too,
 * and sends the unlock to step 3.
 *   2. Under the guard, a thread swaps in CONTENDED. If the state was UNLOCKED it has the mutex; if not, it
 * joins the queue, or keeps its place there, as ASLEEP. It sleeps until its status changes or its deadline
 * comes, and then repeats this step. After the deadline it leaves the queue in place of sleeping.
 *   3. Under the guard, an unlock looks at the first waiter. One that is overdue, having first been at the
 * front PATIENCE_NS ago, becomes GRANTED: it leaves the queue as the holder, and the state stays CONTENDED.
 * Any other becomes ROUSED, and the state UNLOCKED. Until it has run, others lock and unlock by step 1.
 *
 *   No wake-up is lost: whenever the guard is free and there are waiters, the state is CONTENDED or the first
 * is ROUSED. A waiter leaves only by a grant or after its own swap, and both leave the state CONTENDED. None
 * starves: the first waiter is overdue in time, and the unlock after its next swap grants it the mutex.
 *   Nothing goes in front of one that is overdue.
 *
 * A condition:
 *   4. A waiter joins its queue as LISTENING before it unlocks the mutex, so it misses no later signal. A
 * signal takes the first waiter off the queue as SIGNALLED, and that locks the mutex like any other thread.
 * At its deadline a waiter leaves the queue only if it is still LISTENING, so no signal is wasted.
 *   5. Others may always get in first and take what the waiter came for. A signal was in vain if the thread
 *      waits again with no unlock between. After VAIN_SIGNALS of those, over VAIN_NS at least, a signal puts
 * the waiter at the front of the mutex's queue, as ASLEEP and overdue, unless an overdue one is there. It
 * then sees what the signaller left, and its count starts anew. A broadcast does this for the one waiter with
 * the highest count. Both limits keep such grants rare in a pool of idle workers, where most signals are
 * vain. */
#include "deadline.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <threads.h>

enum { PATIENCE_NS = 500000, VAIN_SIGNALS = 8, VAIN_NS = 30000000 };

/* Every acquire of the state pairs with the release of UNLOCKED. */
enum state { UNLOCKED, LOCKED, CONTENDED };
enum status { LISTENING, SIGNALLED, ASLEEP, ROUSED, GRANTED };

struct bellows_waiter {
  _Atomic uint32_t status;
  struct bellows_waiter *next, *previous; /* a ring */
  uint64_t overdue_ns;                    /* NO_DEADLINE until it is first for a mutex */

  /* In a condition. */
  mtx_t *mutex;
  uint64_t vain_signals, vain_since_ns;
};

/* ---- Queues and their guards ---- */

typedef struct bellows_waiter *_Atomic queue;

enum { GUARDS = 251 };
static struct guard {
  _Alignas(CACHE_LINE) struct spinlock lock;
} mutex_guards[GUARDS], condition_guards[GUARDS];

static struct spinlock *take_guard(struct guard guards[GUARDS], const void *object) {
  struct spinlock *lock = &guards[(uintptr_t)object % GUARDS].lock;
  chaos_point();
  spin_lock(lock);
  return lock;
}

static struct bellows_waiter *first_of(queue *waiters) {
  return atomic_load_explicit(waiters, memory_order_relaxed);
}

static void set_first(queue *waiters, struct bellows_waiter *waiter) {
  atomic_store_explicit(waiters, waiter, memory_order_relaxed);
}

static void append(queue *waiters, struct bellows_waiter *waiter) {
  struct bellows_waiter *first = first_of(waiters);
  waiter->next = first ? first : waiter;
  waiter->previous = first ? first->previous : waiter;
  waiter->previous->next = waiter->next->previous = waiter;
  if (!first) set_first(waiters, waiter);
}

static void take_out(queue *waiters, struct bellows_waiter *waiter) {
  waiter->previous->next = waiter->next;
  waiter->next->previous = waiter->previous;
  if (first_of(waiters) == waiter) set_first(waiters, waiter->next == waiter ? NULL : waiter->next);
}

/* Acquire pairs with the release in set_status, which is how a grant passes on what the mutex protects. */
static enum status status_of(struct bellows_waiter *waiter) {
  return atomic_load_explicit(&waiter->status, memory_order_acquire);
}

static void set_status(struct bellows_waiter *waiter, enum status status) {
  atomic_store_explicit(&waiter->status, status, memory_order_release);
}

/* The waiter may be gone before the wake, which uses only its address. A stray wake does no harm. */
static void wake(struct bellows_waiter *waiter, enum status status) {
  set_status(waiter, status);
  thread_wake(&waiter->status, 1);
}

/* False if the deadline came first. */
static bool sleep_while(struct bellows_waiter *self, enum status status, uint64_t deadline_ns) {
  while (status_of(self) == status)
    if (!thread_wait(&self->status, status, deadline_ns)) return false;
  return true;
}

/* ---- Mutexes, under the guard ---- */

static bool take_or_mark(mtx_t *mutex) {
  return atomic_exchange_explicit(&mutex->state, CONTENDED, memory_order_acquire) == UNLOCKED;
}

/* A waiter that something was put in front of keeps its time. */
static void start_patience(mtx_t *mutex) {
  struct bellows_waiter *first = first_of(&mutex->first);
  if (first && first->overdue_ns == NO_DEADLINE) first->overdue_ns = bellows_clock_ns() + PATIENCE_NS;
}

static void leave_mutex_queue(mtx_t *mutex, struct bellows_waiter *waiter) {
  take_out(&mutex->first, waiter);
  start_patience(mutex);
}

static bool is_overdue(const struct bellows_waiter *first) {
  return first && bellows_clock_ns() >= first->overdue_ns;
}

static void grant(mtx_t *mutex, struct bellows_waiter *waiter) {
  leave_mutex_queue(mutex, waiter);
  wake(waiter, GRANTED);
}

/* ---- Mutexes ---- */

static uintptr_t own_name(void) {
  static _Thread_local char name;
  return (uintptr_t)&name;
}

static bool owns(mtx_t *mutex) {
  return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == own_name();
}

static int become_owner(mtx_t *mutex) {
  atomic_store_explicit(&mutex->owner, own_name(), memory_order_relaxed);
  mutex->depth = 1;
  mutex->vain_signals = 0;
  return thrd_success;
}

/* Step 2. */
static int wait_for_mutex(mtx_t *mutex, uint64_t deadline_ns) {
  struct spinlock *guard = take_guard(mutex_guards, mutex);
  bool taken = take_or_mark(mutex);
  if (!taken) {
    struct bellows_waiter self = {.overdue_ns = NO_DEADLINE};
    append(&mutex->first, &self);
    start_patience(mutex);
    for (bool in_time = true; in_time && !taken;) {
      set_status(&self, ASLEEP);
      spin_unlock(guard);
      in_time = sleep_while(&self, ASLEEP, deadline_ns);
      take_guard(mutex_guards, mutex);
      taken = status_of(&self) == GRANTED || take_or_mark(mutex);
    }
    if (status_of(&self) != GRANTED) leave_mutex_queue(mutex, &self);
  }
  spin_unlock(guard);
  return taken ? become_owner(mutex) : thrd_timedout;
}

/* Step 3. */
static void release_to_waiters(mtx_t *mutex) {
  struct spinlock *guard = take_guard(mutex_guards, mutex);
  struct bellows_waiter *first = first_of(&mutex->first);
  if (is_overdue(first)) {
    grant(mutex, first);
  } else {
    atomic_store_explicit(&mutex->state, UNLOCKED, memory_order_release);
    if (first && status_of(first) == ASLEEP) wake(first, ROUSED);
  }
  spin_unlock(guard);
}

static inline void release(mtx_t *mutex) {
  atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
  uint32_t state = LOCKED;
  if (!atomic_compare_exchange_strong_explicit(&mutex->state, &state, UNLOCKED, memory_order_release,
                                               memory_order_relaxed))
    release_to_waiters(mutex);
}

static inline bool try_lock(mtx_t *mutex) {
  uint32_t state = UNLOCKED;
  if (atomic_compare_exchange_strong_explicit(&mutex->state, &state, LOCKED, memory_order_acquire,
                                              memory_order_relaxed)) {
    become_owner(mutex);
    return true;
  }
  bool nests = mutex->type & mtx_recursive && owns(mutex);
  if (nests) mutex->depth++;
  return nests;
}

int mtx_init(mtx_t *mutex, int type) {
  if (type & ~(mtx_recursive | mtx_timed)) return thrd_error;
  *mutex = (mtx_t){.type = (uint32_t)type};
  return thrd_success;
}

/* Neither a mutex nor a condition holds a resource. */
void mtx_destroy(mtx_t *mutex) { (void)mutex; }
void cnd_destroy(cnd_t *condition) { (void)condition; }

int mtx_trylock(mtx_t *mutex) { return try_lock(mutex) ? thrd_success : thrd_busy; }

/* Both poll, or a loop that always finds the mutex free would keep a roused waiter from the CPU. */
int mtx_lock(mtx_t *mutex) {
  thread_poll();
  return try_lock(mutex) ? thrd_success : wait_for_mutex(mutex, NO_DEADLINE);
}

int mtx_timedlock(mtx_t *restrict mutex, const struct timespec *restrict deadline) {
  thread_poll();
  if (try_lock(mutex)) return thrd_success;
  return valid_time(deadline) ? wait_for_mutex(mutex, kernel_deadline(deadline)) : thrd_error;
}

int mtx_unlock(mtx_t *mutex) {
  if (!owns(mutex)) return thrd_error;
  if (--mutex->depth == 0) release(mutex);
  return thrd_success;
}

/* ---- Conditions ---- */

int cnd_init(cnd_t *condition) {
  *condition = (cnd_t){0};
  return thrd_success;
}

/* Step 5, for a waiter that has just left the condition's queue. False if it is to be signalled as usual. */
static bool put_in_front(struct bellows_waiter *waiter) {
  if (waiter->vain_signals < VAIN_SIGNALS || bellows_clock_ns() < waiter->vain_since_ns + VAIN_NS)
    return false;
  mtx_t *mutex = waiter->mutex;
  struct spinlock *guard = take_guard(mutex_guards, mutex);
  bool may = !is_overdue(first_of(&mutex->first));
  if (may) {
    waiter->overdue_ns = 0;
    append(&mutex->first, waiter);
    set_first(&mutex->first, waiter);
    set_status(waiter, ASLEEP);
    if (take_or_mark(mutex)) grant(mutex, waiter);
  }
  spin_unlock(guard);
  return may;
}

static struct bellows_waiter *most_cheated(struct bellows_waiter *first) {
  struct bellows_waiter *most = first;
  for (struct bellows_waiter *waiter = first->next; waiter != first; waiter = waiter->next)
    if (waiter->vain_signals > most->vain_signals) most = waiter;
  return most;
}

static int signal_waiters(cnd_t *condition, bool all) {
  /* The mutex orders this after the arrival of any waiter that must not be missed. */
  if (!first_of(&condition->first)) return thrd_success;
  struct spinlock *guard = take_guard(condition_guards, condition);
  struct bellows_waiter *chosen = first_of(&condition->first);
  queue others = NULL;
  if (chosen) {
    if (all) chosen = most_cheated(chosen);
    take_out(&condition->first, chosen);
    /* The first to wake may destroy the condition. */
    if (all) set_first(&others, atomic_exchange_explicit(&condition->first, NULL, memory_order_relaxed));
    if (!put_in_front(chosen)) wake(chosen, SIGNALLED);
  }
  for (struct bellows_waiter *waiter; (waiter = first_of(&others));) {
    take_out(&others, waiter);
    wake(waiter, SIGNALLED);
  }
  spin_unlock(guard);
  return thrd_success;
}

int cnd_signal(cnd_t *condition) { return signal_waiters(condition, false); }
int cnd_broadcast(cnd_t *condition) { return signal_waiters(condition, true); }

/* False if a signal has come meanwhile. */
static bool stop_listening(cnd_t *condition, struct bellows_waiter *self) {
  struct spinlock *guard = take_guard(condition_guards, condition);
  bool listens = status_of(self) == LISTENING;
  if (listens) take_out(&condition->first, self);
  spin_unlock(guard);
  return listens;
}

static int wait_for_signal(cnd_t *condition, mtx_t *mutex, uint64_t deadline_ns) {
  if (!owns(mutex)) return thrd_error;
  struct bellows_waiter self = {.status = LISTENING, .mutex = mutex, .vain_signals = mutex->vain_signals};
  if (self.vain_signals)
    self.vain_since_ns = mutex->vain_since_ns ? mutex->vain_since_ns : bellows_clock_ns();
  uint64_t depth = mutex->depth;
  struct spinlock *guard = take_guard(condition_guards, condition);
  append(&condition->first, &self);
  spin_unlock(guard);
  release(mutex);

  bool timed_out = !sleep_while(&self, LISTENING, deadline_ns) && stop_listening(condition, &self);
  sleep_while(&self, ASLEEP, NO_DEADLINE); /* only a grant ends that, since it is overdue */
  if (status_of(&self) == GRANTED) {
    become_owner(mutex);
  } else {
    mtx_lock(mutex);
    /* These are read only if this thread waits again before it unlocks. */
    mutex->vain_signals = self.vain_signals + !timed_out;
    mutex->vain_since_ns = self.vain_since_ns;
  }
  mutex->depth = depth;
  return timed_out ? thrd_timedout : thrd_success;
}

int cnd_wait(cnd_t *condition, mtx_t *mutex) { return wait_for_signal(condition, mutex, NO_DEADLINE); }

int cnd_timedwait(cnd_t *restrict condition, mtx_t *restrict mutex,
                  const struct timespec *restrict deadline) {
  return valid_time(deadline) ? wait_for_signal(condition, mutex, kernel_deadline(deadline)) : thrd_error;
}
