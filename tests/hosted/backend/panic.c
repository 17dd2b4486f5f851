/* Ending the run, and the names in a backtrace. */
#define _GNU_SOURCE
#include "backend.h"
#include <bellows/system.h>
#include <elf.h>
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <kernel/console.h>
#include <kernel/cpu.h>
#include <kernel/ending.h>
#include <kernel/panic.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* This program's own file, which is not position-independent; NULL if it cannot be read. */
static const char *executable;

static void map_executable(void) {
  int file = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  struct stat status;
  void *bytes = MAP_FAILED;
  if (fstat(file, &status) == 0) bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
  if (bytes != MAP_FAILED) executable = bytes;
  close(file);
}

const char *symbol_name(uintptr_t pc) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, map_executable);
  if (!executable) return "?";
  const Elf64_Ehdr *header = (const void *)executable;
  const Elf64_Shdr *sections = (const void *)(executable + header->e_shoff);
  for (const Elf64_Shdr *table = sections; table < sections + header->e_shnum; table++) {
    if (table->sh_type != SHT_SYMTAB) continue;
    const Elf64_Sym *symbols = (const void *)(executable + table->sh_offset);
    for (size_t i = 0; i < table->sh_size / sizeof *symbols; i++)
      if (ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC && pc - symbols[i].st_value < symbols[i].st_size)
        return executable + sections[table->sh_link].sh_offset + symbols[i].st_name;
  }
  return "?";
}

static void (*_Atomic last_hook)(void);

void ending_set_hook(void (*hook)(void)) { last_hook = hook; }

/* With stdout locked. Unlike bare metal's other CPUs, the other pthreads run on. */
static void print_last_words(void) {
  void (*hook)(void) = atomic_exchange(&last_hook, NULL);
  if (hook) hook();
  fflush(stdout);
}

/* Only the first pthread to fail reports. If its report fails too, the run ends there. */
static void print_cause(const char *kind, const char *format, va_list arguments) {
  static atomic_flag ending = ATOMIC_FLAG_INIT;
  static _Thread_local bool is_reporter;
  if (is_reporter) _exit(BELLOWS_PANIC);
  while (atomic_flag_test_and_set_explicit(&ending, memory_order_relaxed)) pause();
  is_reporter = true;

  char cause[2048];
  vsnprintf(cause, sizeof cause, format, arguments);
  if (ftrylockfile(stdout) == 0) print_last_words();
  dprintf(STDERR_FILENO, "%s: %s\n", kind, cause);
}

static void print_registers(const mcontext_t *context) {
  static const char *const names[] = {"r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15", "rdi",
                                      "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp", "rip"};
  for (int i = REG_R8; i <= REG_RIP; i++)
    dprintf(STDERR_FILENO, "  %3s %016llx%s", names[i], (unsigned long long)context->gregs[i],
            i % 4 == 3 || i == REG_RIP ? "\n" : "");
}

void panic(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_cause("panic", format, arguments);
  va_end(arguments);

  void *calls[64];
  int count = backtrace(calls, sizeof calls / sizeof *calls), first = 0;
  const mcontext_t *trap = trapped_context();
  if (trap) {
    print_registers(trap);
    while (first < count && (greg_t)calls[first] != trap->gregs[REG_RIP]) first++;
    if (first == count) first = 0;
  }
  dprintf(STDERR_FILENO, "backtrace of CPU %u:\n", cpu_index());
  for (int i = first; i < count; i++) {
    /* A return address may lie just past the function that made the call. */
    uintptr_t pc = (uintptr_t)calls[i] - (trap && i == first ? 0 : 1);
    dprintf(STDERR_FILENO, "  %p %s\n", calls[i], symbol_name(pc));
  }
  _exit(BELLOWS_PANIC);
}

void bellows_fail(enum bellows_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_cause("error", format, arguments);
  va_end(arguments);
  _exit((int)status);
}

void fail_system_call(const char *what) {
  bellows_fail(errno == ENOMEM || errno == EAGAIN ? BELLOWS_OUT_OF_MEMORY : BELLOWS_PANIC, "%s: %s", what,
               strerror(errno));
}

void machine_exit(int status) {
  flockfile(stdout);
  print_last_words();
  _exit(status);
}
