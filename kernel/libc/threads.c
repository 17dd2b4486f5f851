/* C11 threads on the kernel's thread_wait and thread_wake. Also part of the hosted build. */
#include <bellows/system.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { NS_PER_SECOND = 1000000000, MAIN_THREAD_ID = 1, TSS_KEYS = 128 };
#define EVERY_WAITER UINT32_MAX

struct bellows_thrd {
  thrd_start_t function; /* NULL for a thread that thrd_create did not make */
  void *argument;
  int result;
  _Atomic uint32_t finished;
  atomic_uint holders; /* the thread itself, and whoever will join or detach it */
};

static _Thread_local thrd_t self;

/* Threads from thrd_create that have not ended. */
static _Atomic uint32_t running;

/* ---- Time ---- */

static bool valid_time(const struct timespec *time) {
  return time->tv_nsec >= 0 && time->tv_nsec < NS_PER_SECOND;
}

/* Saturates, so that the sum of two results cannot wrap. */
static uint64_t nanoseconds(const struct timespec *time) {
  if (time->tv_sec < 0) return 0;
  if (time->tv_sec >= INT64_MAX / NS_PER_SECOND) return INT64_MAX;
  return (uint64_t)(time->tv_sec * NS_PER_SECOND + time->tv_nsec);
}

/* From TIME_UTC to bellows_clock_ns, which differ in the hosted build. */
static uint64_t kernel_deadline(const struct timespec *deadline) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  uint64_t now_ns = nanoseconds(&now), deadline_ns = nanoseconds(deadline);
  return bellows_clock_ns() + (deadline_ns > now_ns ? deadline_ns - now_ns : 0);
}

int thrd_sleep(const struct timespec *duration, struct timespec *remaining) {
  (void)remaining; /* nothing interrupts a sleep */
  if (!valid_time(duration) || duration->tv_sec < 0) return -2;
  uint64_t deadline_ns = bellows_clock_ns() + nanoseconds(duration);
  _Atomic uint32_t never = 0;
  while (thread_wait(&never, 0, deadline_ns)) {
  }
  return 0;
}

void thrd_yield(void) { thread_yield(); }

/* ---- Thread-specific storage ----
 * A key is its slot plus a multiple of TSS_KEYS that is never used twice, so a deleted key's values stay
 * hidden from the slot's next key. */

static struct {
  struct spinlock lock;
  uint64_t created;
  struct tss_slot {
    tss_t key; /* 0 if free */
    tss_dtor_t destructor;
  } slots[TSS_KEYS];
} keys;

/* Allocated at the thread's first tss_set. */
static _Thread_local struct tss_value {
  tss_t key;
  void *value;
} * values;

int tss_create(tss_t *key, tss_dtor_t destructor) {
  tss_t made = 0;
  spin_lock(&keys.lock);
  for (size_t i = 0; i < TSS_KEYS && !made; i++) {
    if (keys.slots[i].key) continue;
    made = ++keys.created * TSS_KEYS + i;
    keys.slots[i] = (struct tss_slot){made, destructor};
  }
  spin_unlock(&keys.lock);
  *key = made;
  return made ? thrd_success : thrd_error;
}

void tss_delete(tss_t key) {
  spin_lock(&keys.lock);
  if (keys.slots[key % TSS_KEYS].key == key) keys.slots[key % TSS_KEYS].key = 0;
  spin_unlock(&keys.lock);
}

void *tss_get(tss_t key) {
  return values && values[key % TSS_KEYS].key == key ? values[key % TSS_KEYS].value : NULL;
}

int tss_set(tss_t key, void *value) {
  if (!values) values = calloc(TSS_KEYS, sizeof *values);
  if (!values) return thrd_error;
  values[key % TSS_KEYS] = (struct tss_value){key, value};
  return thrd_success;
}

static void destroy_values(void) {
  for (size_t turn = 0; values && turn < TSS_DTOR_ITERATIONS * TSS_KEYS; turn++) {
    struct tss_value own = values[turn % TSS_KEYS];
    if (!own.value) continue;
    values[turn % TSS_KEYS].value = NULL;
    spin_lock(&keys.lock);
    struct tss_slot slot = keys.slots[turn % TSS_KEYS];
    spin_unlock(&keys.lock);
    if (slot.key == own.key && slot.destructor) slot.destructor(own.value);
  }
  free(values);
  values = NULL;
}

