/* Flushes, counted in epochs. tlb_expire begins an epoch, and any flush, whatever its reason, brings a CPU up
 * to the epoch that it read just before. */
#include "epochs.h"
#include "mmu.h"
#include <bellows/options.h>
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <mm/tlb.h>

/* Short enough that the emulator's TLB stays small, long enough that refilling it costs little. */
BELLOWS_OPTION(trim_us, .name = "tlb_trim", .max = 1000000, .value = 1500,
               .help = "microseconds between the flushes that keep the emulator's TLB small; 0 for none");

static struct { _Alignas(CACHE_LINE) _Atomic uint64_t number; } current_epoch;
static _Atomic uint64_t running_cpus;
static void (*_Atomic shootdown_observer)(uint64_t start_ns, uint64_t end_ns);

/* Written by the CPU itself, in its interrupts too. */
static struct last_flush {
  _Alignas(CACHE_LINE) _Atomic uint64_t epoch;
  _Atomic uint64_t time_ns; /* kept only where tlb_trim needs it */
} last_flushes[MAX_CPUS];

static inline uint64_t read_epoch(void) {
  /* Pairs with tlb_expire: the edits made before it are visible to the walks after a flush. */
  return atomic_load_explicit(&current_epoch.number, memory_order_seq_cst);
}

static inline void flush(struct last_flush *last) {
  uint64_t epoch = read_epoch();
  mmu_flush();
  /* An interrupt may have flushed in a later epoch meanwhile. Release pairs with tlb_cpus_behind: this CPU's
   * accesses through the old translations are over. */
  uint64_t before = atomic_load_explicit(&last->epoch, memory_order_relaxed);
  while (before < epoch && !atomic_compare_exchange_weak_explicit(
                               &last->epoch, &before, epoch, memory_order_release, memory_order_relaxed)) {
  }
  if (mmu_flush_cost_grows()) atomic_store_explicit(&last->time_ns, bellows_clock_ns(), memory_order_relaxed);
}

static inline bool is_stale(const struct last_flush *last) {
  return atomic_load_explicit(&last->epoch, memory_order_relaxed) < read_epoch();
}

void tlb_flush(void) { flush(&last_flushes[cpu_index()]); }

void tlb_forget_page(uintptr_t address) { mmu_flush_page(page_of(address)); }

void tlb_add_cpu(unsigned cpu) {
  /* Pairs with tlb_expire and tlb_cpus_behind: a shootdown sees this CPU, or this flush sees its edits. */
  atomic_fetch_or_explicit(&running_cpus, UINT64_C(1) << cpu, memory_order_seq_cst);
  flush(&last_flushes[cpu]);
}

void tlb_expire(void) {
  /* Pairs with read_epoch. */
  atomic_fetch_add_explicit(&current_epoch.number, 1, memory_order_seq_cst);
}

void tlb_sync(void) {
  struct last_flush *last = &last_flushes[cpu_index()];
  if (is_stale(last)) flush(last);
}

uint64_t tlb_next_epoch(void) { return read_epoch() + 1; }

uint64_t tlb_cpus_behind(uint64_t epoch) {
  uint64_t behind = 0;
  /* Pairs with tlb_add_cpu. */
  for (uint64_t rest = atomic_load_explicit(&running_cpus, memory_order_seq_cst); rest; rest &= rest - 1) {
    int cpu = __builtin_ctzll(rest);
    /* Acquire pairs with the release in flush. */
    if (atomic_load_explicit(&last_flushes[cpu].epoch, memory_order_acquire) < epoch)
      behind |= UINT64_C(1) << cpu;
  }
  return behind;
}

static void answer_shootdown(unsigned cpu) {
  struct last_flush *last = &last_flushes[cpu];
  if (!is_stale(last)) return;
  void (*observer)(uint64_t, uint64_t) = atomic_load_explicit(&shootdown_observer, memory_order_relaxed);
  /* The hosted back end answers for other CPUs on the caller's, which costs them nothing. */
  if (!observer || cpu != cpu_index()) {
    flush(last);
    return;
  }
  uint64_t start_ns = bellows_clock_ns();
  flush(last);
  observer(start_ns, bellows_clock_ns());
}

void tlb_settle(void) {
  uint64_t epoch = read_epoch();
  tlb_sync();
  chaos_point();
  uint64_t behind = tlb_cpus_behind(epoch);
  if (behind) mmu_interrupt(behind, answer_shootdown);
}

void tlb_shootdown(void) {
  tlb_expire();
  tlb_settle();
}

bool tlb_is_trimmed(void) { return mmu_flush_cost_grows() && trim_us.value; }

void tlb_trim(uint64_t now_ns) {
  if (!tlb_is_trimmed()) return;
  struct last_flush *last = &last_flushes[cpu_index()];
  if (now_ns > atomic_load_explicit(&last->time_ns, memory_order_relaxed) + trim_us.value * 1000) flush(last);
}

void tlb_set_observer(void (*observer)(uint64_t start_ns, uint64_t end_ns)) {
  atomic_store_explicit(&shootdown_observer, observer, memory_order_relaxed);
}
