/* read, write and their kin. The bytes pass through a buffer of the kernel's, so that the program's memory is
 * touched with no lock held. Up to MOST_AT_ONCE of them are one atomic step. */
#include "files.h"
#include "signals.h"
#include <sys/uio.h>

enum { MOST_AT_ONCE = 1 << 20, MOST_IN_ALL = 0x7ffff000, OWN_OFFSET = -1 };

/* The program's side of a transfer. */
struct pieces {
  struct iovec current;
  const struct iovec *rest;
};

struct transfer {
  struct file *file;
  off_t offset;
  bool writes;
  size_t size;
};

static long copy_pieces(struct pieces *pieces, char *buffer, size_t size, bool from_program) {
  for (size_t part; size; size -= part, buffer += part) {
    struct iovec *piece = &pieces->current;
    while (!piece->iov_len) TRY(USER_COPY(piece, pieces->rest++));
    part = least(size, piece->iov_len);
    TRY(from_program ? user_copy(buffer, piece->iov_base, part) : user_copy(piece->iov_base, buffer, part));
    *piece = (struct iovec){(char *)piece->iov_base + part, piece->iov_len - part};
  }
  return 0;
}

static long step_in_file(struct transfer *transfer, char *bytes, size_t size) {
  struct file *file = transfer->file;
  off_t *offset = transfer->offset == OWN_OFFSET ? &file->offset : &transfer->offset;
  if (transfer->writes && file->flags & O_APPEND) *offset = (off_t)file->node->size;
  long result = transfer->writes ? node_write(file->node, (size_t)*offset, bytes, size)
                                 : node_read(file->node, (size_t)*offset, bytes, size);
  if (result > 0) *offset += result;
  return result;
}

static long try_step(struct transfer *transfer, char *bytes, size_t size) {
  struct node *node = transfer->file->node;
  if (node->kind == REGULAR) return step_in_file(transfer, bytes, size);
  return transfer->writes ? stream_write(node, bytes, size, transfer->size <= PIPE_BUF)
                          : stream_read(node, bytes, size);
}

/* Moves at least one byte, unless the file has ended. The host may be slow, and its streams need no lock. */
static long step(struct transfer *transfer, char *bytes, size_t size) {
  struct node *node = transfer->file->node;
  bool is_hosts = node->kind == STREAM;
  for (uint64_t start_ns = is_hosts ? bellows_clock_ns() : 0;;) {
    uint32_t seen = node->events;
    long result = is_hosts ? try_step(transfer, bytes, size) : LOCKED(try_step(transfer, bytes, size));
    if (result == -EPIPE) signal_raise(SIGPIPE);
    if (result != -EAGAIN || transfer->file->flags & O_NONBLOCK) return result;
    if (futex_wait(&node->events, seen, is_hosts ? stream_next_look(start_ns) : NO_DEADLINE) == -ERESTART)
      return -ERESTART;
  }
}

static long pump(struct transfer *transfer, struct pieces *pieces, char *buffer, size_t capacity) {
  enum kind kind = transfer->file->node->kind;
  bool one_step = kind == COUNTER || (!transfer->writes && (kind == PIPE || kind == STREAM));
  size_t done = 0;
  long result = 0;
  for (size_t start = 0, end = 0; done < transfer->size;) {
    if (start == end || !transfer->writes) {
      start = 0;
      end = least(transfer->size - done, capacity);
      if (transfer->writes && (result = copy_pieces(pieces, buffer, end, true)) < 0) break;
    }
    long moved = result = step(transfer, buffer + start, end - start);
    if (moved <= 0 || (!transfer->writes && (result = copy_pieces(pieces, buffer, (size_t)moved, false)) < 0))
      break;
    start += (size_t)moved;
    done += (size_t)moved;
    if (one_step || (!transfer->writes && start < end)) break;
  }
  return done ? (long)done : result;
}

static long begin(struct transfer *transfer, int descriptor) {
  struct file *file = transfer->file = file_of(descriptor);
  if (!file) return -EBADF;
  enum kind kind = file->node->kind;
  if (transfer->offset != OWN_OFFSET && (kind == PIPE || kind == STREAM || kind == COUNTER)) return -ESPIPE;
  if (!(transfer->writes ? file_writes(file) : file_reads(file))) return -EBADF;
  if (kind == FOLDER) return -EISDIR;
  file->users++;
  return 0;
}