/* ---- Threads ---- */

thrd_t thrd_current(void) {
  static _Thread_local struct bellows_thrd adopted;
  return self ? self : &adopted;
}

int thrd_equal(thrd_t left, thrd_t right) { return left == right; }

static void let_go(thrd_t thread) {
  /* Pairs with itself in the other holder, whose last use must precede the free. */
  if (thread->function && atomic_fetch_sub_explicit(&thread->holders, 1, memory_order_acq_rel) == 1)
    free(thread);
}

static void count_out(void) {
  /* Release pairs with the acquire in thrd_exit. */
  if (atomic_fetch_sub_explicit(&running, 1, memory_order_release) == 1) thread_wake(&running, EVERY_WAITER);
}

static void run(void *thread) {
  self = thread;
  thrd_exit(self->function(self->argument));
}

int thrd_create(thrd_t *thread, thrd_start_t function, void *argument) {
  thrd_t made = malloc(sizeof *made);
  if (!made) return thrd_nomem;
  *made = (struct bellows_thrd){.function = function, .argument = argument, .holders = 2};
  *thread = made;
  atomic_fetch_add_explicit(&running, 1, memory_order_relaxed);
  if (thread_spawn(run, made)) return thrd_success;
  count_out();
  free(made);
  return thrd_nomem;
}

void thrd_exit(int result) {
  destroy_values();
  fflush(stdout);
  thrd_t thread = thrd_current();
  thread->result = result;
  /* Release pairs with the acquire in thrd_join. */
  atomic_store_explicit(&thread->finished, true, memory_order_release);
  thread_wake(&thread->finished, EVERY_WAITER);
  if (self) {
    let_go(self);
    self = NULL;
    count_out();
  }
  if (thread_id() != MAIN_THREAD_ID) thread_exit();

  /* The program ends with its last thread. Acquire pairs with the release in count_out. */
  for (uint32_t count; (count = atomic_load_explicit(&running, memory_order_acquire));)
    thread_wait(&running, count, NO_DEADLINE);
  exit(EXIT_SUCCESS);
}

int thrd_join(thrd_t thread, int *result) {
  if (thread == thrd_current()) return thrd_error;
  /* Acquire pairs with the release in thrd_exit. */
  while (!atomic_load_explicit(&thread->finished, memory_order_acquire))
    thread_wait(&thread->finished, false, NO_DEADLINE);
  if (result) *result = thread->result;
  let_go(thread);
  return thrd_success;
}

int thrd_detach(thrd_t thread) {
  let_go(thread);
  return thrd_success;
}

/* ---- Mutexes: every acquire of `state` pairs with the release in release_mutex ---- */

enum { UNLOCKED, LOCKED, CONTENDED };

static bool owns(mtx_t *mutex) {
  return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == (uintptr_t)&self;
}

static int become_owner(mtx_t *mutex, uint64_t depth) {
  atomic_store_explicit(&mutex->owner, (uintptr_t)&self, memory_order_relaxed);
  mutex->depth = depth;
  return thrd_success;
}

static int wait_for_mutex(mtx_t *mutex, uint64_t deadline_ns) {
  while (atomic_exchange_explicit(&mutex->state, CONTENDED, memory_order_acquire) != UNLOCKED)
    if (!thread_wait(&mutex->state, CONTENDED, deadline_ns)) return thrd_timedout;
  return become_owner(mutex, 1);
}

static void release_mutex(mtx_t *mutex) {
  atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
  if (atomic_exchange_explicit(&mutex->state, UNLOCKED, memory_order_release) == CONTENDED)
    thread_wake(&mutex->state, 1);
}

int mtx_init(mtx_t *mutex, int type) {
  if (type & ~(mtx_recursive | mtx_timed)) return thrd_error;
  *mutex = (mtx_t){.type = (uint32_t)type};
  return thrd_success;
}

/* Neither a mutex nor a condition holds a resource. */
void mtx_destroy(mtx_t *mutex) { (void)mutex; }
void cnd_destroy(cnd_t *condition) { (void)condition; }

