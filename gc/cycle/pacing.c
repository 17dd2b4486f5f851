/* A cycle has two legs. The first frees nothing, so it must start early enough to end within the room that is
 * left. The second begins when memory starts to come back, and must end in time for the next cycle's first.
 *
 * Sizes are in frames, and work in nanoseconds of CPU time. Allocating threads read the plan while the cycle
 * rewrites it; a stale figure costs a slice too many or too few. */
#include "pacing.h"
#include "collector.h"
#include "cycle.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include "gc/mark/head_start.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/work.h"
#include "kinds.h"
#include <mm/tlb.h>

enum {
  /* The heap may grow to this many times the live data, and always to the floor. */
  GROWTH = 4,
  FLOOR_FRAMES = (64 << 20) / PAGE_SIZE,
  /* Until a leg has been measured. */
  GUESSED_WORK_PER_FRAME_NS = 3000,
};

enum leg { FIRST_LEG, SECOND_LEG, BETWEEN_CYCLES };

GC_COUNTER(paid_slices);

static _Atomic size_t allocated; /* ever */
static _Atomic size_t target;    /* what the heap should not outgrow */
static _Atomic size_t trigger;   /* a cycle starts here */

/* The leg in progress should have done its work by the time its room is used up. */
static _Atomic enum leg leg = BETWEEN_CYCLES;
static struct {
  _Atomic uint64_t work_ns, work_before_ns;
  _Atomic size_t room, held_before, allocated_before, ceiling;
} plan = {.room = 1};

/* Page copies stop at this ceiling, but for a few late ones. */
static _Atomic size_t copy_ceiling;
static _Atomic ptrdiff_t late_copies;

/* The coroutine's measurements, of the last cycle of each kind. */
static struct measurement {
  uint64_t work_ns[2];
  size_t held, young, copies; /* young: what had been allocated since the cycle before */
} last_of_kind[CYCLE_KINDS];
static struct {
  uint64_t begin_ns, frames_per_second;
  size_t allocated, young, promoted; /* promoted: what survived of young */
} last;
static _Atomic enum cycle_kind kind; /* of the latest cycle */
static size_t
    live_frames; /* that the last major or full cycle found, or more if a minor one has promoted more */
static size_t old_frames; /* those, and all that has been promoted since */
static size_t
    built_frames; /* those, and what has been promoted since by minor cycles in which most survived */
/* What marking took for the old objects, and for those of them that were promoted last. At worst none has
 * died. */
static uint64_t old_work_ns, promoted_work_ns;
static uint64_t head_start_ns; /* since the last major or full cycle */

/* When a CPU last paid its steady share, and what it still owes of that. */
static struct { _Alignas(CACHE_LINE) uint64_t paid_ns, owed_ns, trap_ns; } steady[MAX_CPUS];

static unsigned idle_cpus(void) {
  unsigned count = 0;
  for (unsigned i = 0; i < cpu_count(); i++) count += gc_cpus[i].state == CPU_IDLE;
  return count;
}

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

/* A little is kept back for the page copies and fills of traps. */
static size_t usable_limit(void) {
  size_t limit = budget_limit();
  return collector_is_concurrent() ? limit - limit / 64 : limit;
}

static size_t with_tables(size_t live) { return live + live / 20; }
static size_t target_for(size_t live) {
  return min_size(max_size(GROWTH * max_size(live, built_frames), FLOOR_FRAMES), usable_limit());
}

/* What the program allocates during a first leg. Without an idle CPU, that leaves the mutators half of their
 * time, and beside minor cycles two thirds. */
static size_t allocation_during(uint64_t work_ns) {
  size_t frames = work_ns / 1000 * last.frames_per_second / 1000000;
  unsigned idle = idle_cpus();
  if (idle) return frames / idle;
  return kinds_have_young_space() ? 2 * frames / cpu_count() : frames;
}

/* What a head start has left of the work on old objects. */
static uint64_t major_work_ns(enum cycle_kind of) {
  if (of == CYCLE_FULL) return old_work_ns;
  if (head_start_is_complete()) return last_of_kind[CYCLE_MINOR].work_ns[FIRST_LEG];
  return max_size(less(old_work_ns, head_start_ns), old_work_ns / 4);
}

