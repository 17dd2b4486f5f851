/* What the collector tells the outside. Statistics, logs and the program's listener all hang on these calls,
 * and none of them feeds back into collection. Times are bellows_clock_ns. */
#pragma once
#include "trace_format.h"
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What is kept for each mutator. The calls that take one are made by that thread, or in its trap. */
struct thread_events;
struct thread_events *events_thread_create(void); /* NULL without memory */
void events_thread_destroy(struct thread_events *thread);

/* ---- From any CPU. These take no lock, do not trap and touch no vector register. ----
 * One thread's intervals come in order of their ends, and may overlap. */

enum trap_kind { TRAP_SNAPSHOT, TRAP_RELOCATE };

/* The times are those of the handler. `thread` is NULL if the collector itself trapped. */
void event_trap(struct thread_events *thread, enum trap_kind kind, uint64_t start_ns, uint64_t end_ns);
void event_stall(struct thread_events *thread, uint64_t start_ns, uint64_t end_ns);
void event_stopped(struct thread_events *thread, uint64_t start_ns, uint64_t end_ns); /* held in a pause */
void event_work(uint64_t start_ns, uint64_t end_ns); /* this CPU did collector work, outside a trap */

/* The thread's CPU took `bytes` for allocation, and the heap now holds `heap_bytes`. */
void event_allocation(uint64_t now_ns, size_t bytes, size_t heap_bytes);

/* ---- From whichever CPU runs the cycle, one at a time. Names are static strings. ---- */

#define PAUSE_MARK_START "Pause Mark Start"
#define PAUSE_RELOCATE_START "Pause Relocate Start"

struct cycle_summary {
  bool concurrent; /* mutators could run between its phases */
  size_t heap_before_bytes, heap_after_bytes, live_bytes, moved_bytes;
  /* Of a comparison collector, else 0: the passes after marking, and apart from those, building remembered
   * tables. */
  uint64_t compaction_ns, table_ns;
};

void event_cycle_start(enum cycle_kind kind, const char *cause, uint64_t now_ns);
void event_pause(const char *name, bool withdrawn, uint64_t start_ns, uint64_t end_ns);
void event_phase(const char *name, uint64_t start_ns, uint64_t end_ns);
void event_cycle_end(const struct cycle_summary *summary, uint64_t now_ns);

/* What gc_stats asks of the heap, through the hook that cycle_record_start is given. */
struct heap_sizes {
  size_t held_bytes, peak_bytes, limit_bytes;
  size_t side_table_peak_bytes; /* side tables and page tables, without page copies */
};

/* A named count that reports print if it is not 0, and that tests of a mechanism read:
 * GC_COUNTER(page_races); ... counter_add(&page_races, 1); */
struct counter {
  const char *name;
  _Atomic uint64_t value;
};
#define GC_COUNTER(variable)                                                                                 \
  static struct counter variable;                                                                            \
  static struct counter *const variable##_entry __attribute__((used, section("gc_counters"))) = &(variable); \
  static struct counter variable = {.name = #variable}

static inline void counter_add(struct counter *counter, uint64_t amount) { counter->value += amount; }
uint64_t counter_value(const char *name); /* panics on an unknown name */
