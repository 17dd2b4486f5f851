#include <bellows/system.h>
#include <errno.h>
#include <threads.h>
#include <time.h>

enum { NS_PER_SECOND = 1000000000 };

static int fail(void) {
  errno = EINVAL;
  return -1;
}

static bool known(clockid_t id) { return id >= CLOCK_REALTIME && id <= CLOCK_MONOTONIC_RAW; }

int clock_gettime(clockid_t id, struct timespec *now) {
  if (!known(id)) return fail();
  long ns = (long)bellows_clock_ns();
  *now = (struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND};
  return 0;
}

int clock_getres(clockid_t id, struct timespec *resolution) {
  if (!known(id)) return fail();
  if (resolution) *resolution = (struct timespec){0, 1};
  return 0;
}

int timespec_get(struct timespec *now, int base) {
  return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, now) == 0 ? base : 0;
}

clock_t clock(void) { return (clock_t)bellows_clock_ns() / (NS_PER_SECOND / CLOCKS_PER_SEC); }

time_t time(time_t *now) {
  time_t seconds = (time_t)bellows_clock_ns() / NS_PER_SECOND;
  if (now) *now = seconds;
  return seconds;
}

double difftime(time_t end, time_t start) { return (double)((long double)end - (long double)start); }

int nanosleep(const struct timespec *duration, struct timespec *remaining) {
  return thrd_sleep(duration, remaining) == 0 ? 0 : fail();
}
