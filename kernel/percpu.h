/* The state of one CPU, which it finds through %gs. */
#pragma once
#include <kernel/cpu.h>
#include <kernel/interrupt.h>
#include <stdatomic.h>
#include <stddef.h>

/* The stacks that the processor switches to. Nothing is ever pushed on the interrupted code's stack. */
enum trap_stack { FAULT_STACK, INTERRUPT_STACK, EMERGENCY_STACK, NMI_STACK, TRAP_STACKS };

struct __attribute__((packed)) task_state {
  uint32_t reserved;
  uint64_t unused[4];
  uintptr_t stack_top[7];
  uint16_t reserved_too[5];
  uint16_t io_map;
};

struct cpu {
  struct cpu *self;
  uintptr_t resume_pc; /* of the thread that is on its way to preemption_entry */

  /* Constant once the CPU runs. */
  unsigned index;
  uint32_t apic_id;
  struct thread *idle;

  /* Only this CPU uses these; the volatile ones are shared with its interrupt handlers. */
  struct thread *volatile current;
  volatile uint64_t slice_end_ns;
  volatile bool in_fault, in_interrupt;
  volatile bool halted;   /* in the idle loop's hlt */
  volatile bool shielded; /* napping in code that had turned interrupts off */
  uint64_t idle_until_ns;
  struct task_state task_state;

  /* Only this CPU, with interrupts off. */
  bool has_timer;
  uint64_t timer_ns, next_tick_ns;
  uintptr_t interrupted_pc;

  /* Written by this CPU. The others compare its last reading with their own. */
  _Alignas(CACHE_LINE) _Atomic int64_t clock_ns;
  int64_t clock_offset_ns; /* added to its counter */

  /* The CPUs whose cross-call this one has yet to run. */
  _Alignas(CACHE_LINE) _Atomic cpu_set callers;
};

extern struct cpu cpus[MAX_CPUS];

/* Volatile, because a thread may be on another CPU after any call. */
static inline struct cpu *this_cpu(void) {
  struct cpu *cpu;
  __asm__ volatile("mov %%gs:%c1, %0" : "=r"(cpu) : "i"(offsetof(struct cpu, self)));
  return cpu;
}

static inline cpu_set cpu_bit(unsigned index) { return (cpu_set)1 << index; }
static inline unsigned first_cpu(cpu_set set) { return (unsigned)__builtin_ctzll(set); }

void cpu_set_thread_pointer(void *pointer);

/* Loads the GDT, the task state and the IDT. */
void descriptors_load(struct cpu *cpu);

/* Runs the cross-calls that wait for this CPU. Interrupts must be off. */
void cross_calls_answer(struct cpu *cpu, uintptr_t pc);
