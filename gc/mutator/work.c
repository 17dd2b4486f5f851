#include "work.h"
#include "gc/events/events.h"
#include "pause.h"
#include <bellows/system.h>
#include <kernel/context.h>
#include <kernel/memory.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <mm/tlb.h>

enum { STACK_BYTES = 256 << 10 };

/* The coroutine runs only while there is no job and no worker. A worker counts itself in and then reads the
 * job; the resumer reads the job and then the count. Both are sequentially consistent, so one sees
 * the other. */
static job_step *_Atomic job;
static _Atomic unsigned workers;

static struct {
  _Alignas(CACHE_LINE) struct spinlock lock; /* held for as long as the coroutine runs */
  struct context own, resumer;
  uint64_t deadline_ns;
  bool waiting;
} coroutine;

static _Atomic uint64_t total_ns;
static volatile bool in_job[MAX_CPUS];

bool work_is_in_job(void) { return in_job[cpu_index()]; }

void work_start(void (*function)(void *)) {
  void *stack = memory_allocate(STACK_BYTES);
  if (!stack)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: no %d bytes for the collector's stack", STACK_BYTES);
  context_init(&coroutine.own, stack, STACK_BYTES, function, NULL);
}

static bool join_job(uint64_t deadline_ns) {
  workers++;
  job_step *step = job;
  enum job_result result = JOB_STARVED;
  if (step) {
    tlb_sync();
    if (CHECKED) in_job[cpu_index()] = true;
    result = step(deadline_ns);
    if (CHECKED) in_job[cpu_index()] = false;
    if (result == JOB_FINISHED) job = NULL;
  }
  workers--;
  return result != JOB_STARVED;
}

static bool resume_coroutine(uint64_t deadline_ns) {
  if (!spin_try_lock(&coroutine.lock)) return false;
  bool worked = false;
  if (!job && !workers) {
    tlb_sync();
    coroutine.deadline_ns = deadline_ns;
    context_switch(&coroutine.resumer, &coroutine.own);
    worked = !coroutine.waiting;
  }
  spin_unlock(&coroutine.lock);
  return worked;
}

bool work_slice(uint64_t deadline_ns) {
  enum { NOTICEABLE_NS = 5000 };
  uint64_t start = bellows_clock_ns();
  bool worked = job ? join_job(deadline_ns) : resume_coroutine(deadline_ns);
  uint64_t end = bellows_clock_ns();
  if (!worked && end - start < NOTICEABLE_NS) return false;
  atomic_fetch_add_explicit(&total_ns, end - start, memory_order_relaxed);
  event_work(start, end);
  if (worked) tlb_trim(end);
  return worked;
}

uint64_t work_total_ns(void) { return atomic_load_explicit(&total_ns, memory_order_relaxed); }

static void suspend(bool waiting) {
  coroutine.waiting = waiting;
  context_switch(&coroutine.own, &coroutine.resumer);
}

void work_checkpoint(void) {
  /* Stopped CPUs resume the coroutine only once they have been enlisted, and there may be no idle one. */
  if (pause_stage != PAUSE_CALLED && bellows_clock_ns() >= coroutine.deadline_ns) suspend(false);
}

void work_wait(void) { suspend(true); }

void work_parallel(job_step *step) {
  job = step;
  suspend(false);
}

static struct cursor loop;
static void (*loop_body)(size_t index);

static enum job_result loop_step(uint64_t deadline_ns) {
  for (size_t index, end; cursor_take(&loop, &index, &end);) {
    loop_body(index);
    if (bellows_clock_ns() >= deadline_ns) return JOB_WORKED;
  }
  return JOB_FINISHED;
}

void work_parallel_for(size_t count, void (*visit)(size_t index)) {
  if (!count) return;
  cursor_set(&loop, 0, count, 1);
  loop_body = visit;
  work_parallel(loop_step);
}
