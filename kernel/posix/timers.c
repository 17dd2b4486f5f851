/* Timers that send signals. A kernel thread, started with the first of them, watches them all. */
#include "signals.h"

enum { INTERVAL_TIMERS = ITIMER_PROF + 1, MAX_TIMERS = 256, KEEPER_STACK = 32 << 10 };
enum { SHORTEST_SLEEP_NS = 50000 }; /* or a short interval would leave a single CPU to the keeper alone */

struct setting {
  int64_t left_ns, interval_ns;
};

static struct lock timers_lock; /* guards all of these */
static struct timer {
  bool exists;
  clockid_t clock;
  int signal; /* 0 for none */
  pid_t task; /* 0 for the process */
  union sigval value;
  int64_t due_ns, interval_ns; /* on its clock; due_ns is 0 while it is not armed */
  int64_t missed;              /* since the signal that is pending was sent */
} timers[INTERVAL_TIMERS + MAX_TIMERS] = {
    [ITIMER_REAL] = {.clock = CLOCK_MONOTONIC, .signal = SIGALRM},
    [ITIMER_VIRTUAL] = {.clock = CLOCK_PROCESS_CPUTIME_ID, .signal = SIGVTALRM},
    [ITIMER_PROF] = {.clock = CLOCK_PROCESS_CPUTIME_ID, .signal = SIGPROF}};
static bool has_keeper;
static _Atomic uint32_t changes;

static void expire(struct timer *timer, int64_t now_ns) {
  int64_t periods = timer->interval_ns ? (now_ns - timer->due_ns) / timer->interval_ns + 1 : 1;
  timer->due_ns = timer->interval_ns ? timer->due_ns + periods * timer->interval_ns : 0;
  siginfo_t information = {.si_signo = timer->signal, .si_code = timer->exists ? SI_TIMER : SI_KERNEL};
  if (timer->exists) {
    information.si_timerid = (int)(timer - timers - INTERVAL_TIMERS);
    information.si_value = timer->value;
  }
  bool merged = signal_send(timer->task, &information) == 1;
  timer->missed = merged ? timer->missed + periods : periods - 1;
}

/* Returns the time left, or 0 if it is not armed. */
static int64_t update(struct timer *timer) {
  int64_t now_ns = timer->due_ns ? clock_read(timer->clock) : -1;
  if (now_ns >= timer->due_ns) expire(timer, now_ns);
  return now_ns >= 0 && timer->due_ns ? timer->due_ns - now_ns : 0;
}

static void keep(void *unused) {
  (void)unused;
  for (;;) {
    uint64_t deadline_ns = NO_DEADLINE;
    lock(&timers_lock);
    uint32_t seen = changes;
    for (struct timer *timer = timers; timer < timers + INTERVAL_TIMERS + MAX_TIMERS; timer++) {
      int64_t left_ns = update(timer);
      if (left_ns)
        deadline_ns = least(deadline_ns, clock_next_check(timer->clock, left_ns + SHORTEST_SLEEP_NS));
    }
    unlock(&timers_lock);
    thread_wait(&changes, seen, deadline_ns);
  }
}

/* Gives the old setting, and takes the new one unless that is NULL. */
static long exchange(struct timer *timer, const struct setting *new, bool absolute, struct setting *old) {
  if (new && (new->left_ns < 0 || new->interval_ns < 0)) return -EINVAL;
  lock(&timers_lock);
  if (new &&new->left_ns && !has_keeper) has_keeper = thread_spawn_sized(keep, NULL, KEEPER_STACK);
  long result = new &&new->left_ns && !has_keeper ? -ENOMEM : 0;
  *old = (struct setting){update(timer), timer->interval_ns};
  if (new && !result) {
    timer->due_ns = new->left_ns && !absolute ? clock_read(timer->clock) + new->left_ns : new->left_ns;
    timer->interval_ns = new->left_ns ? new->interval_ns : 0;
    changes++;
    thread_wake(&changes, 1);
  }
  unlock(&timers_lock);
  return result;
}

static long exchange_interval_timer(unsigned which, const struct setting *new, struct itimerval *before) {
  struct setting old;
  TRY(which < INTERVAL_TIMERS ? exchange(&timers[which], new, false, &old) : -EINVAL);
  struct itimerval value = {timeval_of(old.interval_ns), timeval_of(old.left_ns ? old.left_ns + 999 : 0)};
  return before || !new ? USER_COPY(before, &value) : 0;
}