/* The room that the first leg of a major or full cycle needs. */
static size_t runway(enum cycle_kind of, size_t free) {
  const struct measurement *cycle = &last_of_kind[of];
  if (!collector_is_concurrent()) return 0;
  uint64_t work_ns = kinds_have_young_space() ? old_work_ns : cycle->work_ns[FIRST_LEG];
  if (!work_ns) return free / 2;
  size_t needed = allocation_during(work_ns);
  /* Where most of the heap survived, the program is building, and the next cycle has more to do. */
  if (2 * live_frames > cycle->held) needed *= 2;
  /* What is allocated in that leg survives the cycle, so a longer runway only brings the next one nearer. */
  return min_size(max_size(needed + needed / 4 + cycle->copies, free / 16), free / 2);
}

static size_t free_frames(void) { return less(target_for(live_frames), with_tables(live_frames)); }

/* `kept` is what the heap holds, apart from young pages. */
static void aim(size_t kept) {
  target = target_for(live_frames);
  if (kinds_next() != CYCLE_MINOR) {
    trigger = less(target, runway(kinds_next(), free_frames()));
    return;
  }
  const struct measurement *minor = &last_of_kind[CYCLE_MINOR];
  size_t room = less(target, kept), needed = allocation_during(minor->work_ns[FIRST_LEG]) * 2 + minor->copies;
  trigger = kept + min_size(with_tables(kinds_young_frames()),
                            room - min_size(max_size(needed, room / 8), room / 2));
}

size_t pacing_target(void) { return target; }

void pacing_start(void) {
  last.begin_ns = bellows_clock_ns();
  aim(budget_held());
}

/* Rather than slow the mutators, let an idle CPU finish while the heap overshoots its target. A minor or
 * major cycle has its steady share to finish it. */
static void set_ceiling(void) {
  size_t soft = max_size(target, budget_held());
  size_t ceiling = kind != CYCLE_FULL ? GROWTH * soft : idle_cpus() ? 2 * soft : soft + soft / 4;
  plan.ceiling = min_size(ceiling, usable_limit());
}

static void begin_leg(enum leg next, uint64_t work_ns, size_t room) {
  plan.work_ns = work_ns;
  plan.work_before_ns = work_total_ns();
  plan.room = max_size(room, 1);
  plan.held_before = budget_held();
  plan.allocated_before = allocated;
  leg = next;
}

static void end_leg(void) { last_of_kind[kind].work_ns[leg] = work_total_ns() - plan.work_before_ns; }

/* A program that writes all over the heap would fill the room with copies at once, and then wait for the rest
 * of the leg. So keep enough for it to go on allocating, at half a slice a frame. */
static void limit_copies(uint64_t work_ns, size_t held) {
  size_t late = less(budget_limit(), usable_limit()) / 2;
  copy_ceiling = usable_limit() - min_size(2 * work_ns / SLICE_NS + late, less(usable_limit(), held) / 2);
  late_copies = (ptrdiff_t)late;
}

bool pacing_allows_copy(void) {
  return budget_held() < copy_ceiling || atomic_fetch_sub_explicit(&late_copies, 1, memory_order_relaxed) > 0;
}

/* Work beyond the plan is paid for with no room left, so plan for a quarter more. */
static uint64_t expected_work(const struct measurement *before, size_t held, size_t young) {
  if (kind != CYCLE_MINOR && kinds_have_young_space())
    return (major_work_ns(kind) + promoted_work_ns * min_size(young, last.promoted) / (last.promoted + 1)) /
           4 * 5;
  if (!before->held) return (kind == CYCLE_MINOR ? young : held) * GUESSED_WORK_PER_FRAME_NS;
  uint64_t work_ns = before->work_ns[FIRST_LEG] / 4 * 5;
  return kind == CYCLE_MINOR && young > before->young ? work_ns / (before->young + 1) * young : work_ns;
}

/* Where survivors are sparse, a minor or major cycle frees a page only by copying them out. One that found
 * the heap full after marking would free nothing. */
static size_t room_for_copies(size_t young, size_t room) {
  if (kind == CYCLE_FULL || 2 * last.promoted > last.young) return 0;
  return min_size(2 * young * last.promoted / (last.young + 1), room / 3);
}

void pacing_cycle_begins(enum cycle_kind of) {
  uint64_t now_ns = bellows_clock_ns();
  size_t held = budget_held(), total = allocated, young = total - last.allocated;
  uint64_t rate = young * 1000000 / ((now_ns - last.begin_ns) / 1000 + 1);
  last.frames_per_second = max_size(rate, (rate + last.frames_per_second) / 2);
  last.allocated = total;
  last.begin_ns = now_ns;

  kind = of;
  set_ceiling();
  uint64_t work_ns = expected_work(&last_of_kind[of], held, young);
  last_of_kind[of].held = held;
  last_of_kind[of].young = young;
  limit_copies(work_ns, held);
  plan.ceiling = min_size(plan.ceiling, usable_limit() - room_for_copies(young, less(usable_limit(), held)));
  begin_leg(FIRST_LEG, work_ns, less(plan.ceiling, held));
}

