/* Running a function on other CPUs. A caller waits for its call, so one record per CPU is enough. */
#include "apic.h"
#include "hardware.h"
#include "percpu.h"
#include <kernel/panic.h>

static struct call {
  _Alignas(CACHE_LINE) void (*function)(void *);
  void *argument;
  _Atomic cpu_set unfinished;
} calls[MAX_CPUS];

void cross_calls_answer(struct cpu *cpu, uintptr_t pc) {
  if (!atomic_load_explicit(&cpu->callers, memory_order_relaxed)) return;
  cpu->in_interrupt = true;
  cpu->interrupted_pc = pc;
  /* Acquire pairs with the release in cross_call. */
  for (cpu_set set = atomic_exchange_explicit(&cpu->callers, 0, memory_order_acquire); set; set &= set - 1) {
    struct call *call = &calls[first_cpu(set)];
    call->function(call->argument);
    /* Release pairs with the acquire in the caller's wait. */
    atomic_fetch_and_explicit(&call->unfinished, ~cpu_bit(cpu->index), memory_order_release);
  }
  cpu->in_interrupt = false;
}

void cross_call(cpu_set targets, void (*function)(void *), void *argument) {
  struct cpu *cpu = this_cpu();
  if (cpu->in_interrupt) panic("cross_call from an interrupt handler");
  cpu_set self = cpu_bit(cpu->index), others = targets & ~self;
  struct call *call = &calls[cpu->index];
  call->function = function;
  call->argument = argument;
  atomic_store_explicit(&call->unfinished, others, memory_order_relaxed);
  for (cpu_set set = others; set; set &= set - 1) {
    struct cpu *target = &cpus[first_cpu(set)];
    /* Whoever found the set empty sends the interrupt for all who join it. */
    if (!atomic_fetch_or_explicit(&target->callers, self, memory_order_release))
      apic_interrupt(target->apic_id);
  }
  if (targets & self) {
    bool were_on = interrupts_disable();
    cpu->in_interrupt = true;
    cpu->interrupted_pc = (uintptr_t)__builtin_return_address(0);
    function(argument);
    cpu->in_interrupt = false;
    interrupts_restore(were_on);
  }
  for (struct spin spin = {0}; atomic_load_explicit(&call->unfinished, memory_order_acquire);)
    cpu_relax(&spin);
}
