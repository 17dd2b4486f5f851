/* Running signal handlers. A handler is called like any function, at the end of a system call or from a trap
 * that has diverted its thread. No lock is held then, so it may leave by longjmp or an exception. */
#include "kernel/apic.h"
#include "kernel/preemption.h"
#include "kernel/trap.h"
#include "memory.h"
#include "signals.h"
#include <kernel/interrupt.h>
#include <kernel/panic.h>
#include <kernel/x86.h>
#include <stdio.h>

enum {
  DIVIDE = 0,
  DEBUG = 1,
  BREAKPOINT = 3,
  INVALID = 6,
  STACK_SEGMENT = 12,
  PROTECTION = 13,
  X87 = 16,
  SIMD = 19
};
enum { SYSCALL_LENGTH = 2, NO_CALL = -1, KILLED = 128, MXCSR_DEFAULT = 0x1f80 };
enum { RFLAGS_OF_PROGRAM = 0xdd5 }; /* the arithmetic flags, the direction and single steps */

extern const char diverted_entry[], user_fault[], image_text[], image_program_text[];
void signal_diverted(struct registers *registers);
void call_handler(int number, siginfo_t *information, ucontext_t *context, void (*handler)(int),
                  uintptr_t stack);

/* From the trap to signal_diverted. */
static _Thread_local struct diversion {
  bool under_way;
  unsigned vector;
  uintptr_t pc, stack_pointer, flags, error, address;
} diversion;

static int signal_of_vector(unsigned vector) {
  switch (vector) {
  case DIVIDE:
  case X87:
  case SIMD: return SIGFPE;
  case DEBUG:
  case BREAKPOINT: return SIGTRAP;
  case INVALID: return SIGILL;
  case STACK_SEGMENT: return SIGBUS;
  case PROTECTION:
  case VECTOR_PAGE_FAULT: return SIGSEGV;
  default: return 0;
  }
}

/* Where Linux would dump core, a backtrace is the nearest thing. */
static _Noreturn void die(int number) {
  static const char *const dumping[] = {
      [SIGQUIT] = "QUIT", [SIGILL] = "ILL",   [SIGTRAP] = "TRAP", [SIGABRT] = "ABRT", [SIGBUS] = "BUS",
      [SIGFPE] = "FPE",   [SIGSEGV] = "SEGV", [SIGXCPU] = "XCPU", [SIGXFSZ] = "XFSZ", [SIGSYS] = "SYS"};
  if (number <= SIGSYS && dumping[number]) panic("the program was ended by SIG%s", dumping[number]);
  process_exit(KILLED + number);
}

static uintptr_t signal_stack_for(const struct action *action, uintptr_t stack_pointer) {
  bool switches =
      action->flags & SA_ONSTACK && self->signal_stack.ss_size && !is_on_signal_stack(stack_pointer);
  return switches ? (uintptr_t)self->signal_stack.ss_sp + self->signal_stack.ss_size : 0;
}

static int float_code(unsigned raised) {
  static const int codes[] = {FPE_FLTINV, FPE_FLTUND, FPE_FLTDIV, FPE_FLTOVF, FPE_FLTUND, FPE_FLTRES};
  return raised & 0x3f ? codes[__builtin_ctz(raised)] : SI_KERNEL;
}

static siginfo_t describe_fault(const struct diversion *fault) {
  struct vectors vectors;
  vectors_save(&vectors);
  siginfo_t information = {.si_signo = signal_of_vector(fault->vector), .si_addr = (void *)fault->pc};
  switch (fault->vector) {
  case DIVIDE: information.si_code = FPE_INTDIV; break;
  case DEBUG: information.si_code = TRAP_TRACE; break;
  case INVALID: information.si_code = ILL_ILLOPN; break;
  case X87: information.si_code = float_code(vectors.legacy.swd & ~(unsigned)vectors.legacy.cwd); break;
  case SIMD: information.si_code = float_code(vectors.legacy.mxcsr & ~(vectors.legacy.mxcsr >> 7)); break;
  case VECTOR_PAGE_FAULT:
    information.si_code =
        fault->error & FAULT_PRESENT || memory_is_mapped(fault->address) ? SEGV_ACCERR : SEGV_MAPERR;
    information.si_addr = (void *)fault->address;
    break;
  default: information.si_code = SI_KERNEL; information.si_addr = NULL;
  }
  return information;
}

