/* The table of descriptors, and the calls that control an open file. */
#include "files.h"
#include "host.h"
#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <linux/close_range.h>

enum { SETTABLE_FLAGS = O_APPEND | O_NONBLOCK | O_NOATIME, LARGE_FILE = 0100000 };
enum { OPENING_FLAGS = O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC };

static struct file *files[MAX_DESCRIPTORS];
static bool closes_on_exec[MAX_DESCRIPTORS]; /* there is no exec, but a program may ask */

static bool is_allowed(int descriptor) {
  return descriptor >= 0 && (rlim_t)descriptor < limits[RLIMIT_NOFILE].rlim_cur;
}

struct file *file_of(int descriptor) {
  return (unsigned)descriptor < MAX_DESCRIPTORS ? files[descriptor] : NULL;
}

long descriptor_free(int lowest) {
  while (file_of(lowest)) lowest++;
  return is_allowed(lowest) ? lowest : -EMFILE;
}

long descriptor_for(struct file *file, int lowest, bool close_on_exec) {
  long descriptor = descriptor_free(lowest);
  TRY(descriptor);
  files[descriptor] = file;
  closes_on_exec[descriptor] = close_on_exec;
  file->users++;
  return descriptor;
}

long descriptor_open(struct node *node, int flags) {
  struct file *file = node ? malloc(sizeof *file) : NULL;
  if (!file && node) node_release(node);
  if (!file) return -ENOMEM;
  *file = (struct file){.node = node, .flags = flags & ~OPENING_FLAGS, .users = 1};
  if (node->kind == REGULAR || node->kind == FOLDER) file->flags |= flags & O_PATH ? 0 : LARGE_FILE;
  if (node->kind == PIPE) ++*(file_writes(file) ? &node->writers : &node->readers);
  long descriptor = descriptor_for(file, 0, flags & O_CLOEXEC);
  file_release(file);
  return descriptor;
}

static void drop_lock(struct file *file) {
  if (!file->held_lock) return;
  file->node->sharers += file->held_lock == LOCK_EX ? 1 : -1;
  file->held_lock = 0;
  stream_changed(file->node);
}

void file_release(struct file *file) {
  if (--file->users) return;
  drop_lock(file);
  if (file->node->kind == PIPE) {
    --*(file_writes(file) ? &file->node->writers : &file->node->readers);
    stream_changed(file->node);
  }
  node_release(file->node);
  free(file);
}

long descriptor_close(int descriptor) {
  if (!file_of(descriptor)) return -EBADF;
  file_release(files[descriptor]);
  files[descriptor] = NULL;
  return 0;
}

SYSCALL(close, int descriptor) { return LOCKED(descriptor_close(descriptor)); }

SYSCALL(close_range, unsigned first, unsigned last, unsigned flags) {
  if (first > last || flags & ~(CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC)) return -EINVAL;
  lock(&files_lock);
  for (unsigned i = first; i <= last && i < MAX_DESCRIPTORS; i++)
    if (flags & CLOSE_RANGE_CLOEXEC)
      closes_on_exec[i] = true;
    else
      descriptor_close((int)i);
  unlock(&files_lock);
  return 0;
}

static long duplicate(int old, int new, bool close_on_exec) {
  if (!file_of(old) || !is_allowed(new)) return -EBADF;
  if (old == new) return new;
  descriptor_close(new);
  return descriptor_for(files[old], new, close_on_exec);
}

SYSCALL(dup, int old) { return LOCKED(file_of(old) ? descriptor_for(files[old], 0, false) : -EBADF); }
SYSCALL(dup2, int old, int new) { return LOCKED(duplicate(old, new, false)); }

SYSCALL(dup3, int old, int new, int flags) {
  return old == new || flags & ~O_CLOEXEC ? -EINVAL : LOCKED(duplicate(old, new, flags));
}

/* A process's own locks never conflict, so a valid request always succeeds. */
static long lock_range(const struct file *file, int command, struct flock *range) {
  if (range->l_type != F_RDLCK && range->l_type != F_WRLCK &&
      (range->l_type != F_UNLCK || command == F_GETLK))
    return -EINVAL;
  if ((unsigned)range->l_whence > SEEK_END || (range->l_whence == SEEK_SET && range->l_start < 0))
    return -EINVAL;
  if (command == F_GETLK) range->l_type = F_UNLCK;
  return (range->l_type == F_RDLCK && !file_reads(file)) || (range->l_type == F_WRLCK && !file_writes(file))
             ? -EBADF
             : 0;
}

static long control(int descriptor, int command, int value, struct flock *range) {
  struct file *file = file_of(descriptor);
  if (!file) return -EBADF;
  switch (command) {
  case F_DUPFD:
  case F_DUPFD_CLOEXEC: return is_allowed(value) ? descriptor_for(file, value, command != F_DUPFD) : -EINVAL;
  case F_GETFD: return closes_on_exec[descriptor];
  case F_SETFD: closes_on_exec[descriptor] = value & FD_CLOEXEC; return 0;
  case F_GETFL: return file->flags;
  case F_SETFL: file->flags = (file->flags & ~SETTABLE_FLAGS) | (value & SETTABLE_FLAGS); return 0;
  case F_GETLK:
  case F_SETLK:
  case F_SETLKW: return lock_range(file, command, range);
  case F_GETPIPE_SZ: return file->node->kind == PIPE ? PIPE_SIZE : -EBADF;
  case F_SETPIPE_SZ: return file->node->kind != PIPE ? -EBADF : value > PIPE_SIZE ? -EPERM : PIPE_SIZE;
  default: return -EINVAL;
  }
}

