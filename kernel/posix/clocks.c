/* Clocks and sleeps. */
#include "posix.h"
#include <sys/times.h>

enum { NS_PER_US = 1000, TICKS_PER_SECOND = 100, SHORTEST_CHECK_NS = 1000000 };
#define MOST_SECONDS 4000000000L

static int64_t boot_real_ns;

void clocks_start(int64_t real_ns) { boot_real_ns = real_ns ? real_ns - (int64_t)bellows_clock_ns() : 0; }

int64_t clock_read(clockid_t clock) {
  switch (clock) {
  case CLOCK_REALTIME:
  case CLOCK_REALTIME_COARSE:
  case CLOCK_TAI: return boot_real_ns + (int64_t)bellows_clock_ns();
  case CLOCK_MONOTONIC:
  case CLOCK_MONOTONIC_COARSE:
  case CLOCK_MONOTONIC_RAW:
  case CLOCK_BOOTTIME: return (int64_t)bellows_clock_ns();
  case CLOCK_PROCESS_CPUTIME_ID: return tasks_cpu_ns(0);
  case CLOCK_THREAD_CPUTIME_ID: return tasks_cpu_ns(self->id);
  default: break;
  }
  /* A negative one names a process, or with bit 2 a thread, by its id's complement above three bits. */
  pid_t id = ~(clock >> 3);
  if (clock >= 0) return -EINVAL;
  if (clock & 4) return tasks_cpu_ns(id ? id : self->id);
  return id == 0 || id == PROCESS_ID ? tasks_cpu_ns(0) : -EINVAL;
}

int64_t timespec_to_ns(struct timespec time) {
  if (time.tv_sec < 0 || time.tv_nsec < 0 || time.tv_nsec >= NS_PER_SECOND) return -EINVAL;
  return (time.tv_sec < MOST_SECONDS ? time.tv_sec : MOST_SECONDS) * NS_PER_SECOND + time.tv_nsec;
}

int64_t timeval_to_ns(struct timeval time) {
  if (time.tv_usec < 0 || time.tv_usec >= NS_PER_SECOND / NS_PER_US) return -EINVAL;
  return timespec_to_ns((struct timespec){time.tv_sec, time.tv_usec * NS_PER_US});
}

struct timespec timespec_of(int64_t ns) {
  return (struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND};
}
struct timeval timeval_of(int64_t ns) {
  return (struct timeval){ns / NS_PER_SECOND, ns % NS_PER_SECOND / NS_PER_US};
}

static int64_t user_time(const struct timespec *given) {
  struct timespec time;
  TRY(USER_COPY(&time, given));
  return timespec_to_ns(time);
}

long user_deadline(uint64_t *deadline_ns, const struct timespec *timeout, bool absolute, clockid_t clock) {
  *deadline_ns = NO_DEADLINE;
  if (!timeout) return 0;
  int64_t ns = user_time(timeout);
  TRY(ns);
  if (absolute) ns -= clock_read(clock);
  *deadline_ns = bellows_clock_ns() + (uint64_t)(ns > 0 ? ns : 0);
  return 0;
}

int64_t ns_until(uint64_t deadline_ns) {
  uint64_t now_ns = bellows_clock_ns();
  return deadline_ns > now_ns ? (int64_t)(deadline_ns - now_ns) : 0;
}

uint64_t clock_next_check(clockid_t clock, int64_t left_ns) {
  bool counts_cpu = clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID;
  return bellows_clock_ns() +
         (counts_cpu ? (uint64_t)left_ns / bellows_cpus() + SHORTEST_CHECK_NS : (uint64_t)left_ns);
}

static long give_time(struct timespec *to, int64_t ns) {
  TRY(ns);
  struct timespec time = timespec_of(ns);
  return USER_COPY(to, &time);
}

SYSCALL(clock_gettime, clockid_t clock, struct timespec *now) { return give_time(now, clock_read(clock)); }

SYSCALL(clock_getres, clockid_t clock, struct timespec *resolution) {
  TRY(clock_read(clock));
  return resolution ? give_time(resolution, 1) : 0;
}

SYSCALL(gettimeofday, struct timeval *result, struct timezone *zone) {
  struct timeval now = timeval_of(clock_read(CLOCK_REALTIME));
  if (result) TRY(USER_COPY(result, &now));
  return zone ? user_copy(zone, &(struct timezone){0}, sizeof *zone) : 0;
}

SYSCALL(time, time_t *result) {
  time_t now = clock_read(CLOCK_REALTIME) / NS_PER_SECOND;
  if (result) TRY(USER_COPY(result, &now));
  return now;
}

SYSCALL(times, struct tms *result) {
  struct tms used = {.tms_utime = tasks_cpu_ns(0) / (NS_PER_SECOND / TICKS_PER_SECOND)};
  if (result) TRY(USER_COPY(result, &used));
  return clock_read(CLOCK_MONOTONIC) / (NS_PER_SECOND / TICKS_PER_SECOND);
}

SYSCALL(clock_nanosleep, clockid_t clock, int flags, const struct timespec *wanted, struct timespec *left) {
  int64_t start_ns = clock == CLOCK_THREAD_CPUTIME_ID ? -EINVAL : clock_read(clock),
          end_ns = user_time(wanted);
  TRY(start_ns);
  TRY(end_ns);
  if (!(flags & TIMER_ABSTIME)) end_ns += start_ns;
  for (bool interrupted = false;;) {
    int64_t now_ns = clock_read(clock);
    TRY(now_ns);
    if (now_ns >= end_ns) return 0;
    if (interrupted && left && !(flags & TIMER_ABSTIME)) TRY(give_time(left, end_ns - now_ns));
    if (interrupted) return -EINTR;
    interrupted = task_sleep(clock_next_check(clock, end_ns - now_ns)) == -EINTR;
  }
}

SYSCALL(nanosleep, const struct timespec *wanted, struct timespec *left) {
  return sys_clock_nanosleep(CLOCK_MONOTONIC, 0, wanted, left);
}
