/* Pipes, event counters, the standard streams and the devices. */
#include "files.h"
#include "host.h"
#include <poll.h>
#include <sys/eventfd.h>

#define MOST_EVENTS (UINT64_MAX - 1)
enum { READABLE = POLLIN | POLLRDNORM, WRITABLE = POLLOUT | POLLWRNORM };
enum { SHORTEST_LOOK_NS = 100000, LONGEST_LOOK_NS = 10000000 };

_Atomic uint32_t any_events;

void stream_changed(struct node *node) {
  node->events++;
  any_events++;
  futex_wake(&node->events, INT_MAX);
  futex_wake(&any_events, INT_MAX);
}

uint64_t stream_next_look(uint64_t waiting_since_ns) {
  uint64_t now_ns = bellows_clock_ns();
  return now_ns + least(SHORTEST_LOOK_NS + (now_ns - waiting_since_ns) / 2, LONGEST_LOOK_NS);
}

static long read_pipe(struct node *pipe, char *bytes, size_t size) {
  if (!pipe->length) return pipe->writers ? -EAGAIN : 0;
  size = least(size, pipe->length);
  size_t part = least(size, PIPE_SIZE - pipe->start);
  memcpy(bytes, pipe->bytes + pipe->start, part);
  memcpy(bytes + part, pipe->bytes, size - part);
  pipe->start = (pipe->start + size) % PIPE_SIZE;
  pipe->length -= size;
  stream_changed(pipe);
  return (long)size;
}

static long write_pipe(struct node *pipe, const char *bytes, size_t size, bool whole) {
  if (!pipe->readers) return -EPIPE;
  size_t room = PIPE_SIZE - pipe->length, end = (pipe->start + pipe->length) % PIPE_SIZE;
  if (room < (whole ? size : 1)) return -EAGAIN;
  size = least(size, room);
  size_t part = least(size, PIPE_SIZE - end);
  memcpy(pipe->bytes + end, bytes, part);
  memcpy(pipe->bytes, bytes + part, size - part);
  pipe->length += size;
  stream_changed(pipe);
  return (long)size;
}

static long read_counter(struct node *counter, char *bytes, size_t size) {
  uint64_t taken = counter->is_semaphore ? 1 : counter->count;
  if (size < sizeof taken) return -EINVAL;
  if (!counter->count) return -EAGAIN;
  memcpy(bytes, &taken, sizeof taken);
  counter->count -= taken;
  stream_changed(counter);
  return sizeof taken;
}

static long write_counter(struct node *counter, const char *bytes, size_t size) {
  uint64_t added = UINT64_MAX;
  if (size >= sizeof added) memcpy(&added, bytes, sizeof added);
  if (added > MOST_EVENTS) return -EINVAL;
  if (added > MOST_EVENTS - counter->count) return -EAGAIN;
  counter->count += added;
  stream_changed(counter);
  return sizeof added;
}

long stream_read(struct node *node, char *bytes, size_t size) {
  switch (node->kind) {
  case PIPE: return read_pipe(node, bytes, size);
  case COUNTER: return read_counter(node, bytes, size);
  case STREAM: return host_get((struct host_request){.operation = HOST_INPUT, .size = size}, bytes);
  case RANDOM: random_fill(bytes, size = least(size, HOST_DATA_SIZE)); return (long)size;
  case NOTHING: return 0;
  default: memset(bytes, 0, size); return (long)size;
  }
}

long stream_write(struct node *node, const char *bytes, size_t size, bool whole) {
  switch (node->kind) {
  case PIPE: return write_pipe(node, bytes, size, whole);
  case COUNTER: return write_counter(node, bytes, size);
  case STREAM:
    return host_put((struct host_request){HOST_OUTPUT, (uint32_t)node->descriptor, 0, size}, bytes);
  case FULL: return -ENOSPC;
  default: return (long)size;
  }
}

int stream_readiness(const struct file *file) {
  struct node *node = file->node;
  switch (node->kind) {
  case PIPE:
    if (file_writes(file))
      return (PIPE_SIZE - node->length >= PIPE_BUF ? WRITABLE : 0) | (node->readers ? 0 : POLLERR);
    return (node->length ? READABLE : 0) | (node->writers ? 0 : POLLHUP);
  case COUNTER: return (node->count ? READABLE : 0) | (node->count < MOST_EVENTS ? WRITABLE : 0);
  case STREAM: return node->descriptor ? WRITABLE : stream_read(node, NULL, 0) == -EAGAIN ? 0 : READABLE;
  default: return READABLE | WRITABLE;
  }
}

static long open_pipe(int ends[2], int flags) {
  struct node *pipe = node_new(PIPE, S_IRUSR | S_IWUSR);
  if (!pipe) return -ENFILE;
  pipe->bytes = malloc(PIPE_SIZE);
  long result = pipe->bytes ? 0 : -ENFILE;
  for (int i = 0; i < 2 && result >= 0; i++) {
    pipe->users++;
    result = descriptor_open(pipe, flags | (i ? O_WRONLY : O_RDONLY));
    ends[i] = (int)result;
  }
  if (result < 0) descriptor_close(ends[0]);
  node_release(pipe);
  return result;
}

SYSCALL(pipe2, int *result, int flags) {
  int ends[2] = {-1, -1};
  TRY(flags & ~(O_CLOEXEC | O_NONBLOCK) ? -EINVAL : user_probe(&result[1]));
  TRY(LOCKED(open_pipe(ends, flags)));
  return user_copy(result, ends, sizeof ends);
}

SYSCALL(pipe, int *result) { return sys_pipe2(result, 0); }

static long open_counter(unsigned count, int flags) {
  struct node *counter = node_new(COUNTER, S_IRUSR | S_IWUSR);
  if (!counter) return -ENOMEM;
  counter->count = count;
  counter->is_semaphore = flags & EFD_SEMAPHORE;
  return descriptor_open(counter, O_RDWR | (flags & ~EFD_SEMAPHORE));
}

SYSCALL(eventfd2, unsigned count, int flags) {
  return flags & ~(EFD_SEMAPHORE | EFD_CLOEXEC | EFD_NONBLOCK) ? -EINVAL : LOCKED(open_counter(count, flags));
}
