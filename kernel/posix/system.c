/* What a program may ask about the machine and itself. It is the only process, and runs as root. */
#include "host.h"
#include "memory.h"
#include <kernel/cpu.h>
#include <linux/membarrier.h>
#include <mm/tlb.h>
#include <sched.h>
#include <sys/random.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

size_t machine_frames;

#define UNLIMITED                                                                                            \
  { RLIM_INFINITY, RLIM_INFINITY }
struct rlimit limits[RLIM_NLIMITS] = {[RLIMIT_CPU] = UNLIMITED,
                                      [RLIMIT_FSIZE] = UNLIMITED,
                                      [RLIMIT_DATA] = UNLIMITED,
                                      [RLIMIT_STACK] = UNLIMITED,
                                      [RLIMIT_RSS] = UNLIMITED,
                                      [RLIMIT_NPROC] = {MAX_THREADS, MAX_THREADS},
                                      [RLIMIT_MEMLOCK] = UNLIMITED,
                                      [RLIMIT_AS] = UNLIMITED,
                                      [RLIMIT_NOFILE] = {1024, MAX_DESCRIPTORS},
                                      [RLIMIT_LOCKS] = UNLIMITED,
                                      [RLIMIT_SIGPENDING] = {4096, 4096},
                                      [RLIMIT_RTTIME] = UNLIMITED};

/* Without a runner there is only the clock to go by, which is not enough for a secret. */
void random_fill(void *bytes, size_t size) {
  if (host_get((struct host_request){.operation = HOST_RANDOM, .size = size}, bytes) >= 0) return;
  for (size_t i = 0; i < size; i++)
    ((unsigned char *)bytes)[i] = (unsigned char)(bellows_clock_ns() * 0x9e3779b97f4a7c15UL >> 56);
}

SYSCALL(getrandom, char *bytes, size_t size, unsigned flags) {
  if (flags & ~(unsigned)(GRND_NONBLOCK | GRND_RANDOM | GRND_INSECURE)) return -EINVAL;
  for (size_t done = 0, part; done < size; done += part) {
    random_fill(self->buffer, part = least(size - done, TASK_BUFFER));
    TRY(user_copy(bytes + done, self->buffer, part));
  }
  return (long)size;
}

SYSCALL(uname, struct utsname *result) {
  static const struct utsname names = {"Linux", "bellows", "5.10.0-bellows", "Bellows", "x86_64", "(none)"};
  return USER_COPY(result, &names);
}

SYSCALL(sysinfo, struct sysinfo *result) {
  struct sysinfo state = {.uptime = (long)(bellows_clock_ns() / NS_PER_SECOND),
                          .totalram = machine_frames,
                          .freeram = frames_available(),
                          .procs = 1,
                          .mem_unit = PAGE_SIZE};
  return USER_COPY(result, &state);
}

static long find_task(pid_t id) { return id < 0 ? -EINVAL : id && tasks_cpu_ns(id) < 0 ? -ESRCH : 0; }
static long find_process(pid_t id) { return id == 0 || id == PROCESS_ID ? PROCESS_ID : -ESRCH; }

SYSCALL(prlimit64, pid_t process, unsigned resource, const struct rlimit *wanted, struct rlimit *before) {
  TRY(find_process(process));
  if (resource >= RLIM_NLIMITS) return -EINVAL;
  struct rlimit old = limits[resource], new;
  if (wanted) {
    TRY(USER_COPY(&new, wanted));
    if (new.rlim_cur > new.rlim_max) return -EINVAL;
    if (resource == RLIMIT_NOFILE && new.rlim_max > MAX_DESCRIPTORS) return -EPERM;
    limits[resource] = new;
  }
  return before ? USER_COPY(before, &old) : 0;
}

SYSCALL(getrlimit, unsigned resource, struct rlimit *now) { return sys_prlimit64(0, resource, NULL, now); }
SYSCALL(setrlimit, unsigned resource, const struct rlimit *wanted) {
  return sys_prlimit64(0, resource, wanted, NULL);
}

SYSCALL(getrusage, int who, struct rusage *result) {
  struct rusage used = {0};
  if (who != RUSAGE_SELF && who != RUSAGE_THREAD && who != RUSAGE_CHILDREN) return -EINVAL;
  if (who != RUSAGE_CHILDREN) {
    used.ru_utime = timeval_of(tasks_cpu_ns(who == RUSAGE_SELF ? 0 : self->id));
    used.ru_maxrss = (long)((machine_frames - least(frames_available(), machine_frames)) * (PAGE_SIZE >> 10));
  }
  return USER_COPY(result, &used);
}

/* ---- Scheduling: there is one policy, and a thread may run on any CPU ---- */

static uint64_t all_cpus(void) { return UINT64_MAX >> (64 - bellows_cpus()); }

