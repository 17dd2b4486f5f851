#include "budget.h"
#include "object.h"
#include <bellows/options.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>

#define MAX_HEAP_BYTES (UINT64_C(256) << 30)

BELLOWS_OPTION(heap, .name = "heap", .kind = BELLOWS_SIZE, .min = 1 << 20, .max = MAX_HEAP_BYTES,
               .help = "most memory the collector may hold: objects, side tables, copies, page tables",
               .default_text = "what the machine has free");

enum {
  /* A page needs 184 bytes of tables: docs/architecture.md adds them up. */
  PAGES_PER_TABLE_FRAME = 22,
  /* Each table's last page, the upper page tables of each space, and the margin that tables are
   * mapped with. */
  BASE_FRAMES = 72,
  PACKET_FRAMES_PER_CPU = 2,
  /* The page tables over the side tables stay when those shrink. */
  PAGES_PER_LASTING_FRAME = 8192,
};

struct frame_account object_frames = {.prepaid = true}, table_frames = {.prepaid = true};

static size_t capacity, table_peak;
static _Atomic size_t held, peak;

static struct spinlock shares_lock; /* a leaf */
static size_t pages_with_share;

bool budget_take(size_t frames) {
  size_t before = atomic_load_explicit(&held, memory_order_relaxed);
  do {
    if (frames > capacity - before) return false;
  } while (!atomic_compare_exchange_weak_explicit(&held, &before, before + frames, memory_order_relaxed,
                                                  memory_order_relaxed));
  if (!frames_reserve(frames)) {
    atomic_fetch_sub_explicit(&held, frames, memory_order_relaxed);
    return false;
  }
  size_t most = atomic_load_explicit(&peak, memory_order_relaxed);
  while (most < before + frames &&
         !atomic_compare_exchange_weak_explicit(&peak, &most, before + frames, memory_order_relaxed,
                                                memory_order_relaxed))
    ;
  return true;
}

void budget_give(size_t frames) {
  frames_unreserve(frames);
  atomic_fetch_sub_explicit(&held, frames, memory_order_relaxed);
}

size_t budget_shares(size_t pages) { return divide_up(pages, PAGES_PER_TABLE_FRAME); }

bool budget_take_pages(size_t pages) { return budget_take_shares(pages, pages); }

bool budget_take_shares(size_t pages, size_t frames) {
  spin_lock(&shares_lock);
  bool granted =
      budget_take(frames + budget_shares(pages_with_share + pages) - budget_shares(pages_with_share));
  if (granted) pages_with_share += pages;
  spin_unlock(&shares_lock);
  return granted;
}

void budget_forget_pages(size_t pages) {
  spin_lock(&shares_lock);
  budget_give(budget_shares(pages_with_share) - budget_shares(pages_with_share - pages));
  pages_with_share -= pages;
  spin_unlock(&shares_lock);
}

size_t budget_held(void) { return atomic_load_explicit(&held, memory_order_relaxed); }
size_t budget_limit(void) { return min_size(capacity, budget_held() + frames_available()); }
size_t budget_capacity(void) { return capacity; }

/* A page in flight on a CPU keeps two old frames from being freed, and so does each end of that
 * CPU's batch, however long. A frame kept for the next page stands in for the spare one that it would take.
 */
size_t budget_spare_frames(void) { return 6 * (size_t)cpu_count() + 4; }

void budget_check(void) { INVARIANT(frames_are_prepaid, object_frames.used + table_frames.used <= held); }

void budget_note_tables(void) { table_peak = max_size(table_peak, table_frames.used); }

struct heap_sizes heap_sizes(void) {
  return (struct heap_sizes){.held_bytes = budget_held() * PAGE_SIZE,
                             .peak_bytes = peak * PAGE_SIZE,
                             .limit_bytes = heap.given ? heap.value : capacity * PAGE_SIZE,
                             .side_table_peak_bytes = max_size(table_peak, table_frames.used) * PAGE_SIZE};
}

size_t budget_expected_capacity(void) {
  size_t available = frames_available();
  /* By default, leave a little for stacks and malloc. */
  return heap.given ? min_size(heap.value / PAGE_SIZE, available)
                    : min_size(available - available / 32, MAX_HEAP_BYTES / PAGE_SIZE);
}

void budget_start(void) {
  size_t available = frames_available();
  capacity = budget_expected_capacity();
  size_t base = BASE_FRAMES + PACKET_FRAMES_PER_CPU * (size_t)cpu_count() + budget_spare_frames() +
                capacity / PAGES_PER_LASTING_FRAME;
  if (2 * base > capacity || !budget_take(base))
    bellows_fail(
        BELLOWS_OUT_OF_MEMORY,
        "out of memory: on %u CPUs the heap needs at least %zu bytes; it may take %zu, and the machine "
        "has %zu free",
        cpu_count(), 2 * base * PAGE_SIZE, capacity * PAGE_SIZE, available * PAGE_SIZE);
}
