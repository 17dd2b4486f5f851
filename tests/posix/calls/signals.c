#include "show.h"
#include <fenv.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

static sigjmp_buf escape;
static volatile sig_atomic_t count, last_signal, last_code, on_other_stack, values;
static void *volatile last_address;
static int ends[2];

static void note(int number, siginfo_t *information, void *context) {
  (void)context;
  stack_t stack;
  sigaltstack(NULL, &stack);
  on_other_stack = stack.ss_flags == SS_ONSTACK;
  last_signal = number;
  last_code = information->si_code;
  last_address = information->si_addr;
  if (last_code == SI_QUEUE) values = values * 10 + information->si_value.sival_int;
  count++;
}

static void leave(int number, siginfo_t *information, void *context) {
  note(number, information, context);
  siglongjmp(escape, 1);
}

static void unprotect(int number, siginfo_t *information, void *context) {
  note(number, information, context);
  mprotect(information->si_addr, 1, PROT_READ | PROT_WRITE);
}

static void skip_instruction(int number, siginfo_t *information, void *context) {
  note(number, information, context);
  ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] += 2;
  ((ucontext_t *)context)->uc_mcontext.gregs[REG_RAX] = 99;
}

static void spoil_registers(int number, siginfo_t *information, void *context) {
  note(number, information, context);
  fesetround(FE_UPWARD);
  __asm__ volatile("pxor %%xmm7, %%xmm7" : : : "xmm7");
}

static void fill_pipe(int number, siginfo_t *information, void *context) {
  note(number, information, context);
  if (count == 3 && write(ends[1], "x", 1) != 1) abort();
}

static void handle(int number, void (*handler)(int, siginfo_t *, void *), int flags) {
  count = 0;
  sigaction(number, &(struct sigaction){.sa_sigaction = handler, .sa_flags = flags | SA_SIGINFO}, NULL);
}

static void tick(int which, long us) { setitimer(which, &(struct itimerval){{0, us}, {0, us}}, NULL); }

static int descend(int depth) {
  volatile char frame[1000];
  frame[0] = (char)depth;
  return depth < 0 ? 0 : descend(depth + 1) + frame[0];
}

#define FAULT(...)                                                                                           \
  do {                                                                                                       \
    last_signal = 0;                                                                                         \
    if (!sigsetjmp(escape, 1)) __VA_ARGS__;                                                                  \
    printf("%s: signal %d, code %d, other stack %d\n", #__VA_ARGS__, last_signal, last_code,                 \
           on_other_stack);                                                                                  \
  } while (0)

static void try_faults(void) {
  static char other[64 << 10];
  volatile int zero = 0, seven = 7;
  char *page = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  handle(SIGSEGV, leave, SA_ONSTACK);
  handle(SIGFPE, leave, 0);
  FAULT(*(volatile int *)bad = 1);
  SHOW(last_address == bad);
  FAULT(*(volatile int *)(1UL << 63) = 1);
  FAULT(((void (*)(void))page)());
  FAULT(((void (*)(void))bad)());
  FAULT(zero = seven / zero); // NOLINT(clang-analyzer-core.DivideZero)
  SHOW(sigaltstack(&(stack_t){.ss_sp = other, .ss_size = 100}, NULL));
  SHOW(sigaltstack(&(stack_t){.ss_sp = other, .ss_size = sizeof other}, NULL));
  if (!sigsetjmp(escape, 1)) descend(0);
  SHOW(last_signal * 10 + on_other_stack);

  handle(SIGSEGV, unprotect, 0);
  *(volatile char *)page = 5;
  SHOW(count * 100 + last_code * 10 + *page);
  handle(SIGILL, skip_instruction, 0);
  long result = 0;
  __asm__ volatile("ud2" : "+a"(result));
  SHOW(result);
  signal(SIGSEGV, SIG_DFL);
}

