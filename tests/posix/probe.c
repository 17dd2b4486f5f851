/* What differs from Linux, or concerns the runner. The first argument says what to do. */
#include <bellows/gc.h>
#include <bellows/report.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { THREADS = 3, LENGTH = 6000, BLOCK = 1 << 20 };

static int copy(int from, int to) {
  static char bytes[100000];
  for (ssize_t size; (size = read(from, bytes, sizeof bytes));)
    if (size < 0 || write(to, bytes, (size_t)size) != size) return -1;
  return 0;
}

/* Takes commands of three words each, and names those that fail. */
static int edit_files(char **words) {
  for (; *words; words += 3) {
    const char *command = words[0], *first = words[1], *second = words[2];
    int from = -1, result = -1;
    if (!strcmp(command, "copy") && (from = open(first, O_RDONLY)) >= 0)
      result = copy(from, creat(second, 04755));
    if (!strcmp(command, "rename")) result = rename(first, second);
    if (!strcmp(command, "symlink")) result = symlink(first, second);
    if (!strcmp(command, "mkdir")) result = mkdir(first, 0777);
    if (result) dprintf(STDOUT_FILENO, "%s %s: %s\n", command, first, strerrorname_np(errno));
  }
  return 0;
}

static void *exhaust_malloc(void *unused) {
  void **blocks = NULL;
  size_t count = 0;
  for (void **block; (block = malloc(BLOCK / 16)); blocks = block, count++)
    *(void **)memset(block, 1, BLOCK / 16) = blocks;
  printf("malloc: %s after %s\n", strerrorname_np(errno), count > 256 ? "many" : "few");
  for (void **next; blocks; blocks = next) {
    next = *blocks;
    free(blocks);
  }
  malloc_trim(0);
  return unused;
}

static int exhaust(void) {
  for (int round = 0; round < 2; round++) {
    int file = creat("large", 0666), zeros = open("/dev/zero", O_RDONLY);
    errno = 0;
    for (int tries = 0; tries < 2 && !errno; tries++) copy(zeros, file);
    printf("write: %s after %s\n", strerrorname_np(errno),
           lseek(file, 0, SEEK_CUR) > 16 * BLOCK ? "many" : "few");
    close(file);
    unlink("large");
    if (round == 0) exhaust_malloc(NULL);
  }
  pthread_t thread;
  return pthread_create(&thread, NULL, exhaust_malloc, NULL) || pthread_join(thread, NULL);
}

static struct gc_bytes *in_static;
static _Thread_local struct gc_bytes *in_thread;

static struct gc_bytes *filled(int byte) {
  struct gc_bytes *bytes = gc_new_bytes(LENGTH);
  memset(bytes->data, byte, LENGTH);
  return bytes;
}

static void expect(const struct gc_bytes *bytes, int byte) {
  for (size_t i = 0; i < LENGTH; i++)
    if (bytes->length != LENGTH || bytes->data[i] != byte) abort();
}

/* Objects pass through system calls while cycles protect, hide and move their pages. */
static void *churn(void *number) {
  int ends[2], own = (int)(long)number;
  if (pipe(ends)) abort();
  in_thread = filled(own);
  struct gc_array *kept = gc_new_array(100);
  for (int i = 0; i < 1500; i++) {
    struct gc_bytes *old = kept->items[i % 100], *new = filled(0);
    if (write(ends[1], (old ? old : in_thread)->data, LENGTH) != LENGTH ||
        read(ends[0], new->data, LENGTH) != LENGTH)
      abort();
    expect(new, own);
    kept->items[i % 100] = new;
    if (i % 500 == 0) gc_compact();
  }
  expect(in_thread, own);
  expect(in_static, 99);
  return filled(own + 1);
}

static int collect(void) {
  pthread_t threads[THREADS];
  report_begin("probe");
  in_static = filled(99);
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, churn, (void *)(i + 1));
  churn((void *)50);
  /* Meanwhile threads end, and leave their results with the C library. */
  for (int i = 0; i < THREADS; i++) {
    void *result;
    usleep(20000);
    gc_compact();
    pthread_join(threads[i], &result);
    expect(result, i + 2);
  }
  report_end(42);
  printf("all kept");
  return 0;
}

static int grow_roots(void) {
  struct gc_bytes **slots = calloc(1, sizeof(void *));
  gc_add_roots(&(struct gc_roots){.first = slots, .count = 1});
  slots[0] = filled(7);
  for (size_t count = 2; count <= 1 << 16; count *= 2) slots = gc_realloc_roots(slots, count);
  gc_compact();
  expect(slots[0], 7);
  gc_remove_roots(slots);
  free(slots);
  printf("grown");
  return 0;
}

static void *add_own_roots(void *unused) {
  static _Thread_local void *slots[8];
  gc_add_roots(&(struct gc_roots){.first = slots, .count = sizeof slots / sizeof *slots});
  return unused;
}

/* glibc gives each thread the stack of the last, and so the same thread-local addresses. */
static int leave_roots(void) {
  for (int i = 0; i < THREADS; i++) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, add_own_roots, NULL) || pthread_join(thread, NULL)) return 1;
  }
  printf("removed");
  return 0;
}

static void *outlive(void *main_thread) {
  pthread_join((pthread_t)main_thread, NULL);
  puts("outlived");
  return NULL;
}

int main(int argc, char **argv) {
  const char *command = argc > 1 ? argv[1] : "";
  if (!strcmp(command, "files")) return edit_files(argv + 2);
  if (!strcmp(command, "exhaust")) return exhaust();
  if (!strcmp(command, "collect")) return collect();
  if (!strcmp(command, "grow-roots")) return grow_roots();
  if (!strcmp(command, "leave-roots")) return leave_roots();
  if (!strcmp(command, "exit")) return atoi(argv[2]);
  if (!strcmp(command, "raise")) return raise(atoi(argv[2]));
  if (!strcmp(command, "fault")) return *(volatile int *)(long)argc;
  if (!strcmp(command, "environment"))
    for (char **variable = environ; *variable; variable++) printf("[%s]", *variable);
  if (!strcmp(command, "missing"))
    for (int i = 0; i < 2; i++)
      printf("%s\n", fork() < 0 && chroot("/") < 0 ? strerrorname_np(errno) : "worked");
  if (!strcmp(command, "outlive")) {
    pthread_t thread;
    pthread_create(&thread, NULL, outlive, (void *)pthread_self());
    pthread_exit(NULL);
  }
  return 0;
}
