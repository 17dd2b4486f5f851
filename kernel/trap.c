/* The handlers of faults and interrupts. */
#include "trap.h"
#include "apic.h"
#include "ending.h"
#include "hardware.h"
#include "percpu.h"
#include "preemption.h"
#include "scheduler.h"
#include "timer.h"
#include <kernel/panic.h>
#include <kernel/scanned.h>

enum { RED_ZONE = 128, LARGEST_FRAME = 64 << 20 };

static page_fault_hook *fault_hook;
static access_hook *allows_hook;
static first_write_hook *_Atomic write_hook;
static void (*_Atomic sampler)(uintptr_t pc);
static trap_diverter *_Atomic diverter;

void trap_set_diverter(trap_diverter *hook) { diverter = hook; }

static bool divert(struct trap_frame *frame, unsigned vector, uintptr_t address) {
  trap_diverter *hook = diverter;
  return hook && hook(frame, vector, address);
}

void page_fault_set_hooks(page_fault_hook *handle, access_hook *allows) {
  fault_hook = handle;
  allows_hook = allows;
}

void page_fault_set_first_write_hook(first_write_hook *hook) { write_hook = hook; }

/* Until mm starts, only the boot stack is asked about. */
bool trap_is_readable(uintptr_t address) { return !allows_hook || allows_hook(address, false); }

/* Release pairs with the acquire in trap_timer. */
void trap_set_sampler(void (*hook)(uintptr_t pc)) {
  atomic_store_explicit(&sampler, hook, memory_order_release);
}

/* The first test needs no bounds, so it covers the stacks of coroutines and handlers too. The second is for a
 * large frame that has stepped over the guard page. */
static bool is_stack_overflow(uintptr_t address, uintptr_t stack_pointer, const struct thread *thread) {
  if (address + RED_ZONE < stack_pointer) return false;
  if (address < stack_pointer + PAGE_SIZE) return true;
  return thread && address < (uintptr_t)thread->stack &&
         (uintptr_t)thread->stack - stack_pointer < LARGEST_FRAME;
}

static _Noreturn void __attribute__((cold))
report_page_fault(const struct trap_frame *frame, uintptr_t address, const char *where) {
  bool present = frame->error & FAULT_PRESENT;
  if (!present && is_stack_overflow(address, frame->stack_pointer, this_cpu()->current))
    panic("stack overflow%s, at %#lx in %s", where, address, symbol_name(frame->pc));
  const char *access = frame->error & FAULT_FETCH   ? "execution of"
                       : frame->error & FAULT_WRITE ? "write to"
                                                    : "read of";
  const char *state = frame->error & FAULT_RESERVED ? "ill-mapped" : present ? "protected" : "unmapped";
  panic("page fault%s: %s %s address 0x%lx in %s", where, access, state, address, symbol_name(frame->pc));
}

/* A handler may take no fault but a spurious one: hardware raises that from a stale translation, which it
 * then drops. */
static void __attribute__((cold)) check_nested_fault(const struct trap_frame *frame, uintptr_t address) {
  if (allows_hook && !(frame->error & (FAULT_RESERVED | FAULT_FETCH)) &&
      allows_hook(address, frame->error & FAULT_WRITE))
    return;
  report_page_fault(frame, address,
                    this_cpu()->in_fault ? " inside a page-fault handler" : " inside an interrupt handler");
}

