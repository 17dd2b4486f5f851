/* Memory outside the heap shares the machine with it, and often belongs to objects in it. So its growth
 * starts cycles. Whoever grows it only runs up a debt, because malloc is no safepoint. */
#include "pressure.h"
#include "collector.h"
#include "cycle.h"
#include "gc/heap/budget.h"
#include "gc/heap/object.h"
#include "gc/mark/draining.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/work.h"
#include <kernel/memory.h>
#include <kernel/panic.h>

enum {
  USUAL_ALLOWANCE = 32 << 20,
  LEAST_ALLOWANCE = 1 << 20,
  WORK_PER_FRAME_NS = 3000, /* a guess; what it leaves unpaid is paid at twice the allowance */
  DRAINING_NS = 100000000,
};

static _Atomic ptrdiff_t machine_bytes, reported_bytes;
static atomic_bool refused; /* the machine has turned down a request that a cycle might make room for */

/* Its holder neither traps nor reaches a safepoint. */
static struct spinlock lock;
static size_t base;      /* the least that has been outside since the last of these cycles */
static uint64_t pending; /* cycles_ended once the next of them has; 0 if none is asked for */
static uint64_t work_before_ns;

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }
static size_t positive(ptrdiff_t bytes) { return bytes > 0 ? (size_t)bytes : 0; }

size_t pressure_outside_bytes(void) { return positive(machine_bytes) + positive(reported_bytes); }

/* Not the free blocks in malloc's arenas: they may all be too short for what the program asks for. */
static size_t free_bytes(void) { return frames_available() * PAGE_SIZE; }

/* A cycle starts when `bytes` exceeds `allowance`, and must have ended at twice that. */
struct growth {
  size_t bytes, allowance;
  bool machine_is_tight;
};

/* Under the lock. The allowance keeps the cost of cycles in proportion to the growth, if the machine can. */
static struct growth measure(void) {
  size_t outside = pressure_outside_bytes();
  if (pending && cycles_ended() >= pending) {
    pending = 0;
    base = outside;
  }
  base = min_size(base, outside);
  size_t bytes = outside - base, wanted = max_size(max_size(base / 2, cycle_live_bytes()), USUAL_ALLOWANCE);
  size_t possible = max_size((free_bytes() + bytes) / 3, LEAST_ALLOWANCE);
  return (struct growth){bytes, min_size(wanted, possible), possible < wanted};
}

static void note_change(bool grew) {
  spin_lock(&lock);
  struct growth growth = measure();
  spin_unlock(&lock);
  if (grew && growth.bytes > growth.allowance) mutator_incur_debt();
}

static void note_machine(ptrdiff_t bytes) {
  machine_bytes += bytes;
  note_change(bytes > 0);
}

static void note_refusal(size_t bytes) {
  size_t most = (frames_available() + budget_held()) * PAGE_SIZE + positive(machine_bytes);
  if (bytes <= most && mutator_incur_debt()) refused = true;
}

void gc_note_outside(ptrdiff_t bytes) {
  ptrdiff_t before = reported_bytes, after;
  do {
    if (__builtin_add_overflow(before, bytes, &after) || after < 0)
      panic("gc_note_outside(%ld): the total, which is %ld bytes, would be %s", bytes, before,
            bytes < 0 ? "negative" : "too large");
  } while (!atomic_compare_exchange_weak(&reported_bytes, &before, after));
  note_change(bytes > 0);
}

/* The cycle's work is spread over the second allowance. */
static void pay_share(struct growth growth, uint64_t count, uint64_t since_ns) {
  uint64_t due_ns = budget_held() * WORK_PER_FRAME_NS / (growth.allowance / PAGE_SIZE) *
                    ((growth.bytes - growth.allowance) / PAGE_SIZE);
  for (uint64_t slices = less(due_ns, work_total_ns() - since_ns) / SLICE_NS;
       slices && cycles_ended() < count; slices--)
    mutator_work_slice();
}

static void await_cycle(uint64_t count, bool await_finalizers) {
  mutator_begin_stall();
  cycle_await(count);
  this_mutator->in_collector = true;
  if (await_finalizers && !draining_is_my_job()) draining_await(bellows_clock_ns() + DRAINING_NS);
  mutator_end_stall();
}

/* Nobody awaits a cycle that ends early, so its finalizers may lag behind the growth. */
static void await_earlier_finalizers(void) {
  spin_lock(&lock);
  struct growth growth = measure();
  bool will_start_cycle = !pending && growth.bytes > growth.allowance;
  spin_unlock(&lock);
  if (!will_start_cycle || !growth.machine_is_tight || draining_is_my_job()) return;
  await_cycle(cycles_ended(), true);
  this_mutator->in_collector = false;
}

void pressure_pay(void) {
  await_earlier_finalizers();
  bool urgent = atomic_exchange(&refused, false);
  spin_lock(&lock);
  struct growth growth = measure();
  bool due = urgent || growth.bytes > growth.allowance;
  if (urgent || (due && !pending)) {
    pending = cycle_request(CAUSE_OUTSIDE_GROWTH);
    work_before_ns = work_total_ns();
  }
  uint64_t count = pending, since_ns = work_before_ns;
  spin_unlock(&lock);
  if (!due) return;
  this_mutator->in_collector = true;
  if (urgent || !collector_is_concurrent() || growth.bytes / 2 > growth.allowance)
    await_cycle(count, urgent || growth.machine_is_tight);
  else
    pay_share(growth, count, since_ns);
  this_mutator->in_collector = false;
}

void pressure_start(void) {
  static const struct memory_observer observer = {.changed = note_machine, .refused = note_refusal};
  memory_set_observer(&observer);
}
