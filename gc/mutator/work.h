/* Collector work in slices. There is no collector thread: cycles run in one coroutine, which any CPU with
 * time to give resumes, and the parallel phases are jobs that all such CPUs share. */
#pragma once
#include <kernel/cpu.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SLICE_NS = 100000 };

void work_start(void (*function)(void *));

/* Works until about the deadline; false if there was nothing to do. The caller is idle or at a safepoint. */
bool work_slice(uint64_t deadline_ns);

/* For checked builds: whether this CPU is inside a job, where it may hold busy pages or grey objects. */
bool work_is_in_job(void);

/* CPU time in all slices so far. */
uint64_t work_total_ns(void);

/* ---- For the coroutine. After any of these calls it may be on another CPU. ---- */

/* Gives the CPU back if the slice is over, except in a pause that has not enlisted the CPUs. */
void work_checkpoint(void);

/* Gives the CPU back, having nothing to do until others have acted. */
void work_wait(void);

enum job_result {
  JOB_WORKED,
  JOB_STARVED,  /* others hold all the work there is for now */
  JOB_FINISHED, /* there is nothing left to hand out */
};
typedef enum job_result job_step(uint64_t deadline_ns);

/* Has CPUs call `step` until one reports JOB_FINISHED and all have returned. */
void work_parallel(job_step *step);

/* Has CPUs call `visit` once for each index below `count`. One visit should take well under a slice. */
void work_parallel_for(size_t count, void (*visit)(size_t index));

/* Hands out the indices below `end` in order, `batch` at a time. */
struct cursor {
  _Alignas(CACHE_LINE) _Atomic size_t next;
  size_t end, batch;
};

static inline void cursor_set(struct cursor *cursor, size_t first, size_t end, size_t batch) {
  atomic_store_explicit(&cursor->next, first, memory_order_relaxed);
  cursor->end = end;
  cursor->batch = batch;
}

static inline bool cursor_take(struct cursor *cursor, size_t *first, size_t *end) {
  if (atomic_load_explicit(&cursor->next, memory_order_relaxed) >= cursor->end) return false;
  *first = atomic_fetch_add_explicit(&cursor->next, cursor->batch, memory_order_relaxed);
  *end = *first + cursor->batch < cursor->end ? *first + cursor->batch : cursor->end;
  return *first < *end;
}
