/* A buffer is a log of updates. Each is an object's address, plus 1 for a decrement. */
#include "buffers.h"
#include "gc/classic/refcount/chunks.h"
#include "gc/classic/refcount/counts.h"
#include "gc/classic/refcount/walk.h"
#include "gc/cycle/cycle.h"
#include "gc/heap/budget.h"
#include "gc/mutator/global_roots.h"
#include <kernel/cpu.h>

GC_COUNTER(count_updates);

enum update { INCREMENT, DECREMENT };

/* Buffers grow with stores, also those of a program that allocates nothing and so starts no epoch. */
enum { CAPACITY_PER_BUFFERED_FRAME = 4 };

static void buffer(word_t target, enum update update) {
  if (!is_non_moving(target) || log_overflowed()) return;
  struct log *log = log_open();
  if (!log) {
    log_note_overflow();
    return;
  }
  struct log_writer writer = {log->cursor, false};
  log_append(&writer, target + update);
  if (writer.failed)
    log_note_overflow();
  else if (ends_chunk(log->cursor) && chunks_in_use() > budget_capacity() / CAPACITY_PER_BUFFERED_FRAME)
    cycle_ensure("Full Buffers");
  log->cursor = writer.cursor;
}

/* NULL if its fields are not counted: outside the heap, or roots. */
static word_t *counted_object(uintptr_t address) {
  if (UNLIKELY(!is_non_moving(address))) return NULL;
  word_t *object = object_in(cell_of(address));
  return gc_type_of(object) == &root_range_type ? NULL : object;
}

static void store(void *address, word_t *slot, word_t value) {
  word_t *object = counted_object((uintptr_t)address);
  /* Release pairs with the collector's loads of fields, which then see the target's span. */
  word_t old = __atomic_exchange_n(slot, value, __ATOMIC_ACQ_REL);
  if (!object) return;
  chaos_point();
  buffer(slot_pointer(object, slot, value), INCREMENT);
  buffer(slot_pointer(object, slot, old), DECREMENT);
}

void buffers_start(void) {
  chunks_start(RESERVE_LAST);
  gc_store_hook_ = store;
}

static void apply(enum update update, void (*change)(struct cell cell)) {
  uint64_t updates = 0;
  for (const struct log *log = logs_taken(); log < logs_taken() + cpu_count(); log++) {
    if (!log->first) continue;
    for (const word_t *word = log->first->words; word != log->cursor; word = log_next(word), walk_tick()) {
      if (*word % WORD_BYTES != update) continue;
      change(cell_of(*word - update));
      updates++;
    }
  }
  counter_add(&count_updates, updates);
}

/* One CPU's decrement may take away another CPU's increment. */
void buffers_apply(void) {
  apply(INCREMENT, counts_increment);
  apply(DECREMENT, counts_decrement);
  log_free_taken();
}
