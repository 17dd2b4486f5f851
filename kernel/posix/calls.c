/* From the syscall instruction to the function that answers it. */
#include "kernel/hardware.h"
#include "signals.h"
#include <kernel/console.h>
#include <kernel/cpu.h>
#include <kernel/interrupt.h>
#include <stdio.h>

enum { MAX_CALLS = 1024, XSTATE_ALL = 7 };
#define MSR_SYSCALL_SELECTORS 0xc0000081
#define MSR_SYSCALL_TARGET 0xc0000082
#define MSR_SYSCALL_FLAG_MASK 0xc0000084
enum { EFER_SYSCALL = 1, RFLAGS_DIRECTION = 1 << 10 };

typedef long call_function(long, long, long, long, long, long);

extern const struct call __start_posix_calls[], __stop_posix_calls[];
extern const char *const call_names[MAX_CALLS]; /* posix.mk makes it from the toolchain's header */
extern const char syscall_entry[];
void call_dispatch(struct registers *registers);

static call_function *functions[MAX_CALLS];

void vectors_save(struct vectors *vectors) {
  if (!cpu_features.avx) {
    __asm__ volatile("fxsave64 %0" : "=m"(*vectors));
    return;
  }
  memset(vectors->header, 0, sizeof vectors->header);
  __asm__ volatile("xsave64 %0" : "+m"(*vectors) : "a"(XSTATE_ALL), "d"(0));
}

void vectors_restore(const struct vectors *vectors) {
  if (cpu_features.avx)
    __asm__ volatile("xrstor64 %0" : : "m"(*vectors), "a"(XSTATE_ALL), "d"(0));
  else
    __asm__ volatile("fxrstor64 %0" : : "m"(*vectors));
}

long user_string(char *to, const char *from, size_t capacity) {
  enum { STEP = 64 }; /* divides a page, so no step reads past the string's last page */
  for (size_t length = 0; length < capacity;) {
    size_t part = least(STEP - (uintptr_t)(from + length) % STEP, capacity - length);
    TRY(user_copy(to + length, from + length, part));
    const char *end = memchr(to + length, 0, part);
    if (end) return end - to;
    length += part;
  }
  return -ENAMETOOLONG;
}

long call_is_missing(long number) {
  static atomic_bool named[MAX_CALLS + 1]; /* the last stands for all higher numbers */
  size_t index = least((size_t)number, MAX_CALLS);
  if (atomic_exchange(&named[index], true)) return -ENOSYS;
  struct vectors vectors;
  vectors_save(&vectors);
  char line[128];
  const char *name = index < MAX_CALLS && call_names[index] ? call_names[index] : "without a name";
  int length = snprintf(line, sizeof line, "warning: system call %s (%ld) is missing, and returns ENOSYS\n",
                        name, number);
  console_write(line, (size_t)length);
  vectors_restore(&vectors);
  return -ENOSYS;
}

static void __attribute__((noinline)) answer_poll(void) {
  struct vectors vectors;
  vectors_save(&vectors);
  thread_poll();
  vectors_restore(&vectors);
}

void call_dispatch(struct registers *registers) {
  greg_t *of = registers->of;
  long number = of[REG_RAX];
  call_function *function = (size_t)number < MAX_CALLS ? functions[number] : NULL;
  self->registers = registers;
  of[REG_RAX] = function
                    ? function(of[REG_RDI], of[REG_RSI], of[REG_RDX], of[REG_R10], of[REG_R8], of[REG_R9])
                    : call_is_missing(number);
  /* A collector's client may give memory back from inside a pause, where the thread must not wait. */
  if (number == SYS_madvise) return;
  if (thread_poll_flag && *thread_poll_flag) answer_poll();
  signals_end_call(registers, number);
}

static void enable_syscall(void *unused) {
  (void)unused;
  write_msr(MSR_SYSCALL_SELECTORS, (uint64_t)CODE_SELECTOR << 32);
  write_msr(MSR_SYSCALL_TARGET, (uintptr_t)syscall_entry);
  write_msr(MSR_SYSCALL_FLAG_MASK, RFLAGS_STEP | RFLAGS_DIRECTION);
  write_msr(MSR_EFER, read_msr(MSR_EFER) | EFER_SYSCALL);
}

void calls_start(void) {
  for (const struct call *call = __start_posix_calls; call < __stop_posix_calls; call++)
    functions[call->number] = (call_function *)call->function;
  cross_call(UINT64_MAX >> (MAX_CPUS - cpu_count()), enable_syscall, NULL);
}
