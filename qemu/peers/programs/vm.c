/* What the operations of the `vm` workload cost a Linux process: the best of five rounds, in ns each. */
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define PAGE ((size_t)4096)
enum { PAGES = 16384, TRAPS = 2048, FILL_PAGES = 8, ROUNDS = 5 };

static char *area;
static _Alignas(PAGE) char filling[FILL_PAGES * PAGE];
static int userfault;

static int64_t now_ns(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

static void need(int succeeded, const char *what) {
  if (succeeded) return;
  perror(what);
  _exit(1);
}

static void protect(char *start, size_t pages, int access) {
  need(mprotect(start, pages * PAGE, access) == 0, "mprotect");
}

static void unmap(char *start, size_t pages) {
  need(madvise(start, pages * PAGE, MADV_DONTNEED) == 0, "madvise");
}

static void on_fault(int signal, siginfo_t *details, void *context) {
  (void)context;
  char *page = (char *)details->si_addr - (uintptr_t)details->si_addr % PAGE;
  struct uffdio_copy copy = {.dst = (uintptr_t)page, .src = (uintptr_t)filling, .len = sizeof filling};
  if (signal == SIGSEGV)
    protect(page, 1, PROT_READ | PROT_WRITE);
  else
    need(ioctl(userfault, UFFDIO_COPY, &copy) == 0, "UFFDIO_COPY");
}

/* Each takes the number of the step. A preparation, or a step over the whole area, gets 0. */
static void touch(size_t step) { ((volatile char *)area)[step * PAGE] = 1; }
static void touch_group(size_t step) { touch(step * FILL_PAGES); }
static void unmap_group(size_t step) { unmap(area + step * FILL_PAGES * PAGE, FILL_PAGES); }
static void unmap_all(size_t step) { unmap(area + step, PAGES); }
static void close_all(size_t step) { protect(area + step, PAGES, PROT_NONE); }
static void open_all(size_t step) { protect(area + step, PAGES, PROT_READ | PROT_WRITE); }

static void close_and_touch(size_t step) {
  protect(area + step * PAGE, 1, PROT_NONE);
  touch(step);
}

static void touch_all(size_t step) {
  open_all(step);
  for (size_t page = 0; page < PAGES; page++) touch(page);
}

typedef void action(size_t step);

static void measure(const char *company, const char *name, action *prepare, action *step, size_t steps) {
  int64_t best_ns = INT64_MAX;
  for (int round = 0; round < ROUNDS; round++) {
    prepare(0);
    int64_t start_ns = now_ns();
    for (size_t i = 0; i < steps; i++) step(i);
    int64_t took_ns = now_ns() - start_ns;
    if (took_ns < best_ns) best_ns = took_ns;
  }
  printf("vm %s %s ns=%ld\n", company, name, best_ns / (int64_t)steps);
}

static void measure_all(const char *company) {
  area = mmap(NULL, PAGES * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  need(area != MAP_FAILED, "mmap");
  madvise(area, PAGES * PAGE, MADV_NOHUGEPAGE);
  touch_all(0);
  measure(company, "trap+unprotect", close_all, touch, TRAPS);
  measure(company, "protect+trap+unprotect", open_all, close_and_touch, TRAPS);
  measure(company, "protect-64MiB", open_all, close_all, 1);
  measure(company, "unmap-8-pages", touch_all, unmap_group, PAGES / FILL_PAGES);
  measure(company, "unmap-64MiB", touch_all, unmap_all, 1);
  measure(company, "map-zeroed-page", unmap_all, touch, PAGES);

  userfault = (int)syscall(SYS_userfaultfd, O_CLOEXEC);
  struct uffdio_api api = {.api = UFFD_API, .features = UFFD_FEATURE_SIGBUS};
  struct uffdio_register range = {.range = {(uintptr_t)area, PAGES * PAGE},
                                  .mode = UFFDIO_REGISTER_MODE_MISSING};
  need(ioctl(userfault, UFFDIO_API, &api) == 0 && ioctl(userfault, UFFDIO_REGISTER, &range) == 0,
       "userfaultfd");
  measure(company, "trap+fill-8-pages", unmap_all, touch_group, PAGES / FILL_PAGES);
}

static void *spin(void *unused) {
  for (;;) __asm__ volatile("");
  return unused;
}

int main(void) {
  struct sigaction handler = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
  sigaction(SIGSEGV, &handler, NULL);
  sigaction(SIGBUS, &handler, NULL);
  measure_all("alone");
  pthread_t other;
  need(pthread_create(&other, NULL, spin, NULL) == 0, "pthread_create");
  measure_all("beside-a-busy-cpu");
  return 0;
}
