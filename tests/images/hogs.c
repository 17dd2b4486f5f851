/* Threads that keep others waiting, in the way that the first argument names. The run ends by itself, some
 * time after the console should have named them. */
#include <bellows/gc.h>
#include <bellows/system.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <threads.h>

#define FRAME __attribute__((noipa)) static
#define SECOND UINT64_C(1000000000)
enum { MOST_THREADS = 65 };

/* Counts only the time in which the caller ran, so that a busy host cannot cut it short. */
FRAME void pass_time(uint64_t ns) {
  for (uint64_t passed = 0, before = bellows_clock_ns(), now; passed < ns; before = now) {
    now = bellows_clock_ns();
    if (now - before < SECOND / 50) passed += now - before;
  }
}

static atomic_uint arrived, done;

/* There is one thread more than there are CPUs, so the last cannot arrive until another gives up. */
FRAME int meet(void *unused) {
  (void)unused;
  arrived++;
  for (unsigned i = 0; i < 300 && arrived <= bellows_cpus(); i++) pass_time(SECOND / 100);
  return 0;
}

FRAME int hog(void *unused) {
  (void)unused;
  arrived++;
  pass_time(3 * SECOND);
  done++;
  return 0;
}

FRAME int take_turns(void *unused) {
  for ((void)unused; !done;) thrd_yield();
  return 0;
}

FRAME int poll_rarely(void *unused) {
  (void)unused;
  for (arrived++; !done; gc_poll()) pass_time(SECOND / 3);
  return 0;
}

static thrd_t threads[MOST_THREADS];
static unsigned count;

static void start(thrd_start_t function) {
  if (thrd_create(&threads[count++], function, NULL) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "no thread for the test");
}

int main(int argc, char **argv) {
  const char *way = argc > 1 ? argv[1] : "";
  if (strcmp(way, "barrier") == 0)
    for (unsigned i = 0; i <= bellows_cpus(); i++) start(meet);
  if (strcmp(way, "sleeper") == 0) {
    start(hog);
    thrd_sleep(&(struct timespec){.tv_nsec = SECOND / 10}, NULL);
  }
  if (strcmp(way, "harmless") == 0) {
    start(hog);
    for (unsigned i = 0; i < 3; i++) start(take_turns);
  }
  if (strcmp(way, "pause") == 0) {
    start(hog);
    start(poll_rarely);
    start(poll_rarely);
    while (arrived < 3) thrd_yield();
    gc_collect();
  }
  for (unsigned i = 0; i < count; i++) thrd_join(threads[i], NULL);
  printf("%u threads ended\n", count);
  return 0;
}
