/* The calls that read and change what a node says about itself. */
#include "files.h"
#include <linux/magic.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum { BY_DESCRIPTOR = 2 }; /* beside the AT_ flags: there is no path */
enum { LOOKUP_FLAGS = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT };

/* Takes the lock, if it succeeds. */
static long seize(int base, const char *path, int flags, struct node **node) {
  if (flags & BY_DESCRIPTOR && base < 0) return -EBADF;
  if (!(flags & BY_DESCRIPTOR)) TRY(user_path(&path, 0));
  lock(&files_lock);
  long result =
      flags & BY_DESCRIPTOR ? path_find(base, "", AT_EMPTY_PATH, node) : path_find(base, path, flags, node);
  if (result < 0) unlock(&files_lock);
  return result;
}

static long done(long result) {
  unlock(&files_lock);
  return result;
}

static long describe(int base, const char *path, int flags, struct stat *status) {
  struct node *node;
  TRY(seize(base, path, flags, &node));
  if (node->kind == DESCRIPTOR && file_of(node->descriptor)) node = file_of(node->descriptor)->node;
  long result = node->kind == FOLDER ? folder_load(node) : 0; /* to count its links */
  node_describe(node, status);
  return done(result == -ENOMEM ? result : 0);
}

static long give_status(int base, const char *path, int flags, struct stat *result) {
  struct stat status;
  TRY(describe(base, path, flags, &status));
  return USER_COPY(result, &status);
}

SYSCALL(stat, const char *path, struct stat *result) { return give_status(AT_FDCWD, path, 0, result); }
SYSCALL(lstat, const char *path, struct stat *result) {
  return give_status(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, result);
}
SYSCALL(fstat, int descriptor, struct stat *result) {
  return give_status(descriptor, NULL, BY_DESCRIPTOR, result);
}

SYSCALL(newfstatat, int base, const char *path, struct stat *result, int flags) {
  return flags & ~LOOKUP_FLAGS ? -EINVAL : give_status(base, path, flags, result);
}

static struct statx_timestamp stamp(struct timespec time) {
  return (struct statx_timestamp){.tv_sec = time.tv_sec, .tv_nsec = (uint32_t)time.tv_nsec};
}

SYSCALL(statx, int base, const char *path, int flags, unsigned wanted, struct statx *result) {
  struct stat old;
  if (flags & ~(LOOKUP_FLAGS | AT_STATX_SYNC_TYPE) || wanted & STATX__RESERVED) return -EINVAL;
  TRY(describe(base, path, flags, &old));
  struct statx new = {.stx_mask = STATX_BASIC_STATS,
                      .stx_blksize = PAGE_SIZE,
                      .stx_nlink = (uint32_t)old.st_nlink,
                      .stx_uid = old.st_uid,
                      .stx_gid = old.st_gid,
                      .stx_mode = (uint16_t)old.st_mode,
                      .stx_ino = old.st_ino,
                      .stx_size = (uint64_t)old.st_size,
                      .stx_blocks = (uint64_t)old.st_blocks,
                      .stx_atime = stamp(old.st_atim),
                      .stx_ctime = stamp(old.st_ctim),
                      .stx_mtime = stamp(old.st_mtim),
                      .stx_rdev_major = major(old.st_rdev),
                      .stx_rdev_minor = minor(old.st_rdev),
                      .stx_dev_minor = minor(old.st_dev)};
  return USER_COPY(result, &new);
}

static long give_volume(int base, const char *path, int flags, struct statfs *result) {
  TRY(describe(base, path, flags, &(struct stat){0}));
  struct statfs volume = {.f_type = TMPFS_MAGIC,
                          .f_bsize = PAGE_SIZE,
                          .f_frsize = PAGE_SIZE,
                          .f_blocks = machine_frames,
                          .f_bfree = frames_available(),
                          .f_bavail = frames_available(),
                          .f_namelen = NAME_MAX};
  return USER_COPY(result, &volume);
}

SYSCALL(statfs, const char *path, struct statfs *result) { return give_volume(AT_FDCWD, path, 0, result); }
SYSCALL(fstatfs, int descriptor, struct statfs *result) {
  return give_volume(descriptor, NULL, BY_DESCRIPTOR, result);
}

SYSCALL(faccessat2, int base, const char *path, int mode, int flags) {
  struct node *node;
  if (mode & ~(R_OK | W_OK | X_OK) || flags & ~(LOOKUP_FLAGS | AT_EACCESS)) return -EINVAL;
  TRY(seize(base, path, flags, &node));
  return done(mode & X_OK && node->kind != FOLDER && !(node->mode & (S_IXUSR | S_IXGRP | S_IXOTH)) ? -EACCES
                                                                                                   : 0);
}

SYSCALL(faccessat, int base, const char *path, int mode) { return sys_faccessat2(base, path, mode, 0); }
SYSCALL(access, const char *path, int mode) { return sys_faccessat2(AT_FDCWD, path, mode, 0); }

static long set_mode(int base, const char *path, int flags, mode_t mode) {
  struct node *node;
  TRY(seize(base, path, flags, &node));
  node->mode = (node->mode & S_IFMT) | (mode & ALLPERMS);
  node_touch(node, false);
  return done(0);
}

