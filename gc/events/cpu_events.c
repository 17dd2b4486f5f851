/* The events that any CPU may record at any time, in a trap too. */
#include "backlog.h"
#include "record.h"
#include "trap_cost.h"
#include "window.h"
#include <bellows/report.h>
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/memory.h>
#include <kernel/thread.h>
#include <stdlib.h>
#include <string.h>

struct thread_events {
  uint64_t number; /* from 1 */
  uint64_t parent; /* the id of the thread that made it */
  uint64_t part;   /* that the window belongs to */
  struct window window;
  struct lost_interval ring[];
};

struct timed_part timed_part;
struct cpu_record *cpu_records[MAX_CPUS];

static _Atomic uint64_t threads_made;
static _Atomic unsigned threads_alive;

void timed_part_begin(uint64_t now_ns) {
  total_set(&timed_part.begin_ns, now_ns);
  total_set(&timed_part.end_ns, UINT64_MAX);
  total_add(&timed_part.number, 1);
  /* Release pairs with the acquire in timing. */
  atomic_store_explicit(&timed_part.running, total_read(&timed_part.number), memory_order_release);
}

void timed_part_end(uint64_t now_ns) {
  total_set(&timed_part.end_ns, now_ns);
  atomic_store_explicit(&timed_part.running, NOT_TIMING, memory_order_relaxed);
}

static void *allocate_or_fail(size_t bytes) {
  void *memory = memory_allocate(bytes);
  if (!memory) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for %zu bytes of event buffers", bytes);
  return memset(memory, 0, bytes);
}

void cpu_records_start(size_t trace_bytes) {
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
    cpu_records[cpu] = allocate_or_fail(sizeof(struct cpu_record));
    cpu_records[cpu]->part = UINT64_MAX;
    if (trace_bytes)
      cpu_records[cpu]->trace =
          (struct trace){.text = allocate_or_fail(trace_bytes), .capacity = trace_bytes};
  }
}

struct thread_events *events_thread_create(void) {
  uint64_t number = atomic_fetch_add_explicit(&threads_made, 1, memory_order_relaxed) + 1;
  /* The main thread never borrows, which spares its traps a locked instruction. */
  uint32_t capacity = number == 1 ? WINDOW_LARGE_RING : WINDOW_SMALL_RING;
  struct thread_events *thread = malloc(sizeof *thread + capacity * sizeof thread->ring[0]);
  if (!thread) return NULL;
  thread->number = number;
  thread->parent = thread_id();
  thread->part = NOT_TIMING;
  window_init(&thread->window, thread->ring, capacity);
  window_provide(atomic_fetch_add_explicit(&threads_alive, 1, memory_order_relaxed));
  return thread;
}

void events_thread_destroy(struct thread_events *thread) {
  if (!thread) return;
  /* The parent calls this for a thread that could not be started. */
  if (thread_id() != thread->parent) backlog_thread_ends();
  atomic_fetch_sub_explicit(&threads_alive, 1, memory_order_relaxed);
  window_clear(&thread->window);
  free(thread);
}

static __attribute__((noinline)) bool join_part(struct cpu_record *cpu, uint64_t part) {
  if (part == NOT_TIMING) return false;
  /* Volatile keeps the compiler from calling memset, which may use vector registers. */
  volatile uint64_t __attribute__((may_alias)) *words = (void *)&cpu->figures;
  if (cpu->part != UINT64_MAX)
    for (size_t i = 0; i < sizeof cpu->figures / sizeof *words; i++) words[i] = 0;
  trace_clear(&cpu->trace);
  cpu->part = part;
  return true;
}

static inline bool timing(struct cpu_record *cpu) {
  /* Acquire pairs with the release in timed_part_begin. */
  uint64_t part = atomic_load_explicit(&timed_part.running, memory_order_acquire);
  return __builtin_expect(part == cpu->part, 1) || join_part(cpu, part);
}

/* Cuts an interval to the timed part, traces it, and charges it to the thread, if there is one. Returns false
 * if none of it is timed. */
