/* One turn of a spin loop. */
#include "clock.h"
#include "hardware.h"
#include "timer.h"
#include <bellows/system.h>

enum { TURNS_PER_CLOCK_READING = 16, SPIN_NS = 200 * MICROSECOND, NAP_NS = 50 * MICROSECOND };

/* A nap sets the timer twice and takes an interrupt. Where that is slow, as under nested virtualisation, a
 * short nap would be over before the CPU had halted, and give the host nothing. */
enum { NAP_IN_TIMER_SETTINGS = 32 };

/* Gives the host core away. Interrupts have a stack of their own, so a page-fault handler may nap too. */
static void nap(struct cpu *cpu, uint64_t now_ns) {
  bool were_on = interrupts_disable();
  cpu->shielded = !were_on;
  uint64_t worthwhile_ns = NAP_IN_TIMER_SETTINGS * timer_setting_ns();
  timer_request(cpu, now_ns + (worthwhile_ns > NAP_NS ? worthwhile_ns : NAP_NS), now_ns);
  if (!atomic_load_explicit(&cpu->callers, memory_order_relaxed)) await_interrupt();
  cpu->shielded = false;
  interrupts_restore(were_on);
}

static void answer(struct cpu *cpu, uintptr_t pc) {
  if (!atomic_load_explicit(&cpu->callers, memory_order_relaxed)) return;
  bool were_on = interrupts_disable();
  cross_calls_answer(cpu, pc);
  interrupts_restore(were_on);
}

void cpu_relax(struct spin *spin) {
  struct cpu *cpu = this_cpu();
  if (cpu->in_interrupt) return;
  uintptr_t pc = (uintptr_t)__builtin_return_address(0);
  answer(cpu, pc);
  /* Under TCG this would leave the translated code, at the cost of a whole handshake. */
  if (!cpu_features.tcg) __builtin_ia32_pause();
  if (!cpu_features.virtual_cpus || ++spin->turns % TURNS_PER_CLOCK_READING || !cpu->has_timer) return;
  uint64_t now_ns = bellows_clock_ns();
  if (!spin->since_ns) spin->since_ns = now_ns;
  if (now_ns - spin->since_ns < SPIN_NS) return;
  nap(cpu, now_ns);
  answer(cpu, pc); /* in a page fault the interrupt has left the call waiting */
}
