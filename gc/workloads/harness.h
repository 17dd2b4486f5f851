/* What the workloads share: threads=, roots=, sleepers=, ballast=, timing, and random draws. */
#pragma once
#include <bellows/gc.h>
#include <bellows/options.h>
#include <bellows/report.h>
#include <threads.h>

/* One whole copy of a workload; returns its check. Mutators are numbered from 0. */
typedef uint64_t harness_body(unsigned mutator);

/* Times `body` on threads= mutators, reports the sum of their checks, and returns the exit status. */
int harness_run(const char *workload, harness_body *body);

/* The same, for a workload that has called report_begin itself, to time its preparation too. */
int harness_finish(harness_body *body);

unsigned harness_mutators(void);

/* Safepoint. Waits for all mutators. A body calls it after set-up, and again before it drops its data. */
void harness_meet(void);

/* Safepoint. The second of those calls, with compact=. Under scanned roots it keeps `data` alive, as the
 * body's root would. */
void harness_last_meet(const void *data);

/* A stretch of work that all mutators begin and end together. */
struct harness_phase {
  bool reports; /* true for one mutator */
  uint64_t start_ns;
  struct gc_stats before;
};

/* Safepoints. The end reports NAME_us and the other fields of a phase. */
struct harness_phase harness_begin_phase(unsigned mutator);
void harness_end_phase(struct harness_phase phase, const char *name);

/* Safepoint. Starts a thread, or ends the run. */
thrd_t harness_spawn(thrd_start_t function, void *argument);

/* Zeroed memory outside the heap, for free; or the run ends. */
void *harness_calloc(size_t count, size_t size);

/* Records the operation that began at `start_ns`, and returns the start of the next: now. */
static inline uint64_t harness_operation(uint64_t start_ns) {
  uint64_t now = bellows_clock_ns();
  report_operation(now - start_ns);
  return now;
}

/* A number below `bound`, which is at most 2^32. */
static inline uint64_t harness_draw(uint64_t *seed, uint64_t bound) {
  *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
  return ((*seed >> 32) * bound) >> 32;
}
