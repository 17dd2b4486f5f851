/* Threads are starved when one is ready and yet no CPU changes its thread. The run queue is first in, first
 * out, so as long as any CPU does change, every thread gets its turn. */
#include "watchdog.h"
#include "clock.h"
#include "place.h"
#include "scheduler.h"
#include "serial.h"
#include <stdio.h>

/* Ticks are counted too, since the time in which the host or a debugger stops the CPU is not the thread's. */
enum { PATIENCE_SECONDS = 2, PATIENCE_TICKS = 50 };

/* Each is its CPU's own. A turn is known by the end of its slice. */
static struct watch {
  _Alignas(CACHE_LINE) uint64_t since_ns;
  uint64_t ticks, named_turn;
} watches[MAX_CPUS];

static bool is_starving_others(uint64_t since_ns, uint64_t now_ns) {
  bool (*paused)(void) = thread_hooks()->paused;
  if (this_cpu()->slice_end_ns > now_ns || !scheduler_has_work() || (paused && paused())) return false;
  for (unsigned i = 0; i < cpu_count(); i++)
    if (!cpus[i].slice_end_ns || cpus[i].slice_end_ns > since_ns) return false;
  return true;
}

static bool name_thread(uintptr_t pc) {
  struct place place;
  place_find(&place, pc);
  char where[PLACE_TEXT_SIZE], line[2 * PLACE_TEXT_SIZE];
  _Alignas(16) char vector_state[512];
  __asm__ volatile("fxsave64 %0" : "=m"(vector_state) : : "memory");
  place_describe(&place, where);
  snprintf(
      line, sizeof line,
      "warning: thread %lu on CPU %u has kept other threads waiting for %d seconds, %s; a long loop needs "
      "gc_poll or thrd_yield\n",
      place.thread, cpu_index(), PATIENCE_SECONDS, where);
  __asm__ volatile("fxrstor64 %0" : : "m"(vector_state) : "memory");
  return serial_try_line(line);
}

void watchdog_tick(uintptr_t pc, uint64_t now_ns) {
  const struct cpu *cpu = this_cpu();
  struct watch *watch = &watches[cpu->index];
  if (!is_starving_others(watch->since_ns, now_ns)) {
    watch->since_ns = now_ns;
    watch->ticks = 0;
  } else if (++watch->ticks >= PATIENCE_TICKS &&
             now_ns - watch->since_ns >= PATIENCE_SECONDS * (uint64_t)SECOND &&
             watch->named_turn != cpu->slice_end_ns && name_thread(pc)) {
    watch->named_turn = cpu->slice_end_ns;
  }
}
