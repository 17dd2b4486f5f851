#include "window.h"
#include "events.h"
#include <kernel/memory.h>
#include <kernel/spinlock.h>

enum { SPARE_LOANS = 12, LOANS_PER_CPU = 2, MAX_LOANS = SPARE_LOANS + LOANS_PER_CPU * MAX_CPUS };

/* What a loan's holder is when it is not the address of a window. */
enum { LOAN_FREE = 0, LOAN_IN_USE = 1 };

struct loan {
  _Alignas(CACHE_LINE) _Atomic uintptr_t holder;
  _Atomic uint64_t expires_ns;
  struct lost_interval *ring;
};

GC_COUNTER(mmu_approximations);

static struct loan loans[MAX_LOANS];
static _Atomic unsigned loan_count;
static struct spinlock providing;

void window_provide(unsigned borrowers) {
  unsigned most = SPARE_LOANS + LOANS_PER_CPU * cpu_count();
  spin_lock(&providing);
  unsigned count = atomic_load_explicit(&loan_count, memory_order_relaxed);
  for (; count < borrowers && count < most; count++) {
    loans[count].ring = memory_allocate(WINDOW_LARGE_RING * sizeof(struct lost_interval));
    if (!loans[count].ring) break;
  }
  /* Release pairs with the acquire in borrow. */
  atomic_store_explicit(&loan_count, count, memory_order_release);
  spin_unlock(&providing);
}

static bool loan_enter(struct loan *loan, uintptr_t holder) {
  /* Acquire pairs with the release in loan_leave. */
  return atomic_compare_exchange_strong_explicit(&loan->holder, &holder, LOAN_IN_USE, memory_order_acquire,
                                                 memory_order_relaxed);
}

static void loan_leave(struct loan *loan, uintptr_t holder) {
  /* Release pairs with the acquire in loan_enter. */
  atomic_store_explicit(&loan->holder, holder, memory_order_release);
}

/* Returns an entered loan: a free one, or else the one that expired first. */
static struct loan *borrow(uint64_t now_ns) {
  /* Acquire pairs with the release in window_provide. */
  unsigned count = atomic_load_explicit(&loan_count, memory_order_acquire);
  struct loan *stalest = NULL;
  uintptr_t its_holder = LOAN_FREE;
  for (struct loan *loan = loans; loan < loans + count; loan++) {
    uintptr_t holder = atomic_load_explicit(&loan->holder, memory_order_relaxed);
    if (holder == LOAN_FREE && loan_enter(loan, holder)) return loan;
    uint64_t expires_ns = atomic_load_explicit(&loan->expires_ns, memory_order_relaxed);
    if (holder <= LOAN_IN_USE || expires_ns > now_ns) continue;
    stalest = loan, its_holder = holder, now_ns = expires_ns;
  }
  return stalest && loan_enter(stalest, its_holder) ? stalest : NULL;
}

void window_init(struct window *window, struct lost_interval *ring, uint32_t capacity) {
  *window = (struct window){.ring = ring, .own_ring = ring, .capacity = capacity, .own_capacity = capacity};
}

void window_clear(struct window *window) {
  if (window->loan && loan_enter(window->loan, (uintptr_t)window)) loan_leave(window->loan, LOAN_FREE);
  window_init(window, window->own_ring, window->own_capacity);
}

static struct lost_interval *at(const struct window *window, uint32_t position) {
  return &window->ring[position & (window->capacity - 1)];
}

static int32_t since(uint32_t earlier, uint32_t later) { return (int32_t)(later - earlier); }

static void forget_before(struct window *window, uint32_t edge) {
  for (; window->oldest != window->next; window->oldest++) {
    struct lost_interval *oldest = at(window, window->oldest);
    if (since(edge, oldest->end) > 0) {
      if (since(oldest->start, edge) <= 0) return;
      window->lost_ns -= edge - oldest->start;
      oldest->start = edge;
      return;
    }
    window->lost_ns -= oldest->end - oldest->start;
  }
}

/* Removes the intervals that reach `start`, and returns where their union with the new one starts. */
static uint32_t absorb(struct window *window, uint32_t start) {
  for (; window->oldest != window->next; window->next--) {
    const struct lost_interval *newest = at(window, window->next - 1);
    if (since(newest->end, start) > 0) break;
    window->lost_ns -= newest->end - newest->start;
    if (since(newest->start, start) > 0) start = newest->start;
  }
  return start;
}

static void make_room(struct window *window, uint64_t now_ns) {
  struct loan *loan = window->capacity < WINDOW_LARGE_RING ? borrow(now_ns) : NULL;
  if (loan) {
    for (uint32_t position = window->oldest; position != window->next; position++)
      loan->ring[position & (WINDOW_LARGE_RING - 1)] = *at(window, position);
    window->loan = loan;
    window->ring = loan->ring;
    window->capacity = WINDOW_LARGE_RING;
    return;
  }
  /* Moving the oldest interval up against the next keeps the sum, and only delays its leaving. */
  const struct lost_interval *oldest = at(window, window->oldest++);
  at(window, window->oldest)->start -= oldest->end - oldest->start;
  counter_add(&mmu_approximations, 1);
}

uint32_t window_add(struct window *window, uint64_t start_ns, uint64_t end_ns) {
  if (end_ns < window->end_ns) end_ns = window->end_ns;
  if (end_ns - window->end_ns >= WINDOW_NS) {
    window_clear(window);
  } else if (window->loan && !loan_enter(window->loan, (uintptr_t)window)) {
    /* This call came so late after its interval that the ring had expired. */
    counter_add(&mmu_approximations, 1);
    window_clear(window);
  }
  uint64_t length = end_ns - start_ns < WINDOW_NS ? end_ns - start_ns : WINDOW_NS;
  uint32_t end = (uint32_t)end_ns;
  forget_before(window, end - WINDOW_NS);
  uint32_t start = absorb(window, end - (uint32_t)length);
  if (window->next - window->oldest == window->capacity) make_room(window, end_ns);
  *at(window, window->next++) = (struct lost_interval){start, end};
  window->lost_ns += end - start;
  window->end_ns = end_ns;
  if (window->loan) {
    atomic_store_explicit(&window->loan->expires_ns, end_ns + WINDOW_NS, memory_order_relaxed);
    loan_leave(window->loan, (uintptr_t)window);
  }
  return window->lost_ns;
}