SYSCALL(chmod, const char *path, mode_t mode) { return set_mode(AT_FDCWD, path, 0, mode); }
SYSCALL(fchmod, int descriptor, mode_t mode) { return set_mode(descriptor, NULL, BY_DESCRIPTOR, mode); }
SYSCALL(fchmodat, int base, const char *path, mode_t mode) { return set_mode(base, path, 0, mode); }

static long set_owner(int base, const char *path, int flags, uid_t user, gid_t group) {
  struct node *node;
  TRY(seize(base, path, flags, &node));
  if (user != (uid_t)-1) node->user = user;
  if (group != (gid_t)-1) node->group = group;
  node_touch(node, false);
  return done(0);
}

SYSCALL(chown, const char *path, uid_t user, gid_t group) {
  return set_owner(AT_FDCWD, path, 0, user, group);
}
SYSCALL(lchown, const char *path, uid_t user, gid_t group) {
  return set_owner(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, user, group);
}
SYSCALL(fchown, int descriptor, uid_t user, gid_t group) {
  return set_owner(descriptor, NULL, BY_DESCRIPTOR, user, group);
}

SYSCALL(fchownat, int base, const char *path, uid_t user, gid_t group, int flags) {
  return flags & ~LOOKUP_FLAGS ? -EINVAL : set_owner(base, path, flags, user, group);
}

SYSCALL(utimensat, int base, const char *path, const struct timespec *given, int flags) {
  struct timespec times[2] = {{0, UTIME_NOW}, {0, UTIME_NOW}};
  if (given) TRY(user_copy(times, given, sizeof times));
  for (size_t i = 0; i < 2; i++)
    if ((size_t)times[i].tv_nsec >= NS_PER_SECOND && times[i].tv_nsec != UTIME_NOW &&
        times[i].tv_nsec != UTIME_OMIT)
      return -EINVAL;
  struct node *node;
  TRY(flags & ~LOOKUP_FLAGS ? -EINVAL
                            : seize(base, path, path || base == AT_FDCWD ? flags : BY_DESCRIPTOR, &node));
  node_touch(node, false);
  for (size_t i = 0; i < 2; i++)
    if (times[i].tv_nsec != UTIME_OMIT)
      *(i ? &node->modified : &node->accessed) = times[i].tv_nsec == UTIME_NOW ? node->changed : times[i];
  return done(0);
}

SYSCALL(truncate, const char *path, off_t size) {
  struct node *node;
  TRY(size < 0 ? -EINVAL : seize(AT_FDCWD, path, 0, &node));
  return done(node->kind == REGULAR  ? node_resize(node, (size_t)size)
              : node->kind == FOLDER ? -EISDIR
                                     : -EINVAL);
}

SYSCALL(ftruncate, int descriptor, off_t size) {
  struct node *node;
  TRY(size < 0 ? -EINVAL : seize(descriptor, NULL, BY_DESCRIPTOR, &node));
  return done(node->kind == REGULAR && file_writes(file_of(descriptor)) ? node_resize(node, (size_t)size)
                                                                        : -EINVAL);
}

SYSCALL(fallocate, int descriptor, int mode, off_t offset, off_t size) {
  struct node *node;
  TRY(seize(descriptor, NULL, BY_DESCRIPTOR, &node));
  if (offset < 0 || size <= 0) return done(-EINVAL);
  if (mode & ~FALLOC_FL_KEEP_SIZE) return done(-EOPNOTSUPP);
  if (!file_writes(file_of(descriptor))) return done(-EBADF);
  if (node->kind != REGULAR) return done(S_ISFIFO(node->mode) ? -ESPIPE : -ENODEV);
  size_t end = (size_t)offset + (size_t)size;
  if ((size_t)size / PAGE_SIZE > machine_frames) return done(-ENOSPC);
  long result = node_load(node, (size_t)offset, (size_t)size, true);
  return done(result == 0 && !mode && end > node->size ? node_resize(node, end) : result);
}

/* Memory is all the storage that there is. */
SYSCALL(fsync, int descriptor) {
  struct node *node;
  TRY(seize(descriptor, NULL, BY_DESCRIPTOR, &node));
  return done(node->kind == REGULAR || node->kind == FOLDER ? 0 : -EINVAL);
}
SYSCALL(fdatasync, int descriptor) { return sys_fsync(descriptor); }
SYSCALL(sync, void) { return 0; }

SYSCALL(fadvise64, int descriptor, off_t offset, off_t size, unsigned advice) {
  struct node *node;
  (void)offset;
  TRY(seize(descriptor, NULL, BY_DESCRIPTOR, &node));
  return done(S_ISFIFO(node->mode) ? -ESPIPE : size < 0 || advice > POSIX_FADV_NOREUSE ? -EINVAL : 0);
}

/* No node has extended attributes, or can have. */
static long refuse_attributes(int base, const char *path, int flags) {
  TRY(describe(base, path, flags, &(struct stat){0}));
  return -ENOTSUP;
}

#define ATTRIBUTE_CALLS(name)                                                                                \
  SYSCALL(name, const char *path) { return refuse_attributes(AT_FDCWD, path, 0); }                           \
  SYSCALL(l##name, const char *path) { return refuse_attributes(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW); }      \
  SYSCALL(f##name, int descriptor) { return refuse_attributes(descriptor, NULL, BY_DESCRIPTOR); }
ATTRIBUTE_CALLS(getxattr)
ATTRIBUTE_CALLS(setxattr)
ATTRIBUTE_CALLS(listxattr)
ATTRIBUTE_CALLS(removexattr)
