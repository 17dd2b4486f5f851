#include "backlog.h"
#include "bursts.h"
#include "events.h"
#include <kernel/spinlock.h>
#include <stdlib.h>

enum {
  FIRST_CELLS = 64, /* a thread's chunks double from this, so that many short threads take little */
  MOST_CELLS = 32768,
  LATENCY_CELLS = (64 + BACKLOG_CELL_BITS - 1) / BACKLOG_CELL_BITS,
};

GC_COUNTER(op_queued_approximations);

struct chunk {
  struct chunk *next;
  uint32_t capacity, used; /* in cells; the last chunk's use is told by the cursor */
  uint16_t cells[];
};

struct history {
  struct backlog backlog;
  struct chunk *first, *last;
  struct bursts *bursts; /* of the operations after those of the chunks; NULL while chunks can be had */
  struct history *next, **link;
  bool ended;
};

_Thread_local struct backlog *own_backlog;

static _Atomic size_t stored_bytes;

static struct {
  struct spinlock lock;
  struct history *first;
  uint64_t part;         /* that the threads which have ended belong to */
  struct bursts *bursts; /* of those among them that got no chunk */
} all;

/* A thread's history outlives it if it has a chunk, so each chunk is charged for one. */
static size_t chunk_charge(size_t cells) {
  return sizeof(struct history) + sizeof(struct chunk) + cells * sizeof(uint16_t);
}

static void clear(struct history *history) {
  for (struct chunk *chunk; (chunk = history->first); free(chunk)) {
    history->first = chunk->next;
    atomic_fetch_sub_explicit(&stored_bytes, chunk_charge(chunk->capacity), memory_order_relaxed);
  }
  free(history->bursts);
  history->backlog = (struct backlog){0};
  history->last = NULL;
  history->bursts = NULL;
}

/* Under the lock. */
static void discard(struct history *history) {
  *history->link = history->next;
  if (history->next) history->next->link = history->link;
  clear(history);
  free(history);
}

/* Under the lock. */
static void forget_ended_threads(uint64_t part) {
  for (struct history *history = all.first, *next; history; history = next) {
    next = history->next;
    if (history->ended) discard(history);
  }
  free(all.bursts);
  all.bursts = NULL;
  all.part = part;
}

static struct history *join_part(uint64_t part) {
  struct history *history = own_backlog ? (struct history *)own_backlog : calloc(1, sizeof *history);
  if (!history) return NULL;
  spin_lock(&all.lock);
  if (part > all.part) forget_ended_threads(part);
  if (!own_backlog) {
    *history = (struct history){.next = all.first, .link = &all.first};
    if (all.first) all.first->link = &history->next;
    all.first = history;
  }
  clear(history);
  history->backlog.part = part;
  spin_unlock(&all.lock);
  own_backlog = &history->backlog;
  return history;
}

static bool add_chunk(struct history *history) {
  struct chunk *last = history->last, *chunk = NULL;
  uint32_t cells = !last ? FIRST_CELLS : last->capacity < MOST_CELLS ? 2 * last->capacity : MOST_CELLS;
  size_t charge = chunk_charge(cells);
  if (atomic_fetch_add_explicit(&stored_bytes, charge, memory_order_relaxed) + charge <= BACKLOG_BYTES)
    chunk = malloc(sizeof *chunk + cells * sizeof chunk->cells[0]);
  if (!chunk) {
    atomic_fetch_sub_explicit(&stored_bytes, charge, memory_order_relaxed);
    return false;
  }
  *chunk = (struct chunk){.capacity = cells};
  spin_lock(&all.lock);
  if (last) last->used = (uint32_t)(history->backlog.cursor - last->cells);
  *(last ? &last->next : &history->first) = history->last = chunk;
  history->backlog.cursor = chunk->cells;
  history->backlog.limit = chunk->cells + cells - LATENCY_CELLS;
  spin_unlock(&all.lock);
  return true;
}

static bool has_room(struct history *history) {
  return history->bursts || history->backlog.cursor < history->backlog.limit || add_chunk(history) ||
         (history->bursts = calloc(1, sizeof *history->bursts));
}

void backlog_add_slowly(uint64_t part, uint64_t latency_ns, uint64_t longest_ns) {
  struct history *history =
      own_backlog && own_backlog->part == part ? (struct history *)own_backlog : join_part(part);
  if (!history || !has_room(history)) {
    counter_add(&op_queued_approximations, 1);
  } else if (history->bursts) {
    bursts_add(history->bursts, latency_ns, longest_ns);
  } else {
    for (; latency_ns >= BACKLOG_MORE; latency_ns >>= BACKLOG_CELL_BITS)
      *history->backlog.cursor++ = (uint16_t)(latency_ns | BACKLOG_MORE);
    *history->backlog.cursor++ = (uint16_t)latency_ns;
  }
}

void backlog_thread_ends(void) {
  struct history *history = (struct history *)own_backlog;
  if (!history) return;
  own_backlog = NULL;
  spin_lock(&all.lock);
  bool is_current = history->backlog.part == all.part;
  if (is_current && history->first) {
    history->ended = true;
  } else {
    if (is_current && all.bursts && history->bursts) bursts_absorb(all.bursts, history->bursts);
    if (is_current && !all.bursts) all.bursts = history->bursts, history->bursts = NULL;
    discard(history);
  }
  spin_unlock(&all.lock);
}

static uint64_t larger(uint64_t a, uint64_t b) { return a > b ? a : b; }

static uint64_t replay(struct history *history, uint64_t gap_ns) {
  uint64_t backlog_ns = 0, largest_ns = 0;
  for (const struct chunk *chunk = history->first; chunk; chunk = chunk->next) {
    const uint16_t *end = chunk->next ? chunk->cells + chunk->used : history->backlog.cursor;
    unsigned shift = 0;
    for (const uint16_t *cell = chunk->cells; cell < end; cell++) {
      backlog_ns += (uint64_t)(*cell % BACKLOG_MORE) << shift;
      shift += BACKLOG_CELL_BITS;
      if (*cell >= BACKLOG_MORE) continue;
      shift = 0;
      largest_ns = larger(largest_ns, backlog_ns);
      backlog_ns = backlog_ns > gap_ns ? backlog_ns - gap_ns : 0;
    }
  }
  return history->bursts ? larger(largest_ns, bursts_largest_backlog(history->bursts, backlog_ns, gap_ns))
                         : largest_ns;
}

uint64_t backlog_largest(uint64_t part, const struct tally *operations) {
  if (!operations->count) return 0;
  uint64_t gap_ns = 2 * operations->total_ns / operations->count, largest_ns = operations->max_ns;
  spin_lock(&all.lock);
  for (struct history *history = all.first; history; history = history->next)
    if (history->backlog.part == part) largest_ns = larger(largest_ns, replay(history, gap_ns));
  if (all.bursts && all.part == part)
    largest_ns = larger(largest_ns, bursts_largest_backlog(all.bursts, 0, gap_ns));
  spin_unlock(&all.lock);
  return largest_ns;
}