void trap_page_fault(struct trap_frame *frame) {
  struct cpu *cpu = this_cpu();
  uintptr_t address;
  __asm__ volatile("mov %%cr2, %0" : "=r"(address));
  first_write_hook *first = write_hook;
  if (first && frame->error == (FAULT_PRESENT | FAULT_WRITE) && first(address)) {
    if (!cpu->in_fault && frame->flags & RFLAGS_INTERRUPTS) preemption_consider(frame);
    return;
  }
  if (cpu->in_fault || cpu->in_interrupt) {
    check_nested_fault(frame, address);
    return;
  }

  /* A fault in the handler is fatal, but it must not overwrite the frames that would explain it. */
  uintptr_t own_stack = cpu->task_state.stack_top[FAULT_STACK];
  cpu->task_state.stack_top[FAULT_STACK] = cpu->task_state.stack_top[EMERGENCY_STACK];
  cpu->in_fault = true;
  bool sampled = atomic_load_explicit(&sampler, memory_order_relaxed) && frame->flags & RFLAGS_INTERRUPTS;
  interrupts_restore(sampled);

  if (!(fault_hook && fault_hook(address, frame->pc, frame->error)) &&
      !divert(frame, VECTOR_PAGE_FAULT, address))
    report_page_fault(frame, address, "");

  if (sampled) {
    interrupts_disable();
    cross_calls_answer(cpu, frame->pc);
  }
  cpu->in_fault = false;
  cpu->task_state.stack_top[FAULT_STACK] = own_stack;
}

void trap_timer(struct trap_frame *frame) {
  struct cpu *cpu = this_cpu();
  cpu->in_interrupt = true;
  void (*sample)(uintptr_t) = atomic_load_explicit(&sampler, memory_order_acquire);
  if (timer_expired(cpu, frame->pc) && sample) sample(frame->pc);
  if (!cpu->in_fault) divert(frame, VECTOR_TIMER, 0);
  if (roots_are_scanned()) preemption_consider(frame);
  cpu->in_interrupt = false;
  apic_acknowledge();
}

/* Also what wakes a halted CPU. A page-fault handler answers only in cpu_relax, or as it ends. */
void trap_call(struct trap_frame *frame) {
  struct cpu *cpu = this_cpu();
  if (!cpu->in_fault) cross_calls_answer(cpu, frame->pc);
  if (roots_are_scanned()) preemption_consider(frame);
  apic_acknowledge();
}

void trap_nmi(const struct trap_frame *frame) { ending_on_interrupt(frame->pc); }

static _Noreturn void report_machine_check(const struct trap_frame *frame) {
  enum { MSR_CHECK_CAPABILITIES = 0x179, MSR_BANK_STATUS = 0x401, MSRS_PER_BANK = 4, STATUS_VALID = 63 };
  unsigned banks = cpu_features.check_banks ? (uint8_t)read_msr(MSR_CHECK_CAPABILITIES) : 0;
  for (unsigned bank = 0; bank < banks; bank++) {
    uint64_t status = read_msr(MSR_BANK_STATUS + bank * MSRS_PER_BANK);
    if (status >> STATUS_VALID)
      panic("machine check: the hardware reports status %#lx in bank %u, in %s", status, bank,
            symbol_name(frame->pc));
  }
  panic("machine check: the hardware reports an error, in %s", symbol_name(frame->pc));
}

void trap_exception(struct trap_frame *frame) {
  static const char *const names[EXCEPTION_COUNT] = {[0] = "division error",
                                                     [1] = "debug exception",
                                                     [3] = "breakpoint",
                                                     [6] = "invalid instruction",
                                                     [8] = "double fault",
                                                     [12] = "stack-segment fault",
                                                     [13] = "general protection fault",
                                                     [16] = "x87 exception",
                                                     [17] = "alignment check",
                                                     [19] = "SIMD floating-point exception"};
  unsigned vector = (unsigned)(frame->error >> 32);
  struct cpu *cpu = this_cpu();
  bool in_handler = cpu->in_fault || cpu->in_interrupt;
  cpu->in_interrupt = true;
  if (vector == VECTOR_MACHINE_CHECK) report_machine_check(frame);
  if (!in_handler && divert(frame, vector, 0)) {
    cpu->in_interrupt = false;
    return;
  }
  panic("%s (vector %u, error code %#x) in %s", names[vector] ? names[vector] : "exception", vector,
        (unsigned)frame->error, symbol_name(frame->pc));
}
