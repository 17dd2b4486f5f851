/* No waiter starves. In each test greedy threads take a lock again as soon as they have released it, and stop
 * only once the main thread has had it ROUNDS times. Nothing is timed: starvation shows as a run that does
 * not end. */
#include "tests/tap.h"
#include <bellows/gc.h>
#include <kernel/spinlock.h>
#include <threads.h>

enum { MAX_GREEDY = 3, ROUNDS = 4 };

static mtx_t mutex;
static cnd_t changed;
static struct spinlock spinlock;
static atomic_bool over;
static atomic_int inside, overlaps, started;
static void (*greedy_turn)(void);

static void work(bool allocates) {
  overlaps += inside++ != 0;
  for (volatile int i = 0; i < 1000; i++)
    if (allocates) gc_new_bytes(32);
  inside--;
}

static int be_greedy(void *unused) {
  (void)unused;
  for (started++; !over;) greedy_turn();
  return 0;
}

static void contest(void (*greedy)(void), void (*modest)(void), const char *behaviour) {
  greedy_turn = greedy;
  for (int count = 1; count <= MAX_GREEDY; count += 2) {
    thrd_t threads[MAX_GREEDY];
    over = false;
    started = 0;
    for (int i = 0; i < count; i++) thrd_create(&threads[i], be_greedy, NULL);
    while (started < count) thrd_yield();
    for (int round = 0; round < ROUNDS; round++) {
      thrd_sleep(&(struct timespec){.tv_nsec = 200000}, NULL);
      modest();
    }
    over = true;
    for (int i = 0; i < count; i++) thrd_join(threads[i], NULL);
  }
  tap_equal(overlaps, 0, "%s", behaviour);
}

static struct timespec in_ns(long ns) {
  struct timespec time;
  timespec_get(&time, TIME_UTC);
  ns += time.tv_nsec;
  return (struct timespec){time.tv_sec + ns / 1000000000, ns % 1000000000};
}

static void lock_and_allocate(void) {
  mtx_lock(&mutex);
  work(true);
  mtx_unlock(&mutex);
}

static void lock_only(void) {
  mtx_lock(&mutex);
  work(false);
  mtx_unlock(&mutex);
}

static void lock_twice(void) {
  mtx_lock(&mutex);
  lock_and_allocate();
  mtx_unlock(&mutex);
}

static void lock_by(long ns) {
  struct timespec deadline = in_ns(ns);
  if (mtx_timedlock(&mutex, &deadline) != thrd_success) return;
  work(true);
  mtx_unlock(&mutex);
}

static void lock_patiently(void) { lock_by(3600000000000); }

static void lock_hastily(void) {
  static atomic_uint tries;
  lock_by(tries++ % 8 * 100000);
}

static void wait_no_time(void) { thrd_sleep(&(struct timespec){0}, NULL); }

/* A token, which is held outside the mutex. */
static bool is_taken;

static void use_token(int (*tell)(cnd_t *), bool tells_after_unlock, long wait_ns) {
  mtx_lock(&mutex);
  while (is_taken) {
    struct timespec deadline = in_ns(wait_ns);
    cnd_timedwait(&changed, &mutex, &deadline);
  }
  is_taken = true;
  mtx_unlock(&mutex);
  work(true);
  if (mtx_trylock(&mutex) != thrd_success) mtx_lock(&mutex);
  is_taken = false;
  if (!tells_after_unlock) tell(&changed);
  mtx_unlock(&mutex);
  if (tells_after_unlock) tell(&changed);
}

static void token_by_signal(void) { use_token(cnd_signal, false, 3600000000000); }
static void token_by_broadcast(void) { use_token(cnd_broadcast, true, 3600000000000); }
static void token_hastily(void) { use_token(cnd_signal, true, 100000); }

static void spin(void) {
  spin_lock(&spinlock);
  work(false);
  spin_unlock(&spinlock);
  gc_poll();
}

static int spin_once(void *had_it) {
  spin_lock(&spinlock);
  *(bool *)had_it = true;
  spin_unlock(&spinlock);
  return 0;
}

/* Keeps the spinlock until a waiter has reserved it, which must then come before this thread's next turn. */
static void test_reservation(void) {
  bool had_it = false;
  thrd_t other;
  spin_lock(&spinlock);
  thrd_create(&other, spin_once, &had_it);
  for (struct spin turns = {0}; !spinlock.reserved;) cpu_relax(&turns);
  spin_unlock(&spinlock);
  spin_lock(&spinlock);
  tap_ok(had_it, "a CPU that has waited long for a spinlock is the next to have it");
  spin_unlock(&spinlock);
  thrd_join(other, NULL);
}

int main(void) {
  mtx_init(&mutex, mtx_timed | mtx_recursive);
  cnd_init(&changed);
  spinlock.next_ticket = spinlock.serving = UINT16_MAX; /* they wrap */
  if (bellows_cpus() > 1) test_reservation();
  contest(lock_and_allocate, lock_only, "a mutex whose holder is descheduled comes to its waiter");
  contest(lock_only, lock_only, "so does one whose holder has no other safepoint");
  contest(lock_only, gc_collect, "which does not hold up a pause");
  contest(lock_twice, lock_patiently, "so does a recursive one, to a timed waiter");
  contest(lock_hastily, lock_and_allocate, "waiters that give up leave the others their turns");
  contest(wait_no_time, thrd_yield, "a loop of waits that end at once shares its CPU");
  contest(token_by_signal, token_by_signal, "what a signal announces comes to its waiter");
  contest(token_by_broadcast, token_by_broadcast, "so does what a broadcast announces");
  contest(token_hastily, token_by_signal, "also among waits that time out");
  contest(spin, spin, "a spinlock comes to its waiter");
  return tap_done();
}