static long end(const struct transfer *transfer, long result) {
  lock(&files_lock);
  file_release(transfer->file);
  unlock(&files_lock);
  return result;
}

static long run(int descriptor, struct pieces pieces, size_t size, off_t offset, bool writes) {
  struct transfer transfer = {.offset = offset, .writes = writes, .size = least(size, MOST_IN_ALL)};
  TRY(LOCKED(begin(&transfer, descriptor)));
  /* So that a plainly bad buffer consumes nothing. */
  if (!writes && pieces.current.iov_len && user_probe(pieces.current.iov_base))
    return end(&transfer, -EFAULT);
  size_t capacity = least(size, transfer.file->node->kind == REGULAR ? MOST_AT_ONCE : PIPE_SIZE);
  char *large = capacity > TASK_BUFFER ? malloc(capacity) : NULL;
  long result =
      large ? pump(&transfer, &pieces, large, capacity) : pump(&transfer, &pieces, self->buffer, TASK_BUFFER);
  free(large);
  return end(&transfer, result);
}

static long run_one(int descriptor, void *bytes, size_t size, off_t offset, bool writes) {
  return size > SSIZE_MAX ? -EFAULT
                          : run(descriptor, (struct pieces){{bytes, size}, NULL}, size, offset, writes);
}

static long run_many(int descriptor, const struct iovec *list, int count, off_t offset, bool writes) {
  if (count < 0 || count > IOV_MAX) return -EINVAL;
  size_t size = 0;
  for (int i = 0; i < count; i++) {
    struct iovec piece;
    TRY(USER_COPY(&piece, &list[i]));
    if (piece.iov_len > SSIZE_MAX - size) return -EINVAL;
    size += piece.iov_len;
  }
  return run(descriptor, (struct pieces){.rest = list}, size, offset, writes);
}

SYSCALL(read, int descriptor, void *bytes, size_t size) {
  return run_one(descriptor, bytes, size, OWN_OFFSET, false);
}
SYSCALL(write, int descriptor, void *bytes, size_t size) {
  return run_one(descriptor, bytes, size, OWN_OFFSET, true);
}
SYSCALL(readv, int descriptor, const struct iovec *list, int count) {
  return run_many(descriptor, list, count, OWN_OFFSET, false);
}
SYSCALL(writev, int descriptor, const struct iovec *list, int count) {
  return run_many(descriptor, list, count, OWN_OFFSET, true);
}

SYSCALL(pread64, int descriptor, void *bytes, size_t size, off_t offset) {
  return offset < 0 ? -EINVAL : run_one(descriptor, bytes, size, offset, false);
}

SYSCALL(pwrite64, int descriptor, void *bytes, size_t size, off_t offset) {
  return offset < 0 ? -EINVAL : run_one(descriptor, bytes, size, offset, true);
}

SYSCALL(preadv, int descriptor, const struct iovec *list, int count, off_t offset) {
  return offset < 0 ? -EINVAL : run_many(descriptor, list, count, offset, false);
}

SYSCALL(pwritev, int descriptor, const struct iovec *list, int count, off_t offset) {
  return offset < 0 ? -EINVAL : run_many(descriptor, list, count, offset, true);
}

/* Reads by offset, so that what a short write leaves is not lost. */
static long send(struct transfer *in, struct transfer *out, off_t *offset, size_t size) {
  size_t done = 0;
  long result = 0;
  while (done < size) {
    in->offset = *offset;
    if ((result = step(in, self->buffer, least(size - done, TASK_BUFFER))) <= 0) break;
    if ((result = step(out, self->buffer, (size_t)result)) <= 0) break;
    *offset += result;
    done += (size_t)result;
  }
  return done ? (long)done : result;
}

SYSCALL(sendfile, int to, int from, off_t *given, size_t size) {
  struct transfer in = {.offset = OWN_OFFSET}, out = {.offset = OWN_OFFSET, .writes = true, .size = size};
  off_t offset = 0;
  if (given) TRY(USER_COPY(&offset, given));
  TRY(LOCKED(begin(&in, from)));
  long result = offset < 0 || in.file->node->kind != REGULAR ? -EINVAL : LOCKED(begin(&out, to));
  if (result == 0)
    result = end(&out, send(&in, &out, given ? &offset : &in.file->offset, least(size, MOST_IN_ALL)));
  return end(&in, given && USER_COPY(given, &offset) ? -EFAULT : result);
}