static void run_handler(struct registers *registers, siginfo_t *information, const struct action *action,
                        const struct diversion *fault) {
  int number = information->si_signo;
  if (action->handler == SIG_DFL) die(number);
  struct vectors vectors;
  vectors_save(&vectors);
  ucontext_t context = {.uc_stack = self->signal_stack, .uc_mcontext.fpregs = &vectors.legacy};
  greg_t *saved = context.uc_mcontext.gregs;
  memcpy(saved, registers, sizeof *registers);
  if (fault) {
    saved[REG_TRAPNO] = fault->vector;
    saved[REG_ERR] = (uint32_t)fault->error;
    saved[REG_CR2] = (greg_t)fault->address;
  }
  context.uc_sigmask.__val[0] = self->restores_mask ? self->usual_mask : self->blocked;
  self->restores_mask = false;
  signals_block(self->blocked | action->mask | (action->flags & SA_NODEFER ? 0 : signal_bit(number)));

  const uint32_t mxcsr = MXCSR_DEFAULT;
  __asm__ volatile("fninit; ldmxcsr %0" : : "m"(mxcsr));
  call_handler(number, information, &context, action->handler, signal_stack_for(action, (uintptr_t)&context));

  signals_block(context.uc_sigmask.__val[0]);
  saved[REG_EFL] = (saved[REG_EFL] & RFLAGS_OF_PROGRAM) | RFLAGS_INTERRUPTS;
  memcpy(registers, saved, sizeof *registers);
  vectors_restore(&vectors);
}

static void repeat_call(struct registers *registers, long number) {
  registers->of[REG_RAX] = number;
  registers->of[REG_RIP] -= SYSCALL_LENGTH;
}

static void deliver(struct registers *registers, long call) {
  greg_t *result = &registers->of[REG_RAX];
  siginfo_t information;
  for (struct action action; signal_take(&information, &action); call = NO_CALL) {
    if (call != NO_CALL && *result == -ERESTART) {
      *result = -EINTR;
      if (action.flags & SA_RESTART) repeat_call(registers, call);
    }
    run_handler(registers, &information, &action, NULL);
  }
  /* The signal that ended the wait was ignored, or another task took it. */
  if (call != NO_CALL && (*result == -ERESTART || *result == -EINTR)) repeat_call(registers, call);
}

void signals_end_call(struct registers *registers, long number) {
  greg_t result = registers->of[REG_RAX];
  if (result == -ERESTART || result == -EINTR) deliver(registers, number);
  if (self->restores_mask) {
    self->restores_mask = false;
    signals_block(self->usual_mask);
  }
  if (signals_due()) deliver(registers, NO_CALL);
}

void signal_diverted(struct registers *registers) {
  struct diversion cause = diversion;
  diversion.under_way = false;
  registers->of[REG_RIP] = (greg_t)cause.pc;
  registers->of[REG_RSP] = (greg_t)cause.stack_pointer;
  registers->of[REG_EFL] = (greg_t)cause.flags;
  if (cause.vector != VECTOR_TIMER) {
    siginfo_t information = describe_fault(&cause);
    struct action action = signal_force(information.si_signo);
    run_handler(registers, &information, &action, &cause);
  }
  deliver(registers, NO_CALL);
}

/* Runs in a trap, which must not touch the program's stack. A fault with no handler is left to panic. */
static bool on_trap(struct trap_frame *frame, unsigned vector, uintptr_t address) {
  if (vector == VECTOR_PAGE_FAULT && memory_fault(address, frame->error)) return true;
  if (vector != VECTOR_TIMER && frame->pc >= (uintptr_t)user_copy && frame->pc < (uintptr_t)user_fault) {
    frame->pc = (uintptr_t)user_fault;
    return true;
  }
  bool in_bellows = frame->pc >= (uintptr_t)image_text && frame->pc < (uintptr_t)image_program_text;
  if (in_bellows || !self || diversion.under_way) return false;

  uintptr_t stack = 0;
  if (vector == VECTOR_TIMER) {
    if (!signals_due() || !preemption_admits(frame)) return false;
  } else {
    int number = signal_of_vector(vector);
    const struct action *action = &actions[number];
    if (!number || action->handler == SIG_DFL || action->handler == SIG_IGN) return false;
    if (self->blocked & signal_bit(number)) return false;
    stack = signal_stack_for(action, frame->stack_pointer);
  }
  diversion =
      (struct diversion){true, vector, frame->pc, frame->stack_pointer, frame->flags, frame->error, address};
  frame->pc = (uintptr_t)diverted_entry;
  frame->stack_pointer = stack ? stack : frame->stack_pointer - RED_ZONE;
  frame->flags &= ~(uint64_t)RFLAGS_STEP;
  return true;
}

void delivery_start(void) { trap_set_diverter(on_trap); }
