#include "mutator.h"
#include "added_roots.h"
#include "areas.h"
#include "gc/heap/object.h"
#include "pause.h"
#include "root_stack.h"
#include "work.h"
#include <bellows/options.h>
#include <kernel/panic.h>
#include <kernel/thread.h>
#include <mm/tlb.h>
#include <stdlib.h>

BELLOWS_OPTION(stress, .name = "stress", .max = UINT32_MAX,
               .help = "run a whole cycle at every Nth safepoint; 0 for never");

static struct mutator_hooks hooks;
static _Atomic unsigned mutators;

struct gc_cpu gc_cpus[MAX_CPUS];
_Thread_local struct mutator *this_mutator;
_Thread_local struct gc_buffer_ gc_buffer_;

/* ---- Accounting ---- */

static void note_interruption(uint64_t start_ns, uint64_t end_ns) {
  struct gc_cpu *cpu = this_cpu();
  if (cpu->state != CPU_RUNNING) return;
  /* Of two that come before a report, keep the time taken by both. */
  uint64_t earlier_ns = cpu->interrupted_end_ns ? cpu->interrupted_end_ns - cpu->interrupted_start_ns : 0;
  cpu->interrupted_start_ns = start_ns - earlier_ns;
  cpu->interrupted_end_ns = end_ns;
  cpu->poll = true;
  gc_buffer_.limit = 0;
}

/* An interrupt may not report an event itself, since it may have interrupted the report of another. */
static void report_interruption(struct gc_cpu *cpu) {
  uint64_t end_ns = cpu->interrupted_end_ns, start_ns = cpu->interrupted_start_ns;
  if (!end_ns) return;
  cpu->interrupted_end_ns = 0;
  if (cpu->mutator && start_ns < end_ns) event_stall(cpu->mutator->events, start_ns, end_ns);
}

void mutator_note_trap(enum trap_kind kind, uint64_t start_ns) {
  struct gc_cpu *cpu = this_cpu();
  report_interruption(cpu);
  uint64_t end_ns = bellows_clock_ns();
  cpu->trap_ns += end_ns - start_ns;
  event_trap(cpu->mutator ? cpu->mutator->events : NULL, kind, start_ns, end_ns);
}

void mutator_begin_stall(void) { this_mutator->stall_since_ns = bellows_clock_ns(); }

void mutator_end_stall(void) {
  report_interruption(this_cpu());
  event_stall(this_mutator->events, this_mutator->stall_since_ns, bellows_clock_ns());
  this_mutator->stall_since_ns = 0;
}

void mutator_begin_hold(struct gc_cpu *cpu, uint64_t now_ns) {
  if (cpu->mutator && !cpu->mutator->held_since_ns) cpu->mutator->held_since_ns = now_ns;
}

void mutator_end_hold(struct gc_cpu *cpu, uint64_t now_ns) {
  struct mutator *mutator = cpu->mutator;
  if (!mutator || !mutator->held_since_ns) return;
  if (mutator->stall_since_ns) {
    if (mutator->stall_since_ns < mutator->held_since_ns)
      event_stall(mutator->events, mutator->stall_since_ns, mutator->held_since_ns);
    mutator->stall_since_ns = now_ns;
  }
  event_stopped(mutator->events, mutator->held_since_ns, now_ns);
  mutator->held_since_ns = 0;
}

/* ---- Entering and leaving safepoints ---- */

void mutator_set_limit(struct gc_cpu *cpu) {
  gc_buffer_.limit = min_size((gc_buffer_.cursor + PAGE_SIZE - 1) & -PAGE_SIZE, cpu->end);
  if (UNLIKELY(!hooks.inline_allocation)) gc_buffer_.limit = 1; /* no room, and no call to poll either */
  /* Pairs with mutator_request_poll: either this sees the request, or that clears the new limit. */
  atomic_thread_fence(memory_order_seq_cst);
  if (atomic_load_explicit(&cpu->poll, memory_order_relaxed) || stress.value) gc_buffer_.limit = 0;
}

