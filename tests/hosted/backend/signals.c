/* Page faults, which arrive as SIGSEGV on a stack of their own. */
#define _GNU_SOURCE
#include "backend.h"
#include "mm/dispatch.h"
#include <errno.h>
#include <kernel/interrupt.h>
#include <kernel/panic.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>

/* Sanitized frames are large, and a panic formats and unwinds here too. */
enum { FAULT_STACK_BYTES = 256 << 10 };

/* A fault this close to the stack pointer is taken for an overflow. */
enum { STACK_REACH = 64 << 10 };

static _Thread_local const mcontext_t *trapped;
static _Thread_local char *fault_stack;

const mcontext_t *trapped_context(void) { return trapped; }

void fault_stack_add(void) {
  fault_stack = mmap(NULL, FAULT_STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (fault_stack == MAP_FAILED || mprotect(fault_stack, PAGE_SIZE, PROT_NONE) != 0 ||
      sigaltstack(&(stack_t){.ss_sp = fault_stack, .ss_size = FAULT_STACK_BYTES}, NULL) != 0)
    fail_system_call("cannot make a stack for faults");
}

void fault_stack_remove(void) {
  sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
  munmap(fault_stack, FAULT_STACK_BYTES);
}

static void on_page_fault(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number;
  int saved_errno = errno;
  bool is_nested = trapped != NULL;
  trapped = &((ucontext_t *)context)->uc_mcontext;
  greg_t error = trapped->gregs[REG_ERR];
  struct fault fault = {(uintptr_t)info->si_addr, (uintptr_t)trapped->gregs[REG_RIP], error & FAULT_WRITE};

  if (info->si_code != SEGV_MAPERR && info->si_code != SEGV_ACCERR) panic("general protection fault");
  if (is_nested) panic("page fault at %#lx inside a trap", fault.address);
  if (error & FAULT_FETCH || !fault_dispatch(&fault)) {
    if (fault.address + STACK_REACH - (uintptr_t)trapped->gregs[REG_RSP] < 2 * STACK_REACH)
      panic("stack overflow at %#lx", fault.address);
    panic("page fault: %s at %#lx",
          error & FAULT_FETCH ? "execute"
          : fault.write       ? "write"
                              : "read",
          fault.address);
  }
  trapped = NULL;
  errno = saved_errno;
}

static void on_fatal_signal(int signal_number, siginfo_t *info, void *context) {
  (void)info;
  trapped = &((ucontext_t *)context)->uc_mcontext;
  panic("%s", strsignal(signal_number));
}

void signals_start(void) {
  struct sigaction action = {.sa_sigaction = on_page_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  sigaction(SIGSEGV, &action, NULL);
  action.sa_sigaction = on_fatal_signal;
  static const int fatal[] = {SIGBUS, SIGFPE, SIGILL, SIGABRT};
  for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) sigaction(fatal[i], &action, NULL);
}
