/* Writing --files-out. A file is made under a passing name and then renamed, so an old one is replaced whole
 * or not at all, and nothing is written through a link of either kind. */
#define _GNU_SOURCE
#include "files.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *program;
static int root = -1;
static bool failed;
static char passing_name[64];

/* What is being saved. */
static char path[PATH_MAX];
static const char *name;
static int folder = -1, file = -1;

bool saving_open(const char *given, const char *runner) {
  program = runner;
  snprintf(passing_name, sizeof passing_name, ".bellows-%d.part", (int)getpid());
  if (mkdir(given, ACCESSPERMS) != 0 && errno != EEXIST) return false;
  root = open(given, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  return root >= 0 && faccessat(root, ".", W_OK | X_OK, 0) == 0;
}

static void drop(void) {
  if (file >= 0) close(file);
  if (folder >= 0) {
    unlinkat(folder, passing_name, 0);
    close(folder);
  }
  folder = file = -1;
}

static int64_t finish(bool worked) {
  if (!worked) fprintf(stderr, "%s: --files-out: cannot write '%s': %s\n", program, path, strerror(errno));
  failed |= !worked;
  drop();
  return worked ? 0 : -EIO;
}

static bool only_descends(const char *text) {
  for (const char *at = text; at; at = strchr(at, '/') ? strchr(at, '/') + 1 : NULL)
    if (!strncmp(at, "..", 2) && (!at[2] || at[2] == '/')) return false;
  return *text && *text != '/';
}

/* Opens the folder that holds the last name, making those on the way. */
static bool descend(void) {
  errno = EINVAL;
  if (!only_descends(path)) return false;
  folder = openat(root, ".", O_PATH | O_CLOEXEC);
  name = path;
  for (char *slash; folder >= 0 && (slash = strchr(name, '/')); name = slash + 1) {
    *slash = 0;
    mkdirat(folder, name, ACCESSPERMS);
    int next = openat(folder, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC), error = errno;
    *slash = '/';
    close(folder);
    folder = next;
    errno = error;
  }
  return folder >= 0;
}

static bool make_folder(mode_t permissions) {
  struct stat status;
  if (mkdirat(folder, name, permissions | S_IRWXU) == 0) return true;
  return errno == EEXIST && fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
         S_ISDIR(status.st_mode);
}

int64_t saving_begin(const struct host_request *request, char *data) {
  char target[PATH_MAX];
  mode_t permissions = request->number & ACCESSPERMS;
  drop();
  /* Copied first: the guest can still write the window. */
  memcpy(path, data, PATH_MAX - 1);
  memcpy(target, data + strlen(path) + 1, PATH_MAX - 1);
  target[PATH_MAX - 1] = 0;
  if (S_ISLNK(request->number) && !only_descends(target)) {
    fprintf(stderr, "%s: --files-out: the link '%s' is left out: '%s' could lead outside\n", program, path,
            target);
    return -EPERM;
  }
  if (!descend()) return finish(false);
  if (S_ISDIR(request->number)) return finish(make_folder(permissions));
  if (S_ISLNK(request->number))
    return finish(symlinkat(target, folder, passing_name) == 0 &&
                  renameat(folder, passing_name, folder, name) == 0);
  file = openat(folder, passing_name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, permissions);
  return file >= 0 && ftruncate(file, (off_t)request->offset) == 0 ? 0 : finish(false);
}

int64_t saving_add(const struct host_request *request, const char *data) {
  if (file < 0) return -EBADF;
  if (!request->size) return finish(renameat(folder, passing_name, folder, name) == 0);
  for (size_t done = 0; done < request->size;) {
    ssize_t written = pwrite(file, data + done, request->size - done, (off_t)(request->offset + done));
    if (written < 0) return finish(false);
    done += (size_t)written;
  }
  return 0;
}

bool saving_end(void) {
  drop();
  return !failed;
}
