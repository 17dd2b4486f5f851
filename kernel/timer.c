#include "timer.h"
#include "apic.h"
#include "clock.h"
#include "hardware.h"
#include "scheduler.h"
#include "start.h"
#include "watchdog.h"
#include <kernel/panic.h>

enum { MAX_TICK_HOOKS = 4, SETTING_TRIES = 16 };

static uint64_t counts_per_ns, setting_ns = UINT64_MAX;
static _Atomic uint64_t tick_ns = 4UL * MILLISECOND;
static tick_hook *_Atomic tick_hooks[MAX_TICK_HOOKS];

void timer_set_tick(uint64_t period_ns) { atomic_store_explicit(&tick_ns, period_ns, memory_order_relaxed); }

void tick_add_hook(tick_hook *hook) {
  for (unsigned i = 0; i < MAX_TICK_HOOKS; i++) {
    tick_hook *none = NULL;
    /* Pairs with the acquire in run_tick_hooks. */
    if (atomic_compare_exchange_strong(&tick_hooks[i], &none, hook)) return;
  }
  panic("more than %d tick hooks", MAX_TICK_HOOKS);
}

static void run_tick_hooks(uintptr_t pc, uint64_t now_ns) {
  for (unsigned i = 0; i < MAX_TICK_HOOKS; i++) {
    tick_hook *hook = atomic_load_explicit(&tick_hooks[i], memory_order_acquire);
    if (hook) hook(pc, now_ns);
  }
}

void timer_request(struct cpu *cpu, uint64_t when_ns, uint64_t now_ns) {
  if (when_ns >= cpu->timer_ns) return;
  cpu->timer_ns = when_ns;
  uint64_t delay_ns = when_ns > now_ns ? when_ns - now_ns : 0;
  if (delay_ns > 60UL * SECOND) delay_ns = 60UL * SECOND;
  uint64_t count = at_rate(delay_ns, counts_per_ns) + 1;
  apic_timer_set(count < UINT32_MAX ? (uint32_t)count : UINT32_MAX);
}

static void plan_tick(struct cpu *cpu, uint64_t now_ns) {
  cpu->next_tick_ns = now_ns + atomic_load_explicit(&tick_ns, memory_order_relaxed);
}

void timer_resume_ticks(struct cpu *cpu, uint64_t now_ns) {
  if (cpu->next_tick_ns <= now_ns) plan_tick(cpu, now_ns);
  timer_request(cpu, cpu->next_tick_ns, now_ns);
  clock_check();
}

bool timer_expired(struct cpu *cpu, uintptr_t pc) {
  cpu->timer_ns = NO_DEADLINE;
  if (cpu->halted) return false;
  uint64_t now_ns = bellows_clock_ns();
  bool tick = now_ns >= cpu->next_tick_ns, may_call_hooks = !cpu->in_fault && !cpu->shielded;
  if (tick) plan_tick(cpu, now_ns);
  uint64_t sleeper_ns = scheduler_on_timer(cpu, now_ns, may_call_hooks);
  timer_request(cpu, sleeper_ns < cpu->next_tick_ns ? sleeper_ns : cpu->next_tick_ns, now_ns);
  if (tick && may_call_hooks) {
    clock_check();
    watchdog_tick(pc, now_ns);
    run_tick_hooks(pc, now_ns);
  }
  return tick;
}

static void begin_ticking(struct cpu *cpu) {
  cpu->timer_ns = NO_DEADLINE;
  cpu->has_timer = true;
  timer_resume_ticks(cpu, bellows_clock_ns());
  interrupts_restore(true);
}

/* Starts the timer again if it has run out, so that a long absence of the CPU cannot spoil every
 * later try. */
static uint32_t read_elapsed_counts(void) {
  uint32_t left = apic_timer_count();
  if (left < UINT32_MAX / 2) apic_timer_set(left = UINT32_MAX);
  return UINT32_MAX - left;
}

static void time_settings(void) {
  for (unsigned i = 0; i < SETTING_TRIES; i++) {
    uint64_t before_ns = bellows_clock_ns();
    apic_timer_set(UINT32_MAX);
    uint64_t taken_ns = bellows_clock_ns() - before_ns;
    if (taken_ns < setting_ns) setting_ns = taken_ns;
  }
}

uint64_t timer_setting_ns(void) { return setting_ns; }

void timer_start_first(void) {
  pic_disable();
  this_cpu()->apic_id = apic_start();
  counts_per_ns = calibrate_counter(read_elapsed_counts, clock_ns_per_cycle());
  if (!counts_per_ns)
    bellows_fail(BELLOWS_BAD_INPUT, "this machine lacks a working APIC timer, which Bellows needs");
  time_settings();
  begin_ticking(this_cpu());
}

void timer_start_other(void) {
  this_cpu()->apic_id = apic_start();
  begin_ticking(this_cpu());
}
