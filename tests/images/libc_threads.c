/* C11 threads and setjmp, in an image and hosted. */
#include "tests/tap.h"
#include <bellows/system.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <threads.h>

enum { THREADS = 6, ROUNDS = 500, SHORT_NS = 3000000, NS_PER_SECOND = 1000000000 };

static mtx_t mutex;
static cnd_t changed;
static long shared;

/* Runs the function on THREADS threads, numbered from 0, and returns the sum of their results. */
static int on_threads(thrd_start_t function) {
  thrd_t threads[THREADS];
  int sum = 0;
  for (uintptr_t i = 0; i < THREADS; i++)
    if (thrd_create(&threads[i], function, (void *)i) != thrd_success) return -1;
  for (int i = 0, result; i < THREADS; i++)
    sum += thrd_join(threads[i], &result) == thrd_success ? result : -1;
  return sum;
}

static int add(void *number) {
  for (int i = 0; i < ROUNDS; i++) {
    mtx_lock(&mutex);
    long seen = shared;
    if (i % 16 == 0) thrd_yield();
    shared = seen + 1;
    mtx_unlock(&mutex);
  }
  thrd_exit((int)(uintptr_t)number);
}

static int take_turns(void *number) {
  mtx_lock(&mutex);
  for (int i = 0; i < ROUNDS / 10; i++) {
    while (shared % THREADS != (long)number) cnd_wait(&changed, &mutex);
    shared++;
    cnd_broadcast(&changed);
  }
  return mtx_unlock(&mutex);
}

/* Thread 0 makes tokens, with one signal for each; a lost signal leaves a taker asleep. */
static int trade_tokens(void *number) {
  for (int i = 0; i < (number ? ROUNDS : ROUNDS * (THREADS - 1)); i++) {
    mtx_lock(&mutex);
    while (number && !shared) cnd_wait(&changed, &mutex);
    shared += number ? -1 : 1;
    mtx_unlock(&mutex);
    if (!number) cnd_signal(&changed);
    if (i % 3 == 0) thrd_yield();
  }
  return 0;
}

static struct timespec soon(void) {
  struct timespec time;
  timespec_get(&time, TIME_UTC);
  time.tv_nsec += SHORT_NS;
  return (struct timespec){time.tv_sec + time.tv_nsec / NS_PER_SECOND, time.tv_nsec % NS_PER_SECOND};
}

static int is_kept_out(void *unused) {
  (void)unused;
  struct timespec deadline = soon();
  return mtx_trylock(&mutex) == thrd_busy && mtx_timedlock(&mutex, &deadline) == thrd_timedout &&
         mtx_unlock(&mutex) == thrd_error;
}

static void test_locks(void) {
  mtx_init(&mutex, mtx_plain);
  cnd_init(&changed);
  tap_equal(on_threads(add), THREADS * (THREADS - 1) / 2, "thrd_join gets the result of thrd_exit");
  tap_equal(shared, THREADS * ROUNDS, "a mutex excludes, also across a yield");
  shared = 0;
  tap_ok(on_threads(take_turns) == 0 && shared == THREADS * ROUNDS / 10, "a broadcast reaches every waiter");
  shared = 0;
  tap_ok(on_threads(trade_tokens) == 0 && shared == 0, "no signal is lost");

  mtx_init(&mutex, mtx_recursive | mtx_timed);
  tap_ok(mtx_lock(&mutex) == thrd_success && mtx_trylock(&mutex) == thrd_success, "a recursive mutex nests");
  uint64_t start_ns = bellows_clock_ns();
  struct timespec deadline = soon();
  int outcome;
  do outcome = cnd_timedwait(&changed, &mutex, &deadline);
  while (outcome == thrd_success);
  tap_ok(outcome == thrd_timedout && bellows_clock_ns() - start_ns >= SHORT_NS,
         "a wait times out, and not early");
  mtx_unlock(&mutex);
  tap_equal(on_threads(is_kept_out), THREADS, "others can neither take nor unlock a held mutex");
  tap_ok(mtx_unlock(&mutex) == thrd_success && mtx_trylock(&mutex) == thrd_success,
         "the wait kept the depth");
  mtx_unlock(&mutex);
}

static tss_t key;
static atomic_int destroyed, initialized;

static void destroy_twice(void *value) {
  destroyed++;
  if (value != &key) tss_set(key, &key);
}

static void initialize(void) {
  thrd_sleep(&(struct timespec){0, SHORT_NS}, NULL);
  initialized++;
}

static int use_storage(void *number) {
  static once_flag once = ONCE_FLAG_INIT;
  bool was_empty = !tss_get(key);
  tss_set(key, &number);
  call_once(&once, initialize);
  return was_empty && initialized == 1 && tss_get(key) == &number;
}

static int announce(void *slot) {
  *(thrd_t _Atomic *)slot = thrd_current();
  return 0;
}

static void test_lives(void) {
  tss_create(&key, destroy_twice);
  tss_set(key, &shared);
  tap_equal(on_threads(use_storage), THREADS,
            "each thread has its own value, and waits for the one call_once");
  tap_equal(destroyed, 2 * THREADS, "a destructor runs again for a value that it sets");
  tss_delete(key);
  tss_create(&key, NULL);
  tap_ok(!tss_get(key), "a new key does not see the values of a deleted one");

  static thrd_t _Atomic announced;
  thrd_t thread;
  thrd_create(&thread, announce, (void *)&announced);
  thrd_detach(thread);
  while (!announced) thrd_yield();
  tap_ok(thrd_equal(announced, thread) && !thrd_equal(thread, thrd_current()),
         "a detached thread runs, and knows itself");
  tap_equal(thrd_join(thrd_current(), NULL), thrd_error, "a thread cannot join itself");
}

/* Returns how far the top of the scoped roots has moved after a jump made with it moved by `shift`. */
static intptr_t shift_after_jump(intptr_t shift) {
  static jmp_buf place;
  static uintptr_t before;
  before = bellows_scope_top;
  bellows_scope_top += 64;
  if (setjmp(place) == 0) {
    bellows_scope_top += (uintptr_t)shift;
    longjmp(place, 0);
  }
  intptr_t moved = (intptr_t)(bellows_scope_top - before) - 64;
  bellows_scope_top = before;
  return moved;
}

static void test_jumps(void) {
  static jmp_buf place;
  static int sent;
  switch (setjmp(place)) {
  case 0: longjmp(place, sent = -5);
  case -5: tap_equal(sent, -5, "setjmp returns the value of longjmp"); break;
  default: tap_ok(false, "setjmp returns the value of longjmp");
  }
  tap_equal(shift_after_jump(16), 0, "longjmp drops the roots made since setjmp");
  tap_equal(shift_after_jump(-16), -16, "longjmp never revives a dropped root");
}

int main(void) {
  test_locks();
  test_lives();
  test_jumps();
  return tap_done();
}