void pacing_memory_returns(size_t live_bytes, size_t copied_frames) {
  end_leg();
  struct measurement *cycle = &last_of_kind[kind];
  size_t live = live_bytes / PAGE_SIZE, young = allocated - plan.allocated_before;
  cycle->copies = copied_frames;
  live_frames = kind == CYCLE_MINOR ? max_size(live_frames, less(live, old_frames)) : live;
  if (kind != CYCLE_MINOR)
    built_frames = live;
  else if (less(live, old_frames) > cycle->young / 2)
    built_frames += live - old_frames;
  target = target_for(live_frames);
  set_ceiling();
  size_t free = less(plan.ceiling, kind == CYCLE_FULL ? with_tables(live + young) : budget_held());
  size_t next_runway = kind == CYCLE_MINOR ? 0 : runway(kind, free_frames());
  uint64_t work_ns = cycle->work_ns[cycle->work_ns[SECOND_LEG] ? SECOND_LEG : FIRST_LEG];
  begin_leg(SECOND_LEG, kind == CYCLE_FULL ? work_ns : max_size(work_ns, cycle->work_ns[FIRST_LEG]),
            max_size(less(free, next_runway), free / 2));
}

/* The rest is for the program, until the moved set has been freed. */
size_t pacing_frames_for_copies(void) { return less(usable_limit(), budget_held()) / 3 * 2; }

static void note_marking(uint64_t work_ns, size_t remembered_pages) {
  if (kind == CYCLE_MINOR) {
    promoted_work_ns = work_ns * last.promoted / (last.promoted + remembered_pages + 1);
    old_work_ns += promoted_work_ns;
    return;
  }
  old_work_ns = work_ns + (kind == CYCLE_MAJOR ? head_start_ns : 0);
  promoted_work_ns = old_work_ns / (old_frames + 1) * last.promoted;
  head_start_ns = 0;
}

void pacing_cycle_ends(size_t live_bytes, size_t promoted_bytes, size_t remembered_pages) {
  end_leg();
  leg = BETWEEN_CYCLES;
  if (kind != CYCLE_MINOR) built_frames = live_frames = live_bytes / PAGE_SIZE;
  size_t old_before = old_frames;
  old_frames = live_bytes / PAGE_SIZE;
  last.promoted = promoted_bytes / PAGE_SIZE;
  const struct measurement *cycle = &last_of_kind[kind];
  last.young = cycle->young;
  note_marking(cycle->work_ns[FIRST_LEG], remembered_pages);
  size_t kept =
      max_size(less(budget_held(), allocated - last.allocated), with_tables(live_bytes / PAGE_SIZE));
  kinds_note_cycle(&(struct outcome){.kind = kind,
                                     .condemned_young = cycle->young,
                                     .promoted = last.promoted,
                                     .written = kind == CYCLE_FULL ? cycle->copies : remembered_pages,
                                     .old_garbage = less(old_before + last.promoted, old_frames),
                                     .live = with_tables(live_frames),
                                     .built = with_tables(max_size(live_frames, built_frames)),
                                     .allocated_meanwhile = allocated - last.allocated,
                                     .allocated_per_marking = allocation_during(old_work_ns),
                                     .kept = kept,
                                     .target = target_for(live_frames),
                                     .target_can_rise = target_for(live_frames) < usable_limit(),
                                     .major_runway = runway(CYCLE_MAJOR, free_frames())});
  aim(kept);
}

bool pacing_is_past_trigger(void) { return budget_held() >= trigger; }
void pacing_note_head_start(uint64_t work_ns) { head_start_ns += work_ns; }

/* The longer a minor or major cycle lasts, the more pages it has to hide. So with no idle CPU, threads give
 * it a third of their time, traps included, however much room there is. */