SYSCALL(sched_getaffinity, pid_t task, unsigned size, uint64_t *result) {
  TRY(!size || size % sizeof *result ? -EINVAL : find_task(task));
  TRY(USER_COPY(result, &(uint64_t){all_cpus()}));
  return sizeof *result;
}

SYSCALL(sched_setaffinity, pid_t task, unsigned size, const uint64_t *wanted) {
  uint64_t set = 0;
  TRY(user_copy(&set, wanted, least(size, sizeof set)));
  TRY(find_task(task));
  return set & all_cpus() ? 0 : -EINVAL;
}

SYSCALL(getcpu, unsigned *cpu, unsigned *node) {
  if (cpu) TRY(USER_COPY(cpu, &(unsigned){cpu_index()}));
  return node ? USER_COPY(node, &(unsigned){0}) : 0;
}

SYSCALL(sched_getscheduler, pid_t task) { return find_task(task); } /* SCHED_OTHER is 0 */

SYSCALL(sched_getparam, pid_t task, struct sched_param *result) {
  TRY(find_task(task));
  return USER_COPY(result, &(struct sched_param){0});
}

SYSCALL(sched_setscheduler, pid_t task, int policy, const struct sched_param *wanted) {
  struct sched_param parameters;
  TRY(USER_COPY(&parameters, wanted));
  TRY(find_task(task));
  if (policy == SCHED_FIFO || policy == SCHED_RR) return -EPERM;
  return policy != SCHED_OTHER || parameters.sched_priority ? -EINVAL : 0;
}

SYSCALL(sched_setparam, pid_t task, const struct sched_param *wanted) {
  return sys_sched_setscheduler(task, SCHED_OTHER, wanted);
}

SYSCALL(sched_get_priority_min, unsigned policy) {
  return policy > SCHED_DEADLINE ? -EINVAL : policy == SCHED_FIFO || policy == SCHED_RR;
}

SYSCALL(sched_get_priority_max, unsigned policy) {
  TRY(sys_sched_get_priority_min(policy));
  return 99 * sys_sched_get_priority_min(policy);
}

enum { NICE_BIAS = 20 };
static _Atomic int niceness; /* it has no effect */
SYSCALL(getpriority, unsigned kind) { return kind > PRIO_USER ? -EINVAL : NICE_BIAS - niceness; }

SYSCALL(setpriority, unsigned kind, id_t who, int wanted) {
  (void)who;
  if (kind > PRIO_USER) return -EINVAL;
  niceness = wanted < -NICE_BIAS ? -NICE_BIAS : wanted >= NICE_BIAS ? NICE_BIAS - 1 : wanted;
  return 0;
}

SYSCALL(membarrier, int command) {
  enum {
    KNOWN =
        MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_PRIVATE_EXPEDITED | MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED
  };
  if (command == MEMBARRIER_CMD_QUERY) return KNOWN;
  if (command & ~KNOWN) return -EINVAL;
  tlb_shootdown(); /* a flush is a full barrier */
  return 0;
}

/* glibc asks at the start of every thread, and does without. */
SYSCALL(rseq, void) { return -ENOSYS; }

/* ---- Identity ---- */

SYSCALL(getpid, void) { return PROCESS_ID; }
SYSCALL(getppid, void) { return 1; }
SYSCALL(getpgrp, void) { return PROCESS_ID; }
SYSCALL(getpgid, pid_t process) { return find_process(process); }
SYSCALL(getsid, pid_t process) { return find_process(process); }
SYSCALL(setsid, void) { return -EPERM; } /* as for any leader of a group */
SYSCALL(setpgid, pid_t process) { return find_process(process) < 0 ? -ESRCH : -EPERM; }
SYSCALL(getuid, void) { return 0; }
SYSCALL(geteuid, void) { return 0; }
SYSCALL(getgid, void) { return 0; }
SYSCALL(getegid, void) { return 0; }
SYSCALL(getgroups, int room) { return room < 0 ? -EINVAL : 0; }

/* No other user or group exists. */
SYSCALL(setuid, uid_t user) { return user ? -EINVAL : 0; }
SYSCALL(setgid, gid_t group) { return sys_setuid(group); }

SYSCALL(getresuid, uid_t *real, uid_t *effective, uid_t *saved) {
  const uid_t root = 0;
  TRY(USER_COPY(real, &root));
  TRY(USER_COPY(effective, &root));
  return USER_COPY(saved, &root);
}
SYSCALL(getresgid, gid_t *real, gid_t *effective, gid_t *saved) {
  return sys_getresuid(real, effective, saved);
}

SYSCALL(wait4, void) { return -ECHILD; }
SYSCALL(waitid, void) { return -ECHILD; }

/* The true answer, with no warning: glibc tries a socket for every look-up of a user. */
SYSCALL(socket, void) { return -EAFNOSUPPORT; }
