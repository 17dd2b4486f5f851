/* The calls that make, open, remove and list names. The program is root, so no permission is checked. */
#include "files.h"
#include <dirent.h>
#include <stdio.h>
#include <sys/mman.h>

enum { DOTS = 2 }; /* the offsets of "." and ".." in a listing come before the entries' places */

static _Atomic mode_t creation_mask = S_IWGRP | S_IWOTH;

static long create(const struct place *place, enum kind kind, mode_t mode, const char *target,
                   struct node **node) {
  if (place->node) return -EEXIST;
  if (place->must_be_folder && kind != FOLDER) return -ENOENT;
  *node = folder_create(place->folder, place->name, kind, kind == LINK ? ACCESSPERMS : mode & ~creation_mask,
                        target);
  if (!*node) return -ENOSPC;
  node_touch(place->folder, true);
  return 0;
}

static long open_node(struct node *node, int flags, mode_t mode) {
  bool writes = flags & (O_ACCMODE | O_CREAT | O_TRUNC);
  if (flags & O_DIRECTORY && node->kind != FOLDER) return -ENOTDIR;
  if ((flags & O_TMPFILE) == O_TMPFILE)
    return flags & O_ACCMODE ? descriptor_open(node_new(REGULAR, mode & ~creation_mask), flags) : -EINVAL;
  if (node->kind == LINK && !(flags & O_PATH)) return -ELOOP;
  if (node->kind == FOLDER && writes) return -EISDIR;
  if (node->kind == MAPS) return writes ? -EACCES : descriptor_open(files_list_mappings(), flags);
  if (node->kind == DESCRIPTOR)
    return file_of(node->descriptor) ? descriptor_for(file_of(node->descriptor), 0, flags & O_CLOEXEC)
                                     : -ENOENT;
  node->users++;
  long descriptor = descriptor_open(node, flags);
  if (descriptor >= 0 && node->kind == REGULAR && flags & O_TRUNC) node_resize(node, 0);
  return descriptor;
}

static long open_path(int base, const char *path, int flags, mode_t mode) {
  if (flags & O_PATH) flags &= O_PATH | O_CLOEXEC | O_DIRECTORY | O_NOFOLLOW;
  bool must_be_new = flags & O_CREAT && flags & O_EXCL;
  struct place place;
  TRY(descriptor_free(0));
  TRY(path_walk(base, path, must_be_new || flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0, &place));
  if (flags & O_CREAT && place.must_be_folder) return -EISDIR;
  if (must_be_new || (flags & O_CREAT && !place.node)) TRY(create(&place, REGULAR, mode, NULL, &place.node));
  return place.node ? open_node(place.node, flags | (place.must_be_folder ? O_DIRECTORY : 0), mode) : -ENOENT;
}

SYSCALL(openat, int base, const char *path, int flags, mode_t mode) {
  TRY(user_path(&path, 0));
  return LOCKED(open_path(base, path, flags, mode));
}

SYSCALL(memfd_create, const char *name, unsigned flags) {
  TRY(flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING) ? -EINVAL : user_path(&name, 0));
  return LOCKED(
      descriptor_open(node_new(REGULAR, ACCESSPERMS), O_RDWR | (flags & MFD_CLOEXEC ? O_CLOEXEC : 0)));
}

static long make(int base, const char *path, enum kind kind, mode_t mode, const char *target) {
  struct place place;
  TRY(path_walk(base, path, KEEP_LINK, &place));
  return create(&place, kind, mode, target, &place.node);
}

SYSCALL(mkdirat, int base, const char *path, mode_t mode) {
  TRY(user_path(&path, 0));
  return LOCKED(make(base, path, FOLDER, mode, NULL));
}

SYSCALL(mknodat, int base, const char *path, mode_t mode) {
  TRY(user_path(&path, 0));
  return mode & S_IFMT && !S_ISREG(mode) ? -EPERM : LOCKED(make(base, path, REGULAR, mode, NULL));
}

SYSCALL(symlinkat, const char *target, int base, const char *path) {
  TRY(user_path(&target, 0));
  TRY(user_path(&path, 1));
  return *target ? LOCKED(make(base, path, LINK, 0, target)) : -ENOENT;
}