int mtx_trylock(mtx_t *mutex) {
  uint32_t state = UNLOCKED;
  if (atomic_compare_exchange_strong_explicit(&mutex->state, &state, LOCKED, memory_order_acquire,
                                              memory_order_relaxed))
    return become_owner(mutex, 1);
  return mutex->type & mtx_recursive && owns(mutex) ? become_owner(mutex, mutex->depth + 1) : thrd_busy;
}

int mtx_lock(mtx_t *mutex) {
  return mtx_trylock(mutex) == thrd_success ? thrd_success : wait_for_mutex(mutex, NO_DEADLINE);
}

int mtx_timedlock(mtx_t *restrict mutex, const struct timespec *restrict deadline) {
  if (mtx_trylock(mutex) == thrd_success) return thrd_success;
  return valid_time(deadline) ? wait_for_mutex(mutex, kernel_deadline(deadline)) : thrd_error;
}

int mtx_unlock(mtx_t *mutex) {
  if (!owns(mutex)) return thrd_error;
  if (--mutex->depth == 0) release_mutex(mutex);
  return thrd_success;
}

/* ---- Conditions ----
 * A waiter counts itself and reads `signals` while it holds the mutex, which orders both before any signal
 * that it must not miss. It leaves the condition alone once woken, as the signaller may then destroy it. So
 * `waiters` is an upper bound, which signals bring down. */

int cnd_init(cnd_t *condition) {
  *condition = (cnd_t){0};
  return thrd_success;
}

static int wake(cnd_t *condition, uint32_t count) {
  uint32_t waiters = atomic_load_explicit(&condition->waiters, memory_order_relaxed);
  /* Acquire pairs with the release in wait_for_signal: a waiter counted off here has read `signals`. */
  while (waiters && !atomic_compare_exchange_weak_explicit(&condition->waiters, &waiters,
                                                           waiters > count ? waiters - count : 0,
                                                           memory_order_acquire, memory_order_relaxed)) {
  }
  if (waiters) {
    atomic_fetch_add_explicit(&condition->signals, 1, memory_order_relaxed);
    thread_wake(&condition->signals, count);
  }
  return thrd_success;
}

int cnd_signal(cnd_t *condition) { return wake(condition, 1); }
int cnd_broadcast(cnd_t *condition) { return wake(condition, EVERY_WAITER); }

static int wait_for_signal(cnd_t *condition, mtx_t *mutex, uint64_t deadline_ns) {
  if (!owns(mutex)) return thrd_error;
  uint32_t signals = atomic_load_explicit(&condition->signals, memory_order_relaxed);
  /* Saturates, since time-outs never count down. Release pairs with the acquire in wake. */
  if (atomic_load_explicit(&condition->waiters, memory_order_relaxed) < INT32_MAX)
    atomic_fetch_add_explicit(&condition->waiters, 1, memory_order_release);
  uint64_t depth = mutex->depth;
  release_mutex(mutex);
  bool woken = thread_wait(&condition->signals, signals, deadline_ns);
  mtx_lock(mutex);
  mutex->depth = depth;
  return woken ? thrd_success : thrd_timedout;
}

int cnd_wait(cnd_t *condition, mtx_t *mutex) { return wait_for_signal(condition, mutex, NO_DEADLINE); }

int cnd_timedwait(cnd_t *restrict condition, mtx_t *restrict mutex,
                  const struct timespec *restrict deadline) {
  return valid_time(deadline) ? wait_for_signal(condition, mutex, kernel_deadline(deadline)) : thrd_error;
}

/* ---- Once: each acquire pairs with the release of DONE ---- */

void call_once(once_flag *flag, void (*function)(void)) {
  enum { NOT_CALLED, CALLING, DONE };
  uint32_t state = atomic_load_explicit(&flag->state, memory_order_acquire);
  if (state == NOT_CALLED && atomic_compare_exchange_strong_explicit(
                                 &flag->state, &state, CALLING, memory_order_acquire, memory_order_acquire)) {
    function();
    atomic_store_explicit(&flag->state, DONE, memory_order_release);
    thread_wake(&flag->state, EVERY_WAITER);
    return;
  }
  for (; state != DONE; state = atomic_load_explicit(&flag->state, memory_order_acquire))
    thread_wait(&flag->state, CALLING, NO_DEADLINE);
}