SYSCALL(fcntl, int descriptor, int command, void *argument) {
  struct flock range;
  if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) TRY(USER_COPY(&range, argument));
  long result = LOCKED(control(descriptor, command, (int)(intptr_t)argument, &range));
  return result == 0 && command == F_GETLK ? user_copy(argument, &range, sizeof range) : result;
}

static long try_flock(struct file *file, int kind) {
  if (!file) return -EBADF;
  drop_lock(file);
  if (kind == LOCK_UN) return 0;
  if (kind == LOCK_EX ? file->node->sharers : file->node->sharers < 0) return -EWOULDBLOCK;
  file->node->sharers += kind == LOCK_EX ? -1 : 1;
  file->held_lock = kind;
  return 0;
}

SYSCALL(flock, int descriptor, int operation) {
  int kind = operation & ~LOCK_NB;
  if (kind != LOCK_SH && kind != LOCK_EX && kind != LOCK_UN) return -EINVAL;
  for (;;) {
    uint32_t seen = any_events;
    long result = LOCKED(try_flock(file_of(descriptor), kind));
    if (result != -EWOULDBLOCK || operation & LOCK_NB) return result;
    if (futex_wait(&any_events, seen, NO_DEADLINE) == -ERESTART) return -ERESTART;
  }
}

static long seek(struct file *file, off_t offset, int whence) {
  if (!file || file->flags & O_PATH) return -EBADF;
  const struct node *node = file->node;
  if (node->kind == PIPE || node->kind == STREAM) return -ESPIPE;
  if (node->kind != REGULAR && node->kind != FOLDER) return 0;
  off_t size = (off_t)node->size, from = whence == SEEK_CUR ? file->offset : whence == SEEK_END ? size : 0;
  if ((whence == SEEK_DATA || whence == SEEK_HOLE) && (offset < 0 || offset >= size)) return -ENXIO;
  if ((unsigned)whence > SEEK_HOLE || __builtin_add_overflow(from, offset, &offset) || offset < 0)
    return -EINVAL;
  return file->offset = whence == SEEK_HOLE ? size : offset;
}

SYSCALL(lseek, int descriptor, off_t offset, int whence) {
  return LOCKED(seek(file_of(descriptor), offset, whence));
}

/* The runner leaves its terminal as it is, so this is only what the program is told. */
static struct termios terminal = {.c_iflag = ICRNL,
                                  .c_oflag = OPOST | ONLCR,
                                  .c_cflag = B38400 | CS8 | CREAD,
                                  .c_lflag = ISIG | ICANON | ECHO,
                                  .c_cc = {[VINTR] = 3, [VERASE] = 127, [VEOF] = 4, [VMIN] = 1}};

union argument {
  int number;
  struct termios terminal;
  uint16_t window[4];
};

/* Returns the size of the answer. */
static long control_device(int descriptor, unsigned request, union argument *argument) {
  struct file *file = file_of(descriptor);
  if (!file) return -EBADF;
  const struct node *node = file->node;
  switch (request) {
  case FIOCLEX:
  case FIONCLEX: closes_on_exec[descriptor] = request == FIOCLEX; return 0;
  case FIONBIO:
    file->flags = argument->number ? file->flags | O_NONBLOCK : file->flags & ~O_NONBLOCK;
    return 0;
  case FIONREAD:
    if (node->kind != PIPE && node->kind != REGULAR) return -ENOTTY;
    argument->number = (int)(node->kind == PIPE ? node->length : node->size - (size_t)file->offset);
    return sizeof argument->number;
  default: break;
  }
  if (node->kind != STREAM || !S_ISCHR(node->mode)) return -ENOTTY;
  switch (request) {
  case TCGETS: argument->terminal = terminal; return sizeof terminal;
  case TCSETS:
  case TCSETSW:
  case TCSETSF: terminal = argument->terminal; return 0;
  case TCFLSH:
  case TCSBRK: return 0;
  case TIOCGWINSZ:
    *argument = (union argument){.window = {host.rows, host.columns}};
    return sizeof argument->window;
  case TIOCGPGRP: argument->number = PROCESS_ID; return sizeof argument->number;
  default: return -ENOTTY;
  }
}

SYSCALL(ioctl, int descriptor, unsigned request, void *given) {
  union argument argument = {0};
  if (request == FIONBIO) TRY(USER_COPY(&argument.number, given));
  if (request == TCSETS || request == TCSETSW || request == TCSETSF)
    TRY(USER_COPY(&argument.terminal, given));
  long size = LOCKED(control_device(descriptor, request, &argument));
  return size > 0 ? user_copy(given, &argument, (size_t)size) : size;
}

/* How programs ask whether a descriptor is a socket. */
SYSCALL(getsockname, int descriptor) { return LOCKED(file_of(descriptor) ? -ENOTSOCK : -EBADF); }
SYSCALL(getpeername, int descriptor) { return sys_getsockname(descriptor); }
SYSCALL(getsockopt, int descriptor) { return sys_getsockname(descriptor); }
