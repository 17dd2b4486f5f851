#include "show.h"
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

static struct stat status;
static char bytes[3 << 20];

static void try_contents(void) {
  SHOW(open("missing", O_RDONLY));
  SHOW(open("", O_RDONLY));
  SHOW(open(bad, O_RDONLY));
  int file = (int)SHOW(open("file", O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  SHOW(open("file", O_RDWR | O_CREAT | O_EXCL, 0666));
  SHOW(open("file/", O_RDONLY));
  SHOW(open("file/x", O_RDONLY));
  SHOW(open("file", O_RDONLY | O_DIRECTORY));
  SHOW(write(file, "hello", 5));
  SHOW(write(file, bad, 5));
  SHOW(pwrite(file, "far", 3, 10000));
  SHOW(pread(file, bad, 1, 0));
  SHOW(pread(file, bytes, 1, -1));
  SHOW(pread(file, bytes, sizeof bytes, 1));
  SHOW(bytes[0] + bytes[4] + bytes[5000] + bytes[9999]);
  SHOW(lseek(file, 0, SEEK_CUR));
  SHOW(lseek(file, -1, SEEK_SET));
  SHOW(lseek(file, 0, 17));
  SHOW(lseek(file, 20000, SEEK_DATA));
  SHOW(lseek(file, -3, SEEK_END));
  SHOW(writev(file, (struct iovec[]){{"ab", 2}, {NULL, 0}, {"cde", 3}}, 3));
  SHOW(preadv(file, (struct iovec[]){{bytes, 1}, {bytes + 1, 9}}, 2, 10000) +
       (memcmp(bytes, "abcde", 5) != 0));
  SHOW(readv(file, bad, 1));
  SHOW(ftruncate(file, 2) + ftruncate(file, 5));
  SHOW(pread(file, bytes, 9, 0) + (memcmp(bytes, "he\0\0\0", 5) != 0));
  SHOW(ftruncate(file, -1));
  SHOW(fstat(file, &status) + status.st_mode + status.st_size);
  SHOW(fstat(file, bad));
  SHOW(fsync(file));

  for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (char)(i / 251);
  SHOW(pwrite(file, bytes, sizeof bytes, 1));
  SHOW(pread(file, bytes, sizeof bytes, 252));
  SHOW(bytes[0] + bytes[(2 << 20) + 5]);

  int appender = open("file", O_WRONLY | O_APPEND | O_TRUNC), reader = open("file", O_RDONLY);
  SHOW(write(file, "x", 1) + write(appender, "y", 1) + lseek(appender, 0, SEEK_CUR));
  SHOW(read(appender, bytes, 1));
  SHOW(write(reader, bytes, 1));
  SHOW(ftruncate(reader, 0));
  SHOW(fcntl(appender, F_GETFL));
  SHOW(fcntl(file, F_GETFD) * 2 + fcntl(reader, F_GETFD));
  SHOW(fcntl(file, 9999));
  SHOW(fcntl(reader, F_SETLK, &(struct flock){.l_type = F_WRLCK}));
  SHOW(fcntl(file, F_SETLK, &(struct flock){.l_type = F_WRLCK}));
  SHOW(flock(file, LOCK_EX));
  SHOW(flock(reader, LOCK_SH | LOCK_NB));
  SHOW(sendfile(file, reader, NULL, 7) + lseek(reader, 0, SEEK_CUR));
  SHOW(fcntl(reader, F_DUPFD, 20));
  SHOW(dup2(20, 21) + lseek(21, 0, SEEK_CUR));
  SHOW(dup2(77, 21));
  SHOW(dup3(21, 21, 0));
  SHOW(unlink("file") + fstat(reader, &status) + (long)status.st_nlink);
  SHOW(read(reader, bytes, 3));
  SHOW(close_range(3, 30, 0));
  SHOW(close(reader));
}

static void list(const char *path) {
  struct dirent **entries;
  int count = scandir(path, &entries, NULL, alphasort);
  for (int i = 0; i < count; i++) printf("%s%c", entries[i]->d_name, i + 1 < count ? ' ' : '\n');
}

static void try_folders(void) {
  SHOW(mkdir("a", 0777) + mkdir("a/b/", 0700) + mkdir("c", 0777) + close(creat("a/f", 0640)));
  SHOW(mkdir("a", 0777));
  SHOW(mkdir("x/y", 0777));
  SHOW(open("a", O_WRONLY));
  SHOW(rmdir("a"));
  SHOW(rmdir("a/f"));
  SHOW(rmdir("c/."));
  SHOW(unlink("a"));
  SHOW(rename("a", "a/b/d"));
  SHOW(rename("c", "a"));
  SHOW(rename("a/f", "c"));
  SHOW(rename("c", "a/f"));
  SHOW(rename("a", "c"));
  SHOW(link("c/f", "g") + stat("g", &status) + (long)status.st_nlink);
  SHOW(link("c", "h"));
  SHOW(rename("g", "c/f") + access("g", F_OK));
  SHOW(access("g", X_OK));
  SHOW(chmod("g", 0751) + stat("c/b/../f", &status) + status.st_mode);
  SHOW(utimensat(AT_FDCWD, "g", (struct timespec[]){{0, UTIME_OMIT}, {1234, 0}}, 0) + stat("g", &status));
  SHOW(status.st_mtime);
  struct statx more;
  SHOW(statx(AT_FDCWD, "c", 0, STATX_BASIC_STATS, &more) + more.stx_mode);
  SHOW(truncate("c", 0));
  memset(bytes, 'n', PATH_MAX);
  bytes[PATH_MAX] = 0;
  SHOW(mkdir(bytes, 0777));
  SHOW(mkdir(bytes + PATH_MAX - NAME_MAX - 1, 0777));

  int folder = open("c", O_RDONLY | O_DIRECTORY);
  SHOW(read(folder, bytes, 1));
  SHOW(fstatat(folder, "f", &status, 0));
  SHOW(fstatat(99, "f", &status, 0));
  SHOW(chdir("g"));
  SHOW(chdir("c/b") + (strcmp(strrchr(getcwd(bytes, PATH_MAX), 'c'), "c/b") != 0));
  SHOW(getcwd(bytes, 2) ? 0 : -1);
  SHOW(unlinkat(folder, "b", AT_REMOVEDIR));
  SHOW(creat("inside-removed", 0666));
  SHOW(fchdir(folder) + chdir("..") + close(folder));
  list("c");
}

static void try_links(void) {
  SHOW(symlink("c", "l") + symlink("../l/f", "c/m") + symlink("loop", "loop") + symlink("new", "dangling"));
  SHOW(symlink("x", "l"));
  SHOW(readlink("c/m", bytes, 4) + (memcmp(bytes, "../l", 4) != 0));
  SHOW(readlink("g", bytes, 4));
  SHOW(stat("l/m", &status) + status.st_mode);
  SHOW(lstat("l/m", &status) + status.st_mode + status.st_size);
  SHOW(lstat("l/", &status) + status.st_mode);
  SHOW(stat("l/m/", &status));
  SHOW(stat("loop", &status));
  SHOW(open("l", O_RDONLY | O_NOFOLLOW));
  SHOW(rmdir("l"));
  SHOW(open("dangling", O_WRONLY | O_CREAT | O_EXCL, 0666));
  SHOW(close(creat("dangling", 0666)) + access("new", F_OK));
  SHOW(strcmp(strrchr(realpath("l/m", bytes), 'c'), "c/f"));
  list(".");
}

/* Removing entries while listing must skip none. */
static void try_large_folder(void) {
  mkdir("many", 0777);
  for (int i = 0; i < 700; i++) {
    snprintf(bytes, PATH_MAX, "many/%d", i);
    close(creat(bytes, 0666));
  }
  DIR *many = opendir("many");
  int removed = 0;
  for (const struct dirent *entry; (entry = readdir(many));)
    removed += !unlinkat(dirfd(many), entry->d_name, 0);
  SHOW(removed + closedir(many) + rmdir("many"));
}

void try_files(void) {
  umask(022);
  try_contents();
  try_folders();
  try_links();
  try_large_folder();
  SHOW(write(open("/dev/null", O_WRONLY), bytes, 50000));
  SHOW(write(open("/dev/full", O_WRONLY), bytes, 1));
  SHOW(read(open("/dev/zero", O_RDONLY), bytes, 50000) + bytes[49999]);
  SHOW(read(open("/dev/urandom", O_RDONLY), bytes, 16));
  FILE *passing = tmpfile();
  SHOW(fputs("abc", passing) >= 0 && !fseek(passing, 1, SEEK_SET) ? fgetc(passing) : -1);
  fclose(passing);
  close_range(3, 30, 0);
}
