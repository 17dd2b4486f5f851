/* What has been recorded, for gc_stats and for the report. */
#pragma once
#include "events.h"
#include "histogram.h"
#include "trace.h"
#include <stdatomic.h>

/* A total with one writer and any readers, which therefore needs no locked instruction. */
typedef _Atomic uint64_t running_total;

static inline uint64_t total_read(const running_total *total) {
  return atomic_load_explicit(total, memory_order_relaxed);
}

static inline void total_set(running_total *total, uint64_t value) {
  atomic_store_explicit(total, value, memory_order_relaxed);
}

static inline void total_add(running_total *total, uint64_t amount) {
  total_set(total, total_read(total) + amount);
}

/* ---- The timed part ----
 * Each has a number. A recorder whose figures bear another number clears them itself, so that no CPU writes
 * another's. Readers look only after the part has ended. */

enum { NOT_TIMING = 0 };

struct timed_part {
  _Atomic uint64_t running; /* its number, or NOT_TIMING once it has ended */
  running_total number, begin_ns, end_ns;
};
extern struct timed_part timed_part;

void timed_part_begin(uint64_t now_ns);
void timed_part_end(uint64_t now_ns);

/* ---- Per CPU ---- */

struct cpu_figures {
  uint64_t snapshot_traps, collector_traps;
  uint64_t work_ns, allocated_bytes;
  uint32_t worst_window_ns; /* the most that a mutator lost in 10 ms */
  struct tally stalls;
  struct histogram operations, traps;
};

struct cpu_record {
  running_total traps, collector_ns, allocated_bytes; /* since boot */
  struct trace trace;
  uint64_t part; /* that the trace and the figures belong to */
  struct cpu_figures figures;
};
extern struct cpu_record *cpu_records[];

/* With trace_bytes other than 0, each CPU keeps that much trace. */
void cpu_records_start(size_t trace_bytes);

/* ---- Per cycle ---- */

struct cycle_figures {
  uint64_t cycles, concurrent_cycles, withdrawn_pauses;
  uint64_t moved_bytes, live_bytes;
  struct histogram pauses, mark_starts, relocate_starts, compactions;
  uint64_t table_ns;
  struct {
    uint64_t cycles;
    struct histogram pauses;
  } kinds[CYCLE_KINDS];
};

struct record_hooks {
  const char *collector;
  struct heap_sizes (*heap_sizes)(void);
};
void cycle_record_start(struct record_hooks given);
const struct cycle_figures *cycle_figures(void);