void mutator_retire_buffer(unsigned cpu) {
  hooks.retire_buffer(cpu, gc_cpus[cpu].cursor, gc_cpus[cpu].end);
  gc_cpus[cpu].cursor = gc_cpus[cpu].end = NO_BUFFER;
}

void mutator_request_poll(struct gc_cpu *cpu) {
  cpu->poll = true;
  spin_lock(&cpu->lock);
  if (cpu->local) cpu->local->limit = 0;
  spin_unlock(&cpu->lock);
  if (roots_are_scanned() && cpu != this_cpu()) preemption_request((unsigned)(cpu - gc_cpus));
}

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the variable */
#define EACH_STACK(stack, mutator)                                                                           \
  for (struct area **stack = (mutator)->stacks; stack < (mutator)->stacks + 2 && *stack; stack++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* A caller has saved the registers. The cursor and the limit would be taken for roots. */
static __attribute__((noinline)) void park_stacks(void) {
  EACH_STACK(stack, this_mutator) area_park(*stack, (uintptr_t)__builtin_frame_address(0));
  gc_buffer_.cursor = gc_buffer_.limit = 0;
}

/* Leaves what a pause needs where it will look. May trap, so it comes before the change of state. */
static void publish(struct gc_cpu *cpu) {
  INVARIANT(trap_reaches_no_safepoint, !cpu->in_trap);
  INVARIANT(holder_is_not_descheduled, !work_is_in_job());
  root_stack_publish(this_mutator->roots, bellows_scope_top);
  report_interruption(cpu);
  cpu->cursor = gc_buffer_.cursor;
  if (roots_are_scanned()) park_stacks();
}

static void become_safe(struct gc_cpu *cpu) {
  cpu->safe_since_ns = bellows_clock_ns();
  cpu->state = CPU_SAFE;
}

/* Whether a thread at a safepoint must stay there. */
static bool is_wanted(const struct gc_cpu *cpu) { return pause_in_progress() || cpu->awaited; }

/* Sits out a pause, lending the CPU to it. On return the state has been CPU_SAFE with no pause under way. */
static void sit_out_pause(struct gc_cpu *cpu) {
  while (is_wanted(cpu) || cpu->state == CPU_HELD) {
    mutator_begin_hold(cpu, bellows_clock_ns());
    for (struct spin spin = {0}; is_wanted(cpu) && !(cpu->state == CPU_HELD && !pause_in_progress());) {
      if ((cpu->awaited || pause_wants_help()) && work_slice(bellows_clock_ns() + SLICE_NS))
        spin = (struct spin){0};
      else
        cpu_relax(&spin);
    }
    /* No new pause is called while a CPU is still held by the last one. */
    if (cpu->state == CPU_HELD && !pause_in_progress()) {
      tlb_sync();
      cpu->released_ns = bellows_clock_ns();
      cpu->state = CPU_SAFE;
    }
  }
  if (cpu->mutator->held_since_ns) mutator_end_hold(cpu, bellows_clock_ns());
}

/* The CPU announces itself and then looks for a pause; a pause announces itself and then looks at the CPUs.
 * All of it is sequentially consistent, so at least one sees the other. */
static void become_running(struct gc_cpu *cpu) {
  for (;;) {
    sit_out_pause(cpu);
    cpu->poll = false;
    chaos_point();
    enum cpu_state expected = CPU_SAFE;
    if (!atomic_compare_exchange_strong(&cpu->state, &expected, CPU_RUNNING)) continue;
    chaos_point();
    if (!is_wanted(cpu)) break;
    become_safe(cpu);
  }
  tlb_sync();
  tlb_check_current();
  if (roots_are_scanned()) EACH_STACK(stack, this_mutator) area_resume(*stack);
  gc_buffer_.cursor = cpu->cursor;
  mutator_set_limit(cpu);
}

static void stress_point(void) {
  static _Atomic uint64_t safepoints;
  if (!this_mutator->in_collector && ++safepoints % stress.value == 0) hooks.collect("Stress");
}

bool mutator_incur_debt(void) {
  struct gc_cpu *cpu = this_cpu();
  if (cpu->state != CPU_RUNNING || !cpu->mutator) return false;
  cpu->mutator->in_debt = true;
  mutator_request_poll(cpu);
  return true;
}

static void settle_debt(void) {
  if (LIKELY(!this_mutator->in_debt) || this_mutator->in_collector) return;
  this_mutator->in_debt = false;
  hooks.pay_debt();
}

static __attribute__((noinline)) void stop(struct gc_cpu *cpu) {
  THREAD_SAVE_REGISTERS();
  publish(cpu);
  become_safe(cpu);
  become_running(cpu);
  THREAD_KEEP_FRAME();
}

static void await_cleaning(void) {
  if (!ambiguous_is_outpaced(false) || this_mutator->in_collector || this_mutator->stall_since_ns) return;
  mutator_begin_stall();
  for (struct spin spin = {0}; ambiguous_is_outpaced(true);) mutator_help(&spin);
  mutator_end_stall();
}

void mutator_answer_poll(void) {
  struct gc_cpu *cpu = this_cpu();
  if (!atomic_load_explicit(&cpu->poll, memory_order_relaxed)) return;
  stop(cpu);
  if (roots_are_scanned()) await_cleaning();
  if (thread_should_yield()) thread_yield();
}

void gc_poll_slow_(void) {
  /* The collector may call the program, whose system calls poll. */
  if (roots_are_scanned() && this_cpu()->state != CPU_RUNNING) return;
  mutator_answer_poll();
  settle_debt();
  if (stress.value) stress_point();
  mutator_set_limit(this_cpu());
}

static __attribute__((noinline)) bool lend_cpu(void) {
  THREAD_SAVE_REGISTERS();
  struct gc_cpu *cpu = this_cpu();
  publish(cpu);
  become_safe(cpu);
  uint64_t deadline_ns = cpu->safe_since_ns + SLICE_NS;
  bool worked = false;
  while (!is_wanted(cpu) && work_slice(deadline_ns)) {
    worked = true;
    if (bellows_clock_ns() >= deadline_ns) break;
  }
  become_running(cpu);
  return worked;
}

void mutator_work_slice(void) {
  mutator_begin_stall();
  lend_cpu();
  mutator_end_stall();
  if (thread_should_yield()) thread_yield();
}

void mutator_help(struct spin *spin) {
  bool worked = lend_cpu();
  if (worked)
    *spin = (struct spin){0};
  else
    cpu_relax(spin);
  if (!worked || thread_should_yield()) thread_yield();
}

/* ---- The kernel's hooks ---- */

static void set_thread(struct gc_cpu *cpu, struct mutator *mutator, struct gc_buffer_ *local) {
  cpu->mutator = mutator;
  atomic_store_explicit(&cpu->thread_id, thread_id(), memory_order_relaxed);
  spin_lock(&cpu->lock);
  cpu->local = local;
  spin_unlock(&cpu->lock);
}

static void leaving(void) {
  struct gc_cpu *cpu = this_cpu();
  publish(cpu);
  set_thread(cpu, NULL, NULL);
  cpu->state = CPU_IDLE;
}

static void take_cpu(uint64_t ready_ns) {
  struct gc_cpu *cpu = this_cpu();
  if (ready_ns && ready_ns < cpu->slice_end_ns && !this_mutator->in_collector)
    event_stall(this_mutator->events, ready_ns > cpu->slice_start_ns ? ready_ns : cpu->slice_start_ns,
                cpu->slice_end_ns);
  cpu->slice_end_ns = 0;
  set_thread(cpu, this_mutator, &gc_buffer_);
  static const atomic_bool always = true;
  thread_poll_flag = stress.value ? &always : &cpu->poll;
  become_safe(cpu);
  become_running(cpu);
}

static void entered(uint64_t ready_ns) {
  take_cpu(ready_ns);
  settle_debt();
  if (stress.value) stress_point();
}

unsigned mutator_count(void) { return mutators; }
bool mutators_are_stressed(void) { return stress.value; }
uint64_t mutator_stress_period(void) { return stress.value; }

static void discard(void *own) {
  struct mutator *mutator = own;
  if (mutator->roots) root_stack_destroy(mutator->roots);
  EACH_STACK(stack, mutator) area_remove(*stack);
  if (mutator->events) events_thread_destroy(mutator->events);
  free(mutator);
  mutators--;
}

static void *create(void) {
  struct mutator *mutator = calloc(1, sizeof *mutator);
  if (!mutator) return NULL;
  mutators++;
  mutator->roots = root_stack_create();
  mutator->events = events_thread_create();
  if (mutator->roots && mutator->events) return mutator;
  discard(mutator);
  return NULL;
}

static void started(void *own) {
  this_mutator = own;
  bellows_scope_top = root_stack_bottom(this_mutator->roots);
  take_cpu(0);
}

static void ending(void) {
  added_roots_thread_ends();
  struct gc_cpu *cpu = this_cpu();
  bellows_scope_top = root_stack_bottom(this_mutator->roots);
  publish(cpu);
  set_thread(cpu, NULL, NULL);
  discard(this_mutator);
  this_mutator = NULL;
  cpu->state = CPU_IDLE;
}

static bool is_running(void) {
  const struct gc_cpu *cpu = this_cpu();
  return cpu->state == CPU_RUNNING && cpu->mutator;
}

static bool wants_poll(void) { return this_cpu()->poll; }

static bool add_stack(void *own, struct stack_extent extent) {
  struct area **stacks = ((struct mutator *)own)->stacks;
  if (*stacks) stacks++;
  *stacks = area_add_stack(extent);
  return *stacks;
}

static void nudge(void) {
  this_cpu()->poll = true;
  gc_buffer_.limit = 0;
}

static bool idle(void) {
  if (!hooks.work_is_wanted()) return false;
  struct gc_cpu *cpu = this_cpu();
  uint64_t start_ns = bellows_clock_ns();
  if (work_slice(start_ns + SLICE_NS)) {
    cpu->slice_start_ns = start_ns;
    cpu->slice_end_ns = bellows_clock_ns();
    cpu->idle_spin = (struct spin){0};
  } else {
    cpu_relax(&cpu->idle_spin);
  }
  return true;
}

static void start_scanning(struct mutator *main_thread) {
  if (&__bellows_precise_roots)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "this image has scanned roots, but a file of it that includes <bellows/gc.h> "
                 "was compiled without --roots=scan");
  ambiguous_start();
  preemption_start();
  if (!add_stack(main_thread, thread_own_stack()))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left to keep track of the main stack");
}

void mutators_start(struct mutator_hooks given) {
  hooks = given;
  for (unsigned i = 0; i < cpu_count(); i++) gc_cpus[i].cursor = gc_cpus[i].end = NO_BUFFER;
  static const struct thread_hooks for_kernel = {.create = create,
                                                 .discard = discard,
                                                 .started = started,
                                                 .ending = ending,
                                                 .leaving = leaving,
                                                 .entered = entered,
                                                 .poll = gc_poll_slow_,
                                                 .nudge = nudge,
                                                 .paused = pause_in_progress,
                                                 .idle = idle,
                                                 .is_running = is_running,
                                                 .wants_poll = wants_poll,
                                                 .add_stack = add_stack,
                                                 .stack_ends = added_roots_stack_ends,
                                                 .add_range = areas_add_kernel_range,
                                                 .remove_ranges = areas_remove_kernel_ranges};
  struct mutator *main_thread = create();
  if (!main_thread)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the main thread's roots");
  if (roots_are_scanned()) start_scanning(main_thread);
  started(main_thread);
  tlb_set_observer(note_interruption);
  thread_set_hooks(&for_kernel);
}
