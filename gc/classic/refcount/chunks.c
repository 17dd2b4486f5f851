#include "chunks.h"
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/heap/budget.h"
#include "walk.h"
#include <kernel/cpu.h>

GC_COUNTER(log_overflows);

enum {
  /* Frames that stay paid for, so that logs have room while allocation has spent the rest of heap=. */
  CAPACITY_PER_RESERVED_FRAME = 32,
  MAX_RESERVED_FRAMES = 1024,
};

/* Keeps counts, and word numbers of physical memory with its holes, within 32 bits. */
#define MAX_MEMORY_BYTES (UINT64_C(24) << 30)

static struct log logs[2][MAX_CPUS];

/* Sequentially consistent, like the handshakes and the pause that publish them. */
static _Atomic unsigned side;
static atomic_bool overflowed, giving_way;

static enum reserve_use reserve_use;
static size_t reserved_chunks;

static struct spinlock chunks_lock; /* over changes to these two; its holder does not trap */
static _Atomic size_t chunks;
static size_t left_in_reserve;

static bool take_from_reserve(void) {
  if (!left_in_reserve) return false;
  left_in_reserve--;
  return true;
}

static bool take_from_heap(void) { return !(giving_way && cycle_is_for_a_waiter()) && budget_take(1); }

struct chunk *chunk_new(void) {
  spin_lock(&chunks_lock);
  bool granted =
      (reserve_use == RESERVE_FIRST && take_from_reserve()) || take_from_heap() || take_from_reserve();
  chunks += granted;
  spin_unlock(&chunks_lock);
  if (!granted) return NULL;
  frame_t frame;
  frames_take(&table_frames, &frame, 1);
  struct chunk *chunk = frame_memory(frame);
  chunk->next = NULL;
  return chunk;
}

static void free_log(struct log *log) {
  for (struct chunk *chunk = log->first, *next; chunk; chunk = next, walk_tick()) {
    next = chunk->next;
    frames_give(&table_frames, &(frame_t){(uint32_t)(((uintptr_t)chunk - DIRECT_MAP) / PAGE_SIZE)}, 1);
    spin_lock(&chunks_lock);
    chunks--;
    if (left_in_reserve < reserved_chunks)
      left_in_reserve++;
    else
      budget_give(1);
    spin_unlock(&chunks_lock);
  }
  *log = (struct log){0};
}

void chunks_start(enum reserve_use use) {
  if (frames_available() + budget_held() > MAX_MEMORY_BYTES / PAGE_SIZE)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s needs a machine of at most %lu GiB", collector->name,
                 MAX_MEMORY_BYTES >> 30);
  reserve_use = use;
  left_in_reserve = reserved_chunks =
      min_size(budget_capacity() / CAPACITY_PER_RESERVED_FRAME, MAX_RESERVED_FRAMES);
  if (!budget_take(reserved_chunks))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has no %zu bytes for logs",
                 reserved_chunks * PAGE_SIZE);
}

struct log *log_open(void) {
  struct log *log = &logs[side][cpu_index()];
  if (LIKELY(log->first)) return log;
  if (!(log->first = chunk_new())) return NULL;
  log->cursor = log->first->words;
  return log;
}

void log_note_overflow(void) {
  if (!atomic_exchange(&overflowed, true)) counter_add(&log_overflows, 1);
}

bool log_overflowed(void) { return overflowed; }
void log_give_way(bool on) { giving_way = on; }
void log_switch(void) { side = !side; }
size_t chunks_in_use(void) { return chunks; }
const struct log *logs_taken(void) { return logs[!side]; }

void log_free_taken(void) {
  budget_note_tables();
  for (unsigned i = 0; i < cpu_count(); i++) free_log(&logs[!side][i]);
}

void log_free_all(void) {
  log_free_taken();
  log_switch();
  log_free_taken();
  overflowed = false;
}