static void try_masks(void) {
  sigset_t set, none, pending;
  sigemptyset(&none);
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  sigaddset(&set, SIGRTMIN);
  SHOW(sigaction(SIGKILL, &(struct sigaction){.sa_handler = SIG_IGN}, NULL));
  SHOW(sigprocmask(77, &set, NULL));
  SHOW(kill(getpid(), 99));
  SHOW(kill(getpid(), 0) + raise(SIGCHLD));
  handle(SIGRTMIN, note, 0);
  handle(SIGUSR1, note, SA_ONSTACK);
  raise(SIGUSR1);
  SHOW(count * 100 + on_other_stack * 10 + (last_code == SI_TKILL));
  sigprocmask(SIG_BLOCK, &set, NULL);
  for (int i = 1; i <= 3; i++) {
    kill(getpid(), SIGUSR1);
    sigqueue(getpid(), SIGRTMIN, (union sigval){.sival_int = i});
  }
  sigpending(&pending);
  SHOW(count * 10 + sigismember(&pending, SIGUSR1));
  sigprocmask(SIG_UNBLOCK, &set, NULL);
  SHOW(count * 1000 + values);

  sigprocmask(SIG_BLOCK, &set, NULL);
  raise(SIGUSR1);
  SHOW(sigsuspend(&none));
  raise(SIGUSR1);
  SHOW(ppoll(NULL, 0, NULL, &none));
  raise(SIGUSR1);
  SHOW(sigwaitinfo(&set, NULL));
  SHOW(sigtimedwait(&set, NULL, &(struct timespec){0, 1000000}));
  raise(SIGUSR1);
  signal(SIGUSR1, SIG_IGN);
  sigpending(&pending);
  SHOW(count * 10 + sigismember(&pending, SIGUSR1));

  timer_t timer;
  siginfo_t information;
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = 7};
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
  SHOW(timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000000}}, NULL));
  SHOW(sigwaitinfo(&set, &information) == SIGRTMIN && information.si_code == SI_TIMER);
  SHOW(information.si_value.sival_int + timer_delete(timer));
  sigprocmask(SIG_UNBLOCK, &set, NULL);

  handle(SIGUSR2, note, (int)SA_RESETHAND);
  raise(SIGUSR2);
  SHOW(signal(SIGUSR2, SIG_DFL) == SIG_DFL);
}

/* Spins with a value in a vector register and another in the red zone, until three handlers have run. */
static long spin(void) {
  long kept;
  __asm__ volatile("movq $5, -128(%%rsp); movq -128(%%rsp), %%xmm7; 1: cmpl $3, %1; jl 1b;"
                   "movq %%xmm7, %0; add -128(%%rsp), %0"
                   : "=r"(kept)
                   : "m"(count)
                   : "xmm7", "cc", "memory");
  return kept;
}

static void try_interruptions(void) {
  char byte;
  struct timespec left;
  SHOW(alarm(100));
  SHOW(alarm(0) > 50);
  SHOW(pipe(ends));
  handle(SIGALRM, note, 0);
  tick(ITIMER_REAL, 2000);
  long results[] = {
      read(ends[0], &byte, 1), errno, pause(), errno, nanosleep(&(struct timespec){100, 0}, &left), errno};
  handle(SIGALRM, fill_pipe, SA_RESTART);
  long restarted = read(ends[0], &byte, 1);
  handle(SIGALRM, spoil_registers, SA_RESTART);
  long kept = spin();
  tick(ITIMER_REAL, 0);
  for (size_t i = 0; i < sizeof results / sizeof *results; i++) printf("interrupted: %ld\n", results[i]);
  SHOW(left.tv_sec > 50);
  SHOW(restarted);
  SHOW(kept + fegetround());
  handle(SIGPROF, note, SA_RESTART);
  tick(ITIMER_PROF, 1000);
  SHOW(spin());
  tick(ITIMER_PROF, 0);
  close(ends[0]);
  close(ends[1]);
}

void try_signals(void) {
  try_faults();
  try_masks();
  try_interruptions();
}