/* Whether the node may lose its name, to a call that is about folders or about anything else. */
static long check_removal(struct node *node, bool for_folder) {
  if (node->kind != FOLDER) return for_folder ? -ENOTDIR : 0;
  TRY(for_folder ? folder_load(node) : -EISDIR);
  return node->first ? -ENOTEMPTY : 0;
}

static long remove_path(int base, const char *path, bool for_folder) {
  struct place place;
  TRY(path_walk(base, path, KEEP_LINK, &place));
  if (!place.node) return -ENOENT;
  if (!place.entry && for_folder) return !*place.name ? -EBUSY : place.name[1] ? -ENOTEMPTY : -EINVAL;
  if (place.must_be_folder && place.node->kind != FOLDER) return -ENOTDIR;
  TRY(check_removal(place.node, for_folder));
  entry_remove(place.entry);
  return 0;
}

SYSCALL(unlinkat, int base, const char *path, int flags) {
  TRY(flags & ~AT_REMOVEDIR ? -EINVAL : user_path(&path, 0));
  return LOCKED(remove_path(base, path, flags));
}

/* Any node that has the name loses it. */
static long give_name(const struct place *place, struct node *node) {
  struct entry *entry = entry_new(place->name);
  if (!entry) return -ENOSPC;
  if (place->entry) entry_remove(place->entry);
  entry_add(entry, place->folder, node);
  node_touch(place->folder, true);
  node_touch(node, false);
  if (node->kind == FOLDER) node->has_moved = true;
  return 0;
}

static long link_path(int old_base, const char *old, int base, const char *path, int flags) {
  struct node *node;
  struct place place;
  TRY(path_find(old_base, old,
                (flags & AT_EMPTY_PATH) | (flags & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW), &node));
  TRY(path_walk(base, path, KEEP_LINK, &place));
  if (place.node) return -EEXIST;
  if (place.must_be_folder) return -ENOENT;
  return node->kind == REGULAR || node->kind == LINK ? give_name(&place, node) : -EPERM;
}

SYSCALL(linkat, int old_base, const char *old, int base, const char *path, int flags) {
  TRY(flags & ~(AT_EMPTY_PATH | AT_SYMLINK_FOLLOW) ? -EINVAL : user_path(&old, 0));
  TRY(user_path(&path, 1));
  return LOCKED(link_path(old_base, old, base, path, flags));
}

static long rename_path(int old_base, const char *old, int base, const char *path, bool may_replace) {
  struct place from, to;
  TRY(path_walk(old_base, old, KEEP_LINK, &from));
  TRY(path_walk(base, path, KEEP_LINK, &to));
  if (!from.node) return -ENOENT;
  if (!from.entry || (to.node && !to.entry)) return -EBUSY;
  bool is_folder = from.node->kind == FOLDER;
  if (to.node && !may_replace) return -EEXIST;
  if (!is_folder && (from.must_be_folder || to.must_be_folder)) return -ENOTDIR;
  if (from.node == to.node) return 0;
  for (struct node *above = to.folder; above != root_folder; above = folder_parent(above))
    if (above == from.node) return -EINVAL;
  if (to.node) TRY(check_removal(to.node, is_folder));
  TRY(give_name(&to, from.node));
  entry_remove(from.entry);
  return 0;
}

SYSCALL(renameat2, int old_base, const char *old, int base, const char *path, int flags) {
  TRY(flags & ~RENAME_NOREPLACE ? -EINVAL : user_path(&old, 0));
  TRY(user_path(&path, 1));
  return LOCKED(rename_path(old_base, old, base, path, !flags));
}

static long read_link(int base, const char *path, char *target) {
  struct node *node;
  TRY(path_find(base, path, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH, &node));
  if (node->kind != LINK) return *path ? -EINVAL : -ENOENT;
  memcpy(target, node->target, node->size);
  return (long)node->size;
}

SYSCALL(readlinkat, int base, const char *path, char *result, int size) {
  TRY(size > 0 ? user_path(&path, 0) : -EINVAL);
  long length = LOCKED(read_link(base, path, self->buffer + PATH_MAX));
  TRY(length);
  TRY(user_copy(result, self->buffer + PATH_MAX, least((size_t)length, (size_t)size)));
  return length < size ? length : size;
}

