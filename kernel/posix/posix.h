/* What all of the system-call layer shares. It is compiled against the toolchain's headers, for Linux's
 * numbers and structures, and linked to Bellows' own C library. It uses no vector register.
 *
 * A call runs on its thread's stack, and returns a result or a negated error number. It touches the program's
 * memory only through the user_ functions, and with no lock held, since that may trap. */
#pragma once
#include <bellows/system.h>
#include <errno.h>
#include <kernel/layout.h>
#include <kernel/thread.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>

enum { PROCESS_ID = 2, RED_ZONE = 128, NS_PER_SECOND = 1000000000 };

static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t whole_pages(size_t bytes) { return (bytes + PAGE_SIZE - 1) & -PAGE_SIZE; }

/* ---- calls.c ---- */

struct call {
  long number;
  void (*function)(void);
};

/* SYSCALL(close, int descriptor) { ... } defines sys_close, and enters it in the table. */
#define SYSCALL(name, ...)                                                                                   \
  static long sys_##name(__VA_ARGS__);                                                                       \
  static const struct call call_##name                                                                       \
      __attribute__((used, section("posix_calls"), aligned(16))) = {SYS_##name, (void (*)(void))sys_##name}; \
  static long sys_##name(__VA_ARGS__)

/* Leaves the function if a step has failed. */
#define TRY(step)                                                                                            \
  do {                                                                                                       \
    long failure_ = (step);                                                                                  \
    if (failure_ < 0) return failure_;                                                                       \
  } while (0)

void calls_start(void);

/* Names the call on the console, once. Returns -ENOSYS. */
long call_is_missing(long number);

/* These return -EFAULT for a bad address. */
long user_copy(void *to, const void *from, size_t size);
long user_load(uint32_t *to, const _Atomic uint32_t *from); /* in one access */
long user_probe(void *writable);
long user_string(char *to, const char *from, size_t capacity); /* its length, or -ENAMETOOLONG */
#define USER_COPY(to, from) user_copy(to, from, sizeof *(to))

/* ---- entry.S ---- */

/* The program's registers, by the REG_ numbers of <ucontext.h>. */
struct registers {
  greg_t of[REG_EFL + 1];
};
_Noreturn void registers_resume(const struct registers *registers);

/* A system call must keep the vector registers, which other threads and Bellows' C library change. */
struct vectors {
  _Alignas(64) struct _libc_fpstate legacy;
  uint64_t header[8], upper_halves[32];
};
void vectors_save(struct vectors *vectors);
void vectors_restore(const struct vectors *vectors);

/* ---- tasks.c: a task is a thread of the program ---- */

enum { TASK_BUFFER = 2 * PATH_MAX };
typedef uint64_t signal_set; /* bit i stands for signal i + 1 */

struct task {
  /* Under tasks_lock. */
  struct task *next;
  struct thread *thread; /* NULL until it has started */
  pid_t id;
  signal_set awaited; /* in sigtimedwait */
  _Atomic signal_set pending, blocked;

  _Atomic uint32_t wakeups; /* what it sleeps on */

  /* Its own. */
  struct registers *registers; /* of the system call in progress */
  bool restores_mask;          /* that call has blocked other signals for as long as it lasts */
  signal_set usual_mask;
  stack_t signal_stack;
  _Alignas(8) char buffer[TASK_BUFFER]; /* for paths and data, since a program's stack may be small */
};

/* A lock whose waiters sleep. Order: files_lock, the host's; the timers', tasks_lock. */
struct lock {
  _Atomic uint32_t state;
};

extern _Thread_local struct task *self;
extern struct lock tasks_lock;
extern struct task *tasks;

/* Under tasks_lock. */
struct task *task_find(pid_t id);

/* The CPU time of one task, or with 0 of the process; -EINVAL if there is no such task. */
int64_t tasks_cpu_ns(pid_t id);

void tasks_start(const struct registers *first, struct stack_extent stack);

/* Saves the files and ends the run. */
_Noreturn void process_exit(int status);

/* ---- futex.c ---- */

void lock(struct lock *lock);
void unlock(struct lock *lock);

/* thread_wait, with the vector registers kept. */
bool wait_on(_Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns);

/* Sleeps while the word holds `expected`. Returns 0 when woken, -EAGAIN if it does not hold that, -ETIMEDOUT,
 * or -ERESTART when a signal is due. Delivery turns the last into -EINTR, or repeats the call. */
long futex_wait(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns);
void futex_wake(const _Atomic uint32_t *word, int count);

/* Returns -ETIMEDOUT, or -EINTR when a signal is due. */
long task_sleep(uint64_t deadline_ns);
void task_wake(struct task *task);

/* ---- clocks.c ---- */

void clocks_start(int64_t real_ns);

/* -EINVAL if there is no such clock. */
int64_t clock_read(clockid_t clock);

/* Converts, up to a limit of about a century; -EINVAL if the time is malformed. */
int64_t timespec_to_ns(struct timespec time);
int64_t timeval_to_ns(struct timeval time);
struct timespec timespec_of(int64_t ns);
struct timeval timeval_of(int64_t ns);

/* Reads a time-out of the program's, of which NULL is none. `clock` counts only for an absolute one. */
long user_deadline(uint64_t *deadline_ns, const struct timespec *timeout, bool absolute, clockid_t clock);
int64_t ns_until(uint64_t deadline_ns);

/* The soonest that a clock can have advanced so far, as a deadline. */
uint64_t clock_next_check(clockid_t clock, int64_t left_ns);

/* ---- system.c ---- */

enum { MAX_DESCRIPTORS = 16384 };
extern struct rlimit limits[RLIM_NLIMITS];
extern size_t machine_frames; /* those that were free when the program started */
void random_fill(void *bytes, size_t size);
