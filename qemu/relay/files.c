/* Reading --files, a folder or a piece of a file at a time, as the guest comes to need it. */
#define _GNU_SOURCE
#include "files.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_ENTRY = sizeof(struct host_entry) + NAME_MAX + 1 + PATH_MAX + 8 };

/* What the guest has been told of, by number. */
static struct known {
  uint32_t folder;
  char *name;
} * known;
static uint32_t known_count = FILES_ROOT + 1;
static size_t known_capacity;
static int root = -1;

bool files_open(const char *folder) { return (root = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) >= 0; }

static int open_known(uint32_t number, int flags) {
  errno = EBADF;
  if (number < FILES_ROOT || number >= known_count) return -1;
  flags |= O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
  if (number == FILES_ROOT) return openat(root, ".", flags);
  int folder = open_known(known[number].folder, O_PATH | O_DIRECTORY);
  if (folder < 0) return -1;
  int descriptor = openat(folder, known[number].name, flags), error = errno;
  close(folder);
  errno = error;
  return descriptor;
}

static uint32_t add_known(uint32_t folder, const char *name) {
  if (known_count >= known_capacity) {
    struct known *more = reallocarray(known, 2 * (size_t)known_count, sizeof *known);
    if (!more) return 0;
    known = more;
    known_capacity = 2 * (size_t)known_count;
  }
  known[known_count] = (struct known){folder, strdup(name)};
  return known[known_count].name ? known_count++ : 0;
}

/* Returns the record's length, which is 0 for what the guest does not get: devices, pipes and sockets. */
static int64_t describe(int folder, uint32_t folder_number, const char *name, char *record) {
  struct stat status;
  if (!strcmp(name, ".") || !strcmp(name, "..") || fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
    return 0;
  if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode) && !S_ISLNK(status.st_mode)) return 0;
  char *target = stpcpy(record + sizeof(struct host_entry), name) + 1;
  ssize_t length = S_ISLNK(status.st_mode) ? readlinkat(folder, name, target, PATH_MAX - 1) : 0;
  if (length < 0) return 0;
  target[length] = 0;
  struct host_entry entry = {.length = (uint32_t)(target + length + 1 - record + 7) / 8 * 8,
                             .number = add_known(folder_number, name),
                             .mode = status.st_mode,
                             .size = status.st_size,
                             .modified_ns = status.st_mtim.tv_sec * 1000000000 + status.st_mtim.tv_nsec};
  memcpy(record, &entry, sizeof entry);
  return entry.number ? (int64_t)entry.length : -ENOMEM;
}

int64_t files_list(const struct host_request *request, char *data) {
  static DIR *listing;
  static uint32_t listed;
  if (request->offset == 0) {
    if (listing) closedir(listing);
    int descriptor = open_known(listed = request->number, O_RDONLY | O_DIRECTORY);
    listing = descriptor < 0 ? NULL : fdopendir(descriptor);
  }
  if (!listing) return errno == EACCES ? -EACCES : -EIO;
  int64_t used = 0;
  for (const struct dirent *entry; used + LARGEST_ENTRY <= HOST_DATA_SIZE && (entry = readdir(listing));) {
    int64_t length = describe(dirfd(listing), listed, entry->d_name, data + used);
    if (length < 0) return length;
    used += length;
  }
  return used;
}

int64_t files_read(const struct host_request *request, char *data) {
  int descriptor = open_known(request->number, O_RDONLY);
  if (descriptor < 0) return errno == EACCES ? -EACCES : -EIO;
  struct stat status;
  ssize_t length = -1;
  if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
    length = pread(descriptor, data, request->size, (off_t)request->offset);
  close(descriptor);
  return length < 0 ? -EIO : length;
}