static long change_folder(int base, const char *path, int flags) {
  struct node *node;
  TRY(path_find(base, path, flags, &node));
  if (node->kind != FOLDER) return -ENOTDIR;
  node->users++;
  node_release(working_folder);
  working_folder = node;
  return 0;
}

SYSCALL(chdir, const char *path) {
  TRY(user_path(&path, 0));
  return LOCKED(change_folder(AT_FDCWD, path, 0));
}

SYSCALL(fchdir, int descriptor) {
  return descriptor < 0 ? -EBADF : LOCKED(change_folder(descriptor, "", AT_EMPTY_PATH));
}

SYSCALL(getcwd, char *result, size_t size) {
  char *end = self->buffer + PATH_MAX, *path = NULL;
  TRY(LOCKED(!working_folder->links                           ? -ENOENT
             : (path = entry_path(working_folder->name, end)) ? 0
                                                              : -ENAMETOOLONG));
  TRY((size_t)(end - path) > size ? -ERANGE : user_copy(result, path, (size_t)(end - path)));
  return end - path;
}

static bool list_one(struct file *file, size_t *used, size_t room, const char *name, const struct node *node,
                     off_t next) {
  size_t length = strlen(name) + 1, size = (offsetof(struct dirent64, d_name) + length + 7) & ~(size_t)7;
  if (size > room - *used) return false;
  struct dirent64 *record = memset(self->buffer + *used, 0, size);
  record->d_ino = node->number;
  record->d_off = file->offset = next;
  record->d_reclen = (unsigned short)size;
  record->d_type = (unsigned char)IFTODT(node->mode);
  memcpy(record->d_name, name, length);
  *used += size;
  return true;
}

static long list(struct file *file, size_t room) {
  if (!file || file->flags & O_PATH) return -EBADF;
  struct node *folder = file->node;
  TRY(folder->kind != FOLDER ? -ENOTDIR : !folder->links ? -ENOENT : folder_load(folder));
  size_t used = 0;
  bool fits = true;
  if (file->offset == 0) fits = list_one(file, &used, room, ".", folder, 1);
  if (file->offset == 1) fits = list_one(file, &used, room, "..", folder_parent(folder), DOTS);
  for (const struct entry *entry = folder->first; entry && fits; entry = entry->next)
    if (entry->place + DOTS > file->offset && !entry->unlisted)
      fits = list_one(file, &used, room, entry->name, entry->node, entry->place + DOTS);
  return used || fits ? (long)used : -EINVAL;
}

SYSCALL(getdents64, int descriptor, void *result, unsigned size) {
  long used = LOCKED(list(file_of(descriptor), least(size, TASK_BUFFER)));
  TRY(used);
  TRY(user_copy(result, self->buffer, (size_t)used));
  return used;
}

SYSCALL(umask, mode_t mask) { return atomic_exchange(&creation_mask, mask & ACCESSPERMS); }

SYSCALL(open, const char *path, int flags, mode_t mode) { return sys_openat(AT_FDCWD, path, flags, mode); }
SYSCALL(creat, const char *path, mode_t mode) { return sys_open(path, O_CREAT | O_WRONLY | O_TRUNC, mode); }
SYSCALL(mkdir, const char *path, mode_t mode) { return sys_mkdirat(AT_FDCWD, path, mode); }
SYSCALL(mknod, const char *path, mode_t mode) { return sys_mknodat(AT_FDCWD, path, mode); }
SYSCALL(symlink, const char *target, const char *path) { return sys_symlinkat(target, AT_FDCWD, path); }
SYSCALL(unlink, const char *path) { return sys_unlinkat(AT_FDCWD, path, 0); }
SYSCALL(rmdir, const char *path) { return sys_unlinkat(AT_FDCWD, path, AT_REMOVEDIR); }
SYSCALL(link, const char *old, const char *path) { return sys_linkat(AT_FDCWD, old, AT_FDCWD, path, 0); }
SYSCALL(rename, const char *old, const char *path) { return sys_renameat2(AT_FDCWD, old, AT_FDCWD, path, 0); }
SYSCALL(renameat, int old_base, const char *old, int base, const char *path) {
  return sys_renameat2(old_base, old, base, path, 0);
}
SYSCALL(readlink, const char *path, char *result, int size) {
  return sys_readlinkat(AT_FDCWD, path, result, size);
}
