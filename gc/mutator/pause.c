#include "pause.h"
#include "gc/heap/budget.h"
#include "mutator.h"
#include "work.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <stdio.h>

enum {
  /* How long stopped threads wait for the others. It doubles with each withdrawal, so that two threads which
   * are slow by turns cannot put a pause off for ever. */
  FIRST_PATIENCE_NS = 150000,
  LAST_PATIENCE_NS = 200000000,
  OVERDUE_NS = 1000000000,
};

GC_COUNTER(withdrawn_stops);

_Alignas(CACHE_LINE) _Atomic enum pause_stage pause_stage;
static atomic_bool overdue;

/* The coroutine's. */
static const char *pause_name;
static uint64_t called_ns, start_ns;
static uint64_t held_cpus, late_cpus, named_cpus; /* a bit for each */
static uint64_t late_since_ns[MAX_CPUS];

static uint64_t cpu_bit(unsigned cpu) { return UINT64_C(1) << cpu; }

/* True once the CPU cannot run a mutator before the pause ends. */
static bool try_hold(unsigned index) {
  struct gc_cpu *cpu = &gc_cpus[index];
  enum cpu_state state = cpu->state;
  if (state == CPU_IDLE) return true;
  if (state != CPU_SAFE || !atomic_compare_exchange_strong(&cpu->state, &state, CPU_HELD)) return false;
  uint64_t stopped_ns = cpu->safe_since_ns > called_ns ? cpu->safe_since_ns : called_ns;
  if (!held_cpus || stopped_ns < start_ns) start_ns = stopped_ns;
  held_cpus |= cpu_bit(index);
  return true;
}

/* Returns the CPUs that did not stop in time. */
static uint64_t call_stop(uint64_t patience_ns) {
  unsigned cpus = cpu_count();
  held_cpus = 0;
  start_ns = called_ns = bellows_clock_ns();
  mutator_begin_hold(this_cpu(), called_ns);
  pause_stage = PAUSE_CALLED;
  uint64_t running = 0;
  for (unsigned i = 0; i < cpus; i++) {
    gc_cpus[i].awaited = false;
    chaos_point();
    if (try_hold(i)) continue;
    running |= cpu_bit(i);
    mutator_request_poll(&gc_cpus[i]);
  }
  for (struct spin spin = {0}; running && bellows_clock_ns() < start_ns + patience_ns; cpu_relax(&spin))
    for (unsigned i = 0; i < cpus; i++)
      if (running & cpu_bit(i) && try_hold(i)) running &= ~cpu_bit(i);
  return running;
}

/* Returns when the last CPU was running again. */
static uint64_t release(void) {
  struct gc_cpu *own = this_cpu();
  pause_stage = PAUSE_NONE;
  uint64_t end_ns = bellows_clock_ns();
  tlb_sync();
  if (own->state == CPU_HELD) {
    own->released_ns = bellows_clock_ns();
    own->state = CPU_SAFE;
    mutator_end_hold(own, own->released_ns);
    work_wait(); /* its thread goes first */
  }
  for (unsigned i = 0; i < cpu_count(); i++) {
    if (!(held_cpus & cpu_bit(i))) continue;
    while (gc_cpus[i].state == CPU_HELD) work_wait();
    if (gc_cpus[i].released_ns > end_ns) end_ns = gc_cpus[i].released_ns;
  }
  return end_ns;
}

/* A CPU stays late for as long as it misses every stop, however often others come and go. */
static void note_stragglers(uint64_t stragglers) {
  for (uint64_t fresh = stragglers & ~late_cpus; fresh; fresh &= fresh - 1)
    late_since_ns[__builtin_ctzll(fresh)] = called_ns;
  late_cpus = stragglers;
  named_cpus &= stragglers;
  overdue = named_cpus != 0;
}

static void name_if_overdue(unsigned cpu) {
  if (named_cpus & cpu_bit(cpu) || bellows_clock_ns() < late_since_ns[cpu] + OVERDUE_NS) return;
  char place[PLACE_TEXT_SIZE];
  cpu_describe(cpu, place);
  uint64_t thread = gc_cpus[cpu].thread_id;
  (void)fprintf(
      stderr,
      "warning: thread %lu on CPU %u has kept a pause waiting for a second, %s; a long loop needs gc_poll\n",
      thread, cpu, place);
  named_cpus |= cpu_bit(cpu);
  overdue = true;
}

/* Returns when one of the stragglers has come to a safepoint, where it stays until the stop is
 * asked again. */
static void await_stragglers(uint64_t stragglers, void (*prepare)(void)) {
  note_stragglers(stragglers);
  for (unsigned i = 0; i < cpu_count(); i++) {
    if (!(stragglers & cpu_bit(i))) continue;
    gc_cpus[i].awaited = true;
    mutator_request_poll(&gc_cpus[i]);
  }
  for (;;) {
    if (prepare) prepare();
    for (unsigned i = 0; i < cpu_count(); i++)
      if (stragglers & cpu_bit(i) && gc_cpus[i].state != CPU_RUNNING) return;
    for (unsigned i = 0; i < cpu_count(); i++)
      if (stragglers & cpu_bit(i)) name_if_overdue(i);
    work_wait();
  }
}

void pause_begin(const char *name, void (*prepare)(void)) {
  pause_name = name;
  if (prepare) prepare();
  uint64_t patience_ns = FIRST_PATIENCE_NS;
  for (uint64_t stragglers; (stragglers = call_stop(patience_ns));) {
    if (name) counter_add(&withdrawn_stops, 1);
    uint64_t end_ns = release();
    if (name && held_cpus) event_pause(name, true, start_ns, end_ns);
    await_stragglers(stragglers, prepare);
    if (patience_ns < LAST_PATIENCE_NS) patience_ns *= 2;
  }
  if (late_cpus) note_stragglers(0);
  for (unsigned i = 0; i < cpu_count(); i++) mutator_retire_buffer(i);
  chaos_point();
}

void pause_enlist_cpus(void) { pause_stage = PAUSE_WORKING; }

void pause_end(void) {
  if (CHECKED) budget_check();
  uint64_t end_ns = release();
  if (pause_name) event_pause(pause_name, false, start_ns, end_ns);
}

bool pause_is_overdue(void) { return overdue; }