static unsigned steady_slices(uint64_t now_ns) {
  enum { SHARE = 3, LONGEST_STEP_NS = 10 * SLICE_NS };
  unsigned cpu = cpu_index();
  uint64_t share_ns = min_size(now_ns - steady[cpu].paid_ns, LONGEST_STEP_NS) / SHARE;
  /* Entering and leaving a trap, which are not timed, cost about as much as the rest. */
  steady[cpu].owed_ns += less(share_ns, 2 * (gc_cpus[cpu].trap_ns - steady[cpu].trap_ns));
  steady[cpu].trap_ns = gc_cpus[cpu].trap_ns;
  steady[cpu].paid_ns = now_ns;
  unsigned slices = (unsigned)(steady[cpu].owed_ns / SLICE_NS);
  steady[cpu].owed_ns %= SLICE_NS;
  return slices;
}

/* For one of the running threads. */
static uint64_t time_to_allocate(size_t frames) {
  return frames * 1000000000 * (cpu_count() - idle_cpus()) / (last.frames_per_second + 1);
}

/* Nothing is owed while the leg keeps to its plan, and never more than a slice for each frame. */
static unsigned slices_owed(size_t frames) {
  enum leg now = leg;
  if (now == BETWEEN_CYCLES) return !idle_cpus(); /* somebody has to begin it */
  size_t held = budget_held() + frames;
  size_t used =
      now == FIRST_LEG ? less(held, plan.held_before) : less(allocated + frames, plan.allocated_before);
  size_t room = held < plan.ceiling ? less(plan.room, used) : 0;
  if (kind != CYCLE_FULL) room = min_size(room, less(plan.ceiling, held));
  uint64_t done_ns = less(work_total_ns(), plan.work_before_ns);
  uint64_t work_ns = max_size(plan.work_ns, done_ns + done_ns / 8 + SLICE_NS), left_ns = work_ns - done_ns;
  /* The allowance of an eighth lets the idle CPUs get going before any thread pays. */
  uint64_t behind_ns = less(left_ns, (work_ns + work_ns / 8) / plan.room * room);
  /* Where the first leg's room ends, threads must wait; so they pay in full. A full cycle's second, which
   * frees as it goes, can catch up by degrees. */
  uint64_t share_ns = now == FIRST_LEG || kind != CYCLE_FULL
                          ? left_ns / max_size(room, 1) * frames
                          : plan.work_ns / plan.room * frames + behind_ns / 64;
  /* The work is only an estimate. While much room is left, a thread keeps over half of its time. */
  if (kind != CYCLE_FULL && room > plan.room / 3)
    share_ns = min_size(share_ns, time_to_allocate(frames) / 3 * 2);
  return (unsigned)min_size(divide_up(min_size(share_ns, behind_ns), SLICE_NS), frames);
}

static bool is_short_of_room(void) {
  return kind != CYCLE_FULL && leg == SECOND_LEG && less(plan.ceiling, budget_held()) < plan.room / 2;
}

/* A step that only one CPU can do has no work for the thread. It would use up the room meanwhile, and then
 * wait for all the rest of the cycle at once. */
void pacing_pay_slice(void) {
  uint64_t end_ns = bellows_clock_ns() + SLICE_NS;
  mutator_work_slice();
  if (!is_short_of_room()) return;
  mutator_begin_stall();
  for (struct spin spin = {0}; is_short_of_room() && bellows_clock_ns() < end_ns;) mutator_help(&spin);
  mutator_end_stall();
}

static bool would_pass_trigger(size_t frames) {
  return budget_held() + frames > trigger + (collector->reusable_frames ? collector->reusable_frames() : 0);
}

static void collect_if_full(size_t frames) {
  if (!would_pass_trigger(frames)) return;
  mutator_begin_stall();
  cycle_await(cycle_ensure("Heap Full"));
  mutator_end_stall();
}

unsigned pacing_before_growth(size_t frames) {
  uint64_t now_ns = bellows_clock_ns();
  tlb_trim(now_ns);
  if (!collector_is_concurrent()) {
    collect_if_full(frames);
    return 0;
  }
  if (would_pass_trigger(frames)) cycle_ensure("Allocation Rate");
  unsigned slices = cycle_in_progress() ? slices_owed(frames) : 0;
  bool hurries = leg == BETWEEN_CYCLES && head_start_is_on() && kinds_head_start_is_late();
  if (cycle_in_progress() && kind != CYCLE_FULL && (hurries || !idle_cpus()))
    slices = (unsigned)max_size(slices, steady_slices(now_ns));
  if (slices) counter_add(&paid_slices, slices);
  return slices;
}

void pacing_note_growth(size_t frames) {
  atomic_fetch_add_explicit(&allocated, frames, memory_order_relaxed);
  event_allocation(bellows_clock_ns(), frames * PAGE_SIZE, budget_held() * PAGE_SIZE);
}