SYSCALL(getitimer, unsigned which, struct itimerval *now) {
  return exchange_interval_timer(which, NULL, now);
}

SYSCALL(setitimer, unsigned which, const struct itimerval *wanted, struct itimerval *before) {
  struct itimerval value = {0};
  if (wanted) TRY(USER_COPY(&value, wanted));
  struct setting new = {timeval_to_ns(value.it_value), timeval_to_ns(value.it_interval)};
  return exchange_interval_timer(which, &new, before);
}

SYSCALL(alarm, unsigned seconds) {
  struct setting old;
  TRY(exchange(&timers[ITIMER_REAL], &(struct setting){(int64_t)seconds * NS_PER_SECOND, 0}, false, &old));
  return old.left_ns && old.left_ns < NS_PER_SECOND ? 1 : (old.left_ns + NS_PER_SECOND / 2) / NS_PER_SECOND;
}

static struct timer *timer_of(unsigned id) {
  return id < MAX_TIMERS && timers[INTERVAL_TIMERS + id].exists ? &timers[INTERVAL_TIMERS + id] : NULL;
}

SYSCALL(timer_create, clockid_t clock, const struct sigevent *given, int *result) {
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM};
  if (given) TRY(USER_COPY(&event, given));
  TRY(user_probe(result));
  TRY(clock_read(clock));
  /* The keeper must read this thread's clock, not its own. */
  if (clock == CLOCK_THREAD_CPUTIME_ID || (clock >> 3 == -1 && clock & 4)) clock = ~self->id * 8 + 6;
  pid_t task = event.sigev_notify == SIGEV_THREAD_ID ? event._sigev_un._tid : 0;
  if (event.sigev_notify == SIGEV_NONE)
    event.sigev_signo = 0;
  else if ((event.sigev_notify != SIGEV_SIGNAL && !task) || event.sigev_signo < 1 ||
           event.sigev_signo > LAST_SIGNAL || tasks_cpu_ns(task) < 0)
    return -EINVAL;

  int id = 0;
  lock(&timers_lock);
  while (timer_of((unsigned)id)) id++;
  if (!given) event.sigev_value.sival_int = id;
  if (id < MAX_TIMERS)
    timers[INTERVAL_TIMERS + id] = (struct timer){.exists = true,
                                                  .clock = clock,
                                                  .signal = event.sigev_signo,
                                                  .task = task,
                                                  .value = event.sigev_value};
  unlock(&timers_lock);
  return id < MAX_TIMERS ? USER_COPY(result, &id) : -EAGAIN;
}

static long exchange_timer(unsigned id, const struct setting *new, bool absolute, struct itimerspec *before) {
  struct setting old;
  struct timer *timer = timer_of(id);
  TRY(timer ? exchange(timer, new, absolute, &old) : -EINVAL);
  struct itimerspec value = {timespec_of(old.interval_ns), timespec_of(old.left_ns)};
  return before || !new ? USER_COPY(before, &value) : 0;
}

SYSCALL(timer_gettime, unsigned id, struct itimerspec *now) { return exchange_timer(id, NULL, false, now); }

SYSCALL(timer_settime, unsigned id, int flags, const struct itimerspec *wanted, struct itimerspec *before) {
  struct itimerspec value;
  TRY(wanted ? USER_COPY(&value, wanted) : -EINVAL);
  struct setting new = {timespec_to_ns(value.it_value), timespec_to_ns(value.it_interval)};
  return exchange_timer(id, &new, flags & TIMER_ABSTIME, before);
}

SYSCALL(timer_getoverrun, unsigned id) {
  lock(&timers_lock);
  long result = timer_of(id) ? (long)least((size_t)timer_of(id)->missed, INT_MAX) : -EINVAL;
  unlock(&timers_lock);
  return result;
}

SYSCALL(timer_delete, unsigned id) {
  lock(&timers_lock);
  struct timer *timer = timer_of(id);
  if (timer) *timer = (struct timer){0};
  unlock(&timers_lock);
  return timer ? 0 : -EINVAL;
}
