/* C11 threads on the kernel's thread_wait and thread_wake; mutexes and conditions are in mutex.c. Also part
 * of the hosted build. */
#include "deadline.h"
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { MAIN_THREAD_ID = 1, TSS_KEYS = 128 };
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

/* Zeroed memory for values of the program's, which with scanned roots keep their objects. */
static void *allocate_scanned(size_t size) {
  char *block = calloc(1, size);
  if (!block || !roots_are_scanned() || scanned_range_add(block, block + size)) return block;
  free(block);
  return NULL;
}

static void stop_scanning(const void *block, size_t size) {
  if (roots_are_scanned()) scanned_range_remove(block, (const char *)block + size);
}

/* ---- Time ---- */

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
  if (!values) values = allocate_scanned(TSS_KEYS * sizeof *values);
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
  if (values) stop_scanning(values, TSS_KEYS * sizeof *values);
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
  void *argument = *(void *volatile *)&self->argument;
  stop_scanning(self, sizeof *self);
  thrd_exit(self->function(argument));
}

int thrd_create(thrd_t *thread, thrd_start_t function, void *argument) {
  thrd_t made = allocate_scanned(sizeof *made);
  if (!made) return thrd_nomem;
  *made = (struct bellows_thrd){.function = function, .argument = argument, .holders = 2};
  *thread = made;
  atomic_fetch_add_explicit(&running, 1, memory_order_relaxed);
  if (thread_spawn(run, made)) return thrd_success;
  count_out();
  stop_scanning(made, sizeof *made);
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

/* ---- Once: each acquire pairs with the release of DONE ---- */

void call_once(once_flag *flag, void (*function)(void)) {
  enum { NOT_CALLED, CALLING, DONE };
  thread_poll();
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
