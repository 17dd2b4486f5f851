/* poll and select. Any change of any stream has every poller look again. */
#include "files.h"
#include "signals.h"
#include <poll.h>
#include <sys/select.h>

enum { SETS = 3, WORD_BITS = 64 };

static long look(struct pollfd *list, size_t count, bool *awaits_host) {
  long ready = 0;
  for (struct pollfd *wish = list; wish < list + count; wish++) {
    const struct file *file = file_of(wish->fd);
    int state = wish->fd < 0 ? 0 : file && !(file->flags & O_PATH) ? stream_readiness(file) : POLLNVAL;
    wish->revents = (short)(state & (wish->events | POLLERR | POLLHUP | POLLNVAL));
    ready += wish->revents != 0;
    *awaits_host |= file && file->node->kind == STREAM;
  }
  return ready;
}

static long await(struct pollfd *list, size_t count, uint64_t deadline_ns) {
  for (uint64_t start_ns = bellows_clock_ns();;) {
    uint32_t seen = any_events;
    bool awaits_host = false;
    long ready = LOCKED(look(list, count, &awaits_host));
    if (ready) return ready;
    if (signals_due()) return -EINTR;
    if (!ns_until(deadline_ns)) return 0;
    futex_wait(&any_events, seen, awaits_host ? least(deadline_ns, stream_next_look(start_ns)) : deadline_ns);
  }
}

static struct pollfd *new_list(size_t count) {
  return count * sizeof(struct pollfd) <= TASK_BUFFER ? (struct pollfd *)self->buffer
                                                      : malloc(count * sizeof(struct pollfd));
}

static long free_list(struct pollfd *list, long result) {
  if ((char *)list != self->buffer) free(list);
  return result;
}

static long poll_until(struct pollfd *given, size_t count, uint64_t deadline_ns) {
  if (count > limits[RLIMIT_NOFILE].rlim_cur) return -EINVAL;
  struct pollfd *list = new_list(count);
  long result = list ? user_copy(list, given, count * sizeof *list) : -ENOMEM;
  if (result == 0) result = await(list, count, deadline_ns);
  if (result >= 0 && user_copy(given, list, count * sizeof *list)) result = -EFAULT;
  return free_list(list, result);
}

SYSCALL(poll, struct pollfd *list, unsigned count, int ms) {
  return poll_until(list, count, ms < 0 ? NO_DEADLINE : bellows_clock_ns() + (uint64_t)ms * 1000000);
}

/* As Linux does, these write back the time that is left. */
static long leave_time(struct timespec *timeout, uint64_t deadline_ns, long result) {
  struct timespec left = timespec_of(ns_until(deadline_ns));
  if (timeout) USER_COPY(timeout, &left);
  return result;
}

SYSCALL(ppoll, struct pollfd *list, unsigned count, struct timespec *timeout, const signal_set *mask,
        size_t size) {
  uint64_t deadline_ns;
  TRY(user_deadline(&deadline_ns, timeout, false, CLOCK_MONOTONIC));
  TRY(signals_block_for_call(mask, size));
  return leave_time(timeout, deadline_ns, poll_until(list, count, deadline_ns));
}

static const short asked[SETS] = {POLLIN, POLLOUT, POLLPRI};
static const short answers[SETS] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};

static long read_sets(struct pollfd *list, size_t count, uint64_t *const sets[SETS]) {
  for (size_t i = 0; i < count; i++) list[i] = (struct pollfd){.fd = -1};
  for (size_t set = 0; set < SETS; set++)
    for (size_t i = 0, word = 0; sets[set] && i < count; i++) {
      if (i % WORD_BITS == 0) TRY(USER_COPY(&word, &sets[set][i / WORD_BITS]));
      if (word >> i % WORD_BITS & 1)
        list[i] = (struct pollfd){.fd = (int)i, .events = list[i].events | asked[set]};
    }
  return 0;
}

static bool is_selected(const struct pollfd *wish, size_t set) {
  return wish->events & asked[set] && wish->revents & answers[set];
}

static long write_sets(const struct pollfd *list, size_t count, uint64_t *const sets[SETS]) {
  long ready = 0;
  for (size_t set = 0; set < SETS; set++)
    for (size_t i = 0, word = 0; sets[set] && i < count; i++) {
      word = (i % WORD_BITS ? word : 0) | (uint64_t)is_selected(&list[i], set) << i % WORD_BITS;
      ready += is_selected(&list[i], set);
      if ((i + 1) % WORD_BITS == 0 || i + 1 == count) TRY(USER_COPY(&sets[set][i / WORD_BITS], &word));
    }
  return ready;
}

/* poll reports a hang-up unasked, so such a descriptor is left out from then on if no set has a place for it.
 */
static long await_selected(struct pollfd *list, size_t count, uint64_t deadline_ns) {
  for (bool any = false; !any;) {
    long ready = await(list, count, deadline_ns);
    if (ready <= 0) return ready;
    for (struct pollfd *wish = list; wish < list + count; wish++) {
      if (wish->revents & POLLNVAL) return -EBADF;
      any |= is_selected(wish, 0) || is_selected(wish, 1);
      if (wish->revents) wish->fd = -1;
    }
  }
  return 0;
}

static long select_until(int given_count, uint64_t *const sets[SETS], uint64_t deadline_ns) {
  if (given_count < 0) return -EINVAL;
  size_t count = least((size_t)given_count, limits[RLIMIT_NOFILE].rlim_cur);
  struct pollfd *list = new_list(count);
  long result = list ? read_sets(list, count, sets) : -ENOMEM;
  if (result == 0) result = await_selected(list, count, deadline_ns);
  return free_list(list, result < 0 ? result : write_sets(list, count, sets));
}

struct sized_mask {
  const signal_set *mask;
  size_t size;
};

SYSCALL(pselect6, int count, uint64_t *readers, uint64_t *writers, uint64_t *others, struct timespec *timeout,
        const struct sized_mask *given) {
  uint64_t deadline_ns;
  struct sized_mask blocked = {0};
  TRY(user_deadline(&deadline_ns, timeout, false, CLOCK_MONOTONIC));
  if (given) TRY(USER_COPY(&blocked, given));
  TRY(signals_block_for_call(blocked.mask, blocked.size));
  return leave_time(timeout, deadline_ns,
                    select_until(count, (uint64_t *[]){readers, writers, others}, deadline_ns));
}

SYSCALL(select, int count, uint64_t *readers, uint64_t *writers, uint64_t *others, struct timeval *timeout) {
  struct timeval time = {0};
  if (timeout) TRY(USER_COPY(&time, timeout));
  TRY(timeval_to_ns(time));
  uint64_t deadline_ns = timeout ? bellows_clock_ns() + (uint64_t)timeval_to_ns(time) : NO_DEADLINE;
  long result = select_until(count, (uint64_t *[]){readers, writers, others}, deadline_ns);
  time = timeval_of(ns_until(deadline_ns));
  if (timeout) USER_COPY(timeout, &time);
  return result;
}