static inline __attribute__((always_inline)) bool note(struct cpu_record *cpu, enum trace_record kind,
                                                       struct thread_events *thread, uint64_t *start_ns,
                                                       uint64_t end_ns) {
  if (!timing(cpu)) return false;
  uint64_t begin_ns = total_read(&timed_part.begin_ns);
  *start_ns = *start_ns > begin_ns ? *start_ns : begin_ns;
  if (end_ns < *start_ns) return false;
  if (cpu->trace.text)
    trace_interval(&cpu->trace, kind, thread ? thread->number : 0, *start_ns - begin_ns, end_ns - begin_ns);
  if (!thread) return true;
  if (thread->part != cpu->part) {
    window_clear(&thread->window);
    thread->part = cpu->part;
  }
  struct trap_cost around =
      kind == TRACE_SNAPSHOT_TRAP || kind == TRACE_RELOCATE_TRAP ? trap_cost : (struct trap_cost){0};
  uint64_t lost_since_ns = *start_ns - begin_ns > around.entry_ns ? *start_ns - around.entry_ns : begin_ns;
  uint32_t lost_ns = window_add(&thread->window, lost_since_ns, end_ns + around.exit_ns);
  if (lost_ns > cpu->figures.worst_window_ns) cpu->figures.worst_window_ns = lost_ns;
  return true;
}

void event_trap(struct thread_events *thread, enum trap_kind kind, uint64_t start_ns, uint64_t end_ns) {
  struct cpu_record *cpu = cpu_records[cpu_index()];
  enum trace_record record = kind == TRAP_SNAPSHOT ? TRACE_SNAPSHOT_TRAP : TRACE_RELOCATE_TRAP;
  if (!thread) {
    /* Its time is already part of the work that it interrupted. */
    if (note(cpu, record, NULL, &start_ns, end_ns)) cpu->figures.collector_traps++;
    return;
  }
  total_add(&cpu->traps, 1);
  total_add(&cpu->collector_ns, end_ns - start_ns);
  if (!note(cpu, record, thread, &start_ns, end_ns)) return;
  histogram_add(&cpu->figures.traps, end_ns - start_ns);
  cpu->figures.snapshot_traps += kind == TRAP_SNAPSHOT;
}

void event_stall(struct thread_events *thread, uint64_t start_ns, uint64_t end_ns) {
  struct cpu_record *cpu = cpu_records[cpu_index()];
  if (note(cpu, TRACE_STALL, thread, &start_ns, end_ns)) tally_add(&cpu->figures.stalls, end_ns - start_ns);
}

void event_stopped(struct thread_events *thread, uint64_t start_ns, uint64_t end_ns) {
  note(cpu_records[cpu_index()], TRACE_STOPPED, thread, &start_ns, end_ns);
}

void event_work(uint64_t start_ns, uint64_t end_ns) {
  struct cpu_record *cpu = cpu_records[cpu_index()];
  total_add(&cpu->collector_ns, end_ns - start_ns);
  if (note(cpu, TRACE_WORK, NULL, &start_ns, end_ns)) cpu->figures.work_ns += end_ns - start_ns;
}

void event_allocation(uint64_t now_ns, size_t bytes, size_t heap_bytes) {
  struct cpu_record *cpu = cpu_records[cpu_index()];
  total_add(&cpu->allocated_bytes, bytes);
  if (!timing(cpu)) return;
  uint64_t begin_ns = total_read(&timed_part.begin_ns);
  if (now_ns < begin_ns) return;
  cpu->figures.allocated_bytes += bytes;
  if (cpu->trace.text) trace_allocation(&cpu->trace, now_ns - begin_ns, bytes, heap_bytes);
}

void report_operation(uint64_t latency_ns) {
  struct cpu_record *cpu = cpu_records[cpu_index()];
  if (!timing(cpu)) return;
  histogram_add(&cpu->figures.operations, latency_ns);
  backlog_add(cpu->part, latency_ns, cpu->figures.operations.tally.max_ns);
}
