#include "show.h"
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

void *volatile bad = (void *)8;

static void try_pipes(void) {
  static char bytes[100000];
  int ends[2], waiting;
  SHOW(pipe2(ends, O_RDWR));
  SHOW(pipe(bad));
  SHOW(pipe2(ends, O_NONBLOCK));
  struct pollfd both[] = {{ends[0], POLLIN, 0}, {ends[1], POLLOUT, 0}, {99, POLLIN, 0}, {-1, POLLIN, 0}};
  SHOW(read(ends[0], bytes, 1));
  SHOW(read(ends[1], bytes, 1));
  SHOW(lseek(ends[0], 0, SEEK_CUR));
  SHOW(pread(ends[0], bytes, 1, 0));
  SHOW(poll(both, 1, 2));
  SHOW(poll(both, 4, -1));
  SHOW(both[0].revents << 16 | both[1].revents << 8 | both[2].revents);
  SHOW(poll(bad, 1, 0));
  SHOW(write(ends[1], bytes, sizeof bytes));
  SHOW(write(ends[1], bytes, 1));
  SHOW(ioctl(ends[0], FIONREAD, &waiting) + waiting);
  SHOW(isatty(ends[0]));
  SHOW(getsockname(ends[0], NULL, NULL));

  fd_set readers, writers;
  FD_ZERO(&readers);
  FD_ZERO(&writers);
  FD_SET(ends[0], &readers);
  FD_SET(ends[1], &writers);
  SHOW(select(ends[1] + 1, &readers, &writers, NULL, NULL));
  SHOW(FD_ISSET(ends[0], &readers) * 2 + FD_ISSET(ends[1], &writers));
  FD_SET(40, &readers);
  SHOW(select(41, &readers, NULL, NULL, NULL));
  struct timeval moment = {0, 1000};
  SHOW(select(0, NULL, NULL, NULL, &moment) + moment.tv_usec);

  SHOW(read(ends[0], bytes, sizeof bytes));
  close(ends[1]);
  SHOW(poll(both, 1, -1) * both[0].revents);
  SHOW(read(ends[0], bytes, 1));
  close(ends[0]);
  SHOW(pipe(ends));
  close(ends[0]);
  signal(SIGPIPE, SIG_IGN);
  SHOW(write(ends[1], bytes, 1));
  close(ends[1]);

  uint64_t count = 4;
  int counter = eventfd(3, EFD_NONBLOCK);
  SHOW(write(counter, &count, sizeof count));
  SHOW(read(counter, &count, 4));
  SHOW(read(counter, &count, sizeof count) * 100 + (long)count);
  SHOW(read(counter, &count, sizeof count));
  close(counter);
}

static long read_ns(clockid_t clock) {
  struct timespec now;
  return clock_gettime(clock, &now) ? -1 : now.tv_sec * 1000000000 + now.tv_nsec;
}

static void try_clocks(void) {
  SHOW(read_ns(99));
  SHOW(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, bad));
  SHOW(time(NULL) > 1700000000);
  SHOW(nanosleep(&(struct timespec){0, 1000000000}, NULL));
  SHOW(nanosleep(bad, NULL));
  long start = read_ns(CLOCK_MONOTONIC), cpu = read_ns(CLOCK_PROCESS_CPUTIME_ID);
  SHOW(usleep(5000));
  SHOW(read_ns(CLOCK_MONOTONIC) - start >= 5000000);
  while (read_ns(CLOCK_PROCESS_CPUTIME_ID) < cpu + 2000000) continue;
  SHOW(read_ns(CLOCK_THREAD_CPUTIME_ID) >= 2000000);
  SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){1, 0}, NULL));
}

static void try_system(void) {
  struct utsname names;
  struct rlimit limit;
  uint64_t first, second;
  SHOW(uname(&names) + (strcmp(names.sysname, "Linux") != 0) + (strcmp(names.machine, "x86_64") != 0));
  SHOW(uname(bad));
  SHOW(getrandom(&first, sizeof first, 0) + getrandom(&second, sizeof second, 0));
  SHOW(first != second);
  SHOW(getrandom(&first, 1, 0x100));
  SHOW(getrusage(7, &(struct rusage){0}));
  SHOW(wait(NULL));
  SHOW(sysconf(_SC_PAGESIZE));
  SHOW(sysconf(_SC_NPROCESSORS_ONLN) >= 1);
  SHOW(getpid() == gettid());

  getrlimit(RLIMIT_NOFILE, &limit);
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){2, 1}));
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){4, limit.rlim_max}));
  SHOW(dup(0));
  SHOW(dup(0));
  SHOW(open("never", O_CREAT | O_WRONLY, 0600));
  SHOW(access("never", F_OK));
  close(3);
  setrlimit(RLIMIT_NOFILE, &limit);
}

static void convert(const char *to, const char *from, const char *text, size_t size, size_t room) {
  char result[64], *in = (char *)text, *out = result;
  iconv_t converter = iconv_open(to, from);
  printf("%s to %s: ", from, to);
  SHOW(iconv(converter, &in, &size, &out, &room));
  for (const char *at = result; at < out; at++) printf("%02x ", (unsigned char)*at);
  printf("and %zu left\n", size);
  iconv_close(converter);
}

static void try_iconv(void) {
  convert("UTF-8", "ISO-8859-1", "a\xe9\xff", 3, 64);
  convert("UTF-8", "latin1", "a\xe9\xff", 3, 4);
  convert("ISO-8859-1", "UTF-8", "a\xc3\xa9\xe2\x82\xac", 6, 64);
  convert("ISO-8859-1", "UTF-8", "a\xc3", 2, 64);
  convert("ISO-8859-1", "UTF-8", "a\xc0\x80", 3, 64);
  convert("ISO-8859-1//TRANSLIT", "UTF-8", "\xe4\xb8\x80z", 4, 64);
  convert("ISO-8859-1//IGNORE", "UTF-8", "\xe4\xb8\x80z", 4, 64);
  convert("UTF-16", "UTF-8", "a\xf0\x9f\x98\x80", 5, 64);
  convert("UTF-32BE", "UTF-16", "\xfe\xff\xd8\x3d\xde\x00", 6, 64);
  convert("UCS-4LE", "UTF-8", "\xc3\xa9", 2, 64);
  WORKS(iconv_open("UTF-8", "no-such-set"));
}

int main(int argc, char **argv) {
  close_range(3, ~0U, 0);
  for (int i = 1; i < argc; i++) printf("argument '%s'\n", argv[i]);
  printf("WORD is '%s'\n", getenv("WORD"));
  for (int byte; (byte = getchar()) != EOF;) printf("input %d\n", byte);
  try_files();
  try_pipes();
  try_memory();
  try_clocks();
  try_signals();
  try_threads();
  try_system();
  try_iconv();
  puts("done");
  return 0;
}
