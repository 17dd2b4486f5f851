/* Every clock counts from boot: the machine has no calendar. */
#pragma once
#include <bellows/language.h>
#include <stddef.h>

BELLOWS_BEGIN_

typedef long time_t;
typedef long clock_t;
typedef int clockid_t;

struct timespec {
  time_t tv_sec;
  long tv_nsec;
};

#define CLOCKS_PER_SEC 1000000L
#define TIME_UTC 1
#define CLOCK_REALTIME 0
#define CLOCK_MONOTONIC 1
#define CLOCK_PROCESS_CPUTIME_ID 2
#define CLOCK_THREAD_CPUTIME_ID 3
#define CLOCK_MONOTONIC_RAW 4

clock_t clock(void);
time_t time(time_t *now);
double difftime(time_t end, time_t start);
int timespec_get(struct timespec *now, int base);
int clock_gettime(clockid_t id, struct timespec *now);
int clock_getres(clockid_t id, struct timespec *resolution);

/* Safepoint: it is thrd_sleep. */
int nanosleep(const struct timespec *duration, struct timespec *remaining);

BELLOWS_END_
