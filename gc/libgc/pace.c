/* Free pages keep their frames, so the budget does not say how full the heap is, and gc/cycle/pacing.c cannot
 * serve. Sizes are in bytes. Threads read the plan while the cycle rewrites it; a stale figure costs a slice
 * too many or too few. */
#include "pace.h"
#include "gc/cycle/cycle.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/work.h"
#include "pool.h"
#include "settings.h"
#include <mm/tlb.h>

enum {
  LEAST_ROOM = 16 << 20,
  ROOM_PER_LIVE = 3, /* at the usual GC_free_space_divisor, and at most */
  USUAL_DIVISOR = 3,
  STEP_BYTES = 32 << 10, /* of allocation, between looks at the plan */
  GUESSED_WORK_PER_PAGE_NS = 3000,
};

GC_COUNTER(libgc_paid_slices);

static _Atomic size_t promised, live, during_last_cycle, stepped_at;
static _Atomic uint64_t owed_ns;

static struct {
  atomic_bool is_active;
  _Atomic uint64_t work_ns, work_before_ns;
  _Atomic size_t room, ceiling;
  size_t total_before, occupied_before;
} plan;

/* The coroutine's. */
static uint64_t last_work_ns;
static bool was_building = true;

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

static bool a_cpu_is_idle(void) {
  for (unsigned i = 0; i < cpu_count(); i++)
    if (gc_cpus[i].state == CPU_IDLE) return true;
  return false;
}

/* A free cell serves only one size, so it counts as half free. */
static size_t occupied(void) { return (heap.taken_bytes + heap.used * PAGE_SIZE) / 2; }

/* A little is kept back for the snapshot's copies. */
static size_t usable_limit(void) { return pool_limit() * PAGE_SIZE / 64 * 63; }

static size_t target(void) {
  size_t room = live / max_size(GC_free_space_divisor, USUAL_DIVISOR) * USUAL_DIVISOR * ROOM_PER_LIVE;
  room = GC_dont_expand ? max_size(live / 4, LEAST_ROOM / 16) : max_size(room, LEAST_ROOM);
  return min_size(max_size(live + max_size(room, settings.min_bytes_allocd), promised), usable_limit());
}

/* What is allocated during a cycle survives it, so a longer runway only brings the next one nearer. */
static size_t trigger(void) {
  size_t aim = target(), free = less(aim, live), needed = during_last_cycle + during_last_cycle / 4;
  if (!a_cpu_is_idle()) return aim - free / 4;
  return aim - (needed ? min_size(max_size(needed, free / 8), free / 2) : free / 2);
}

/* Nothing is owed while the cycle keeps to its plan, and never more than a slice for each page. */
static unsigned slices_owed(size_t bytes) {
  enum { UNIT = 1024 };                         /* keeps the products in range */
  if (!plan.is_active) return !a_cpu_is_idle(); /* somebody has to begin it */
  uint64_t done_ns = less(work_total_ns(), plan.work_before_ns);
  uint64_t work_ns = max_size(plan.work_ns, done_ns + done_ns / 4 + SLICE_NS), left_ns = work_ns - done_ns;
  size_t room = less(plan.ceiling, occupied() + bytes) / UNIT;
  /* The allowance of an eighth lets the idle CPUs get going before any thread pays. */
  if (left_ns / UNIT * (plan.room / UNIT) <= (work_ns + work_ns / 8) / UNIT * room) return 0;
  uint64_t due_ns = owed_ns + min_size(left_ns / (room + 1) * (bytes / UNIT), pages_for(bytes) * SLICE_NS);
  owed_ns = due_ns % SLICE_NS;
  return (unsigned)(due_ns / SLICE_NS);
}

void pace_before_growth(size_t bytes, bool may_collect) {
  size_t total = heap.total_bytes, before = stepped_at;
  if (LIKELY(bytes && total + bytes < before + STEP_BYTES)) return;
  if (!atomic_compare_exchange_strong(&stepped_at, &before, max_size(total, before))) return;
  size_t step = less(total, before);
  uint64_t now_ns = bellows_clock_ns();
  event_allocation(now_ns, step, heap.used * PAGE_SIZE);
  tlb_trim(now_ns);
  if (!may_collect) return;
  if (!settings.disable_automatic_collection && occupied() + bytes > trigger())
    cycle_ensure("Allocation Rate");
  for (unsigned slices = cycle_in_progress() ? slices_owed(max_size(step, bytes)) : 0;
       slices && cycle_in_progress(); slices--) {
    counter_add(&libgc_paid_slices, 1);
    mutator_work_slice();
  }
}

void pace_promise(size_t bytes) { promised = bytes; }
size_t pace_promised_bytes(void) { return min_size(promised, pool_limit() * PAGE_SIZE); }

/* Rather than slow the threads, let an idle CPU finish while the heap overshoots its target. */
void pace_cycle_begins(void) {
  size_t now = occupied(), aim = max_size(target(), now);
  plan.ceiling =
      min_size(a_cpu_is_idle() ? 2 * aim : max_size(aim, now + less(aim, live) / 4), usable_limit());
  plan.room = max_size(less(plan.ceiling, now), 1);
  plan.work_ns = was_building ? max_size(last_work_ns, now / PAGE_SIZE * GUESSED_WORK_PER_PAGE_NS)
                              : last_work_ns + last_work_ns / 4;
  plan.work_before_ns = work_total_ns();
  plan.total_before = heap.total_bytes;
  plan.occupied_before = now;
  plan.is_active = true;
}

size_t pace_cycle_ends(void) {
  last_work_ns = work_total_ns() - plan.work_before_ns;
  size_t during = heap.total_bytes - plan.total_before;
  during_last_cycle = during;
  live = less(occupied(), during);
  was_building = live > plan.occupied_before / 4 * 3;
  plan.is_active = false;
  size_t aim = target(), pages = min_size(2 * aim, usable_limit()) / PAGE_SIZE;
  while (pool_trim(pages)) work_checkpoint();
  return less(heap.taken_bytes, during);
}
