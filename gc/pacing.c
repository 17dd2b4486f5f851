/* Sizes are in frames, and work in nanoseconds of CPU time. The figures are estimates that allocating threads
 * read while the cycle rewrites them; a stale one costs a slice too many or too few. */
#include "pacing.h"
#include "budget.h"
#include "collector.h"
#include "cycle.h"
#include "mutator.h"
#include "object.h"
#include "work.h"
#include <mm/tlb.h>

enum {
  /* The heap may grow to this many times the live data, and always to the floor. */
  GROWTH = 4,
  FLOOR_FRAMES = (64 << 20) / PAGE_SIZE,
  /* Until a cycle has been measured. */
  GUESSED_WORK_PER_FRAME_NS = 2000,
};

GC_COUNTER(paid_slices);

static _Atomic size_t target;  /* what the heap should not outgrow */
static _Atomic size_t trigger; /* a cycle starts here */

/* The plan of the cycle in progress: its work must be done before its room is used up. */
static atomic_bool planned;
static _Atomic size_t ceiling, planned_room = 1;
static _Atomic uint64_t planned_work_ns, work_before_ns;

/* What the last cycle measured. */
static uint64_t last_work_ns, last_begin_ns;
static size_t last_held, last_allocated;
static uint64_t frames_per_second;
static _Atomic size_t allocated;

static unsigned idle_cpus(void) {
  unsigned count = 0;
  for (unsigned i = 0; i < cpu_count(); i++) count += gc_cpus[i].state == CPU_IDLE;
  return count;
}

/* A little is kept back for the page copies and fills of traps. */
static size_t usable_limit(void) {
  size_t limit = budget_limit();
  return collector->concurrent ? limit - limit / 64 : limit;
}

static void aim(size_t live, uint64_t work_ns) {
  size_t goal = min_size(max_size(GROWTH * live, FLOOR_FRAMES), usable_limit());
  size_t free = goal - min_size(live + live / 16, goal), runway = 0;
  if (collector->concurrent) {
    /* Without an idle CPU, a runway of the same length leaves the mutators half of their time. */
    size_t needed = work_ns / 1000 * frames_per_second / 1000000 / max_size(idle_cpus(), 1);
    /* What is allocated during a cycle survives it, so a longer runway would only bring the next one nearer.
     */
    runway = work_ns ? min_size(max_size(needed + needed / 2, free / 8), free * 5 / 8) : free / 2;
  }
  target = goal;
  trigger = goal - runway;
}

void pacing_start(void) {
  last_begin_ns = bellows_clock_ns();
  aim(0, 0);
}

void pacing_cycle_begins(void) {
  uint64_t now_ns = bellows_clock_ns();
  size_t held = budget_held(), total = allocated;
  uint64_t rate = (total - last_allocated) * 1000000 / ((now_ns - last_begin_ns) / 1000 + 1);
  frames_per_second = max_size(rate, (rate + frames_per_second) / 2);
  last_allocated = total;
  last_begin_ns = now_ns;

  size_t soft = max_size(target, held);
  ceiling = min_size(soft + soft / 2, usable_limit());
  planned_room = max_size(ceiling - min_size(held, ceiling), 1);
  planned_work_ns = last_held ? last_work_ns / last_held * held : held * GUESSED_WORK_PER_FRAME_NS;
  work_before_ns = work_total_ns();
  last_held = held;
  planned = true;
}

void pacing_cycle_ends(size_t live_bytes) {
  planned = false;
  last_work_ns = work_total_ns() - work_before_ns;
  size_t live = live_bytes / PAGE_SIZE;
  /* Where most of the heap survived, the program is building, and the next cycle has more to do. */
  aim(live, 2 * live > last_held ? 2 * last_work_ns : last_work_ns);
}

/* How far the cycle would be behind its plan with `frames` more in use, in slices. */
static uint64_t slices_behind(size_t frames) {
  if (!planned) return !idle_cpus(); /* somebody has to begin it */
  uint64_t done_ns = work_total_ns() - work_before_ns;
  uint64_t work_ns = max_size(planned_work_ns, done_ns + done_ns / 8 + SLICE_NS);
  size_t room = ceiling - min_size(budget_held() + frames, ceiling);
  /* The allowance of an eighth lets the idle CPUs get going before any thread pays. */
  uint64_t allowed_ns = (work_ns + work_ns / 8) / planned_room * room;
  uint64_t left_ns = work_ns - done_ns;
  return left_ns > allowed_ns ? divide_up(left_ns - allowed_ns, SLICE_NS) : 0;
}

static unsigned slices_owed(size_t frames) {
  uint64_t behind = slices_behind(frames);
  if (!behind) return 0;
  /* Pay for these frames, and catch up by degrees. */
  uint64_t price = divide_up(planned_work_ns / planned_room * frames, SLICE_NS) + behind / 64;
  unsigned slices = (unsigned)min_size(min_size(max_size(price, 1), behind), frames);
  counter_add(&paid_slices, slices);
  return slices;
}

unsigned pacing_before_growth(size_t frames) {
  uint64_t now_ns = bellows_clock_ns();
  size_t held = budget_held();
  tlb_trim(now_ns);
  if (held + frames > trigger && !collector->concurrent) {
    mutator_begin_stall();
    cycle_await(cycle_ensure("Heap Full"));
    mutator_end_stall();
  } else if (held + frames > trigger) {
    cycle_ensure("Allocation Rate");
  }
  return collector->concurrent && cycle_in_progress() ? slices_owed(frames) : 0;
}

void pacing_note_growth(size_t frames) {
  atomic_fetch_add_explicit(&allocated, frames, memory_order_relaxed);
  event_allocation(bellows_clock_ns(), frames * PAGE_SIZE, budget_held() * PAGE_SIZE);
}
