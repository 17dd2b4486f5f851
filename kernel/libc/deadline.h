/* From C11's times to the kernel's deadlines. */
#pragma once
#include <bellows/system.h>
#include <time.h>

enum { NS_PER_SECOND = 1000000000 };

static inline bool valid_time(const struct timespec *time) {
  return time->tv_nsec >= 0 && time->tv_nsec < NS_PER_SECOND;
}

/* Saturates, so that the sum of two results cannot wrap. */
static inline uint64_t nanoseconds(const struct timespec *time) {
  if (time->tv_sec < 0) return 0;
  if (time->tv_sec >= INT64_MAX / NS_PER_SECOND) return INT64_MAX;
  return (uint64_t)(time->tv_sec * NS_PER_SECOND + time->tv_nsec);
}

/* From TIME_UTC to bellows_clock_ns, which differ in the hosted build. */
static inline uint64_t kernel_deadline(const struct timespec *deadline) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  uint64_t now_ns = nanoseconds(&now), deadline_ns = nanoseconds(deadline);
  return bellows_clock_ns() + (deadline_ns > now_ns ? deadline_ns - now_ns : 0);
}
