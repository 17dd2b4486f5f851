/* A log holds records: an object, the heap pointers that it had, and a 0. */
#include "log.h"
#include "gc/events/events.h"
#include "gc/mutator/global_roots.h"
#include "walk.h"
#include <kernel/cpu.h>

GC_COUNTER(logged_objects);

enum {
  ABANDONED = 1, /* in place of the object, in a record that lost the race to log it */
  VIEW_BATCH = 32,
};

/* Sequentially consistent, like the handshakes and the pause that publish it. */
static atomic_bool snooping;

/* ---- The barrier ---- */

ALWAYS_INLINE void append_pointer(word_t *slot, void *writer) {
  word_t value = load_word(slot);
  if (is_non_moving(value)) log_append(writer, value);
}

/* NULL without memory. */
static word_t *write_record(word_t *object) {
  struct log *log = log_open();
  if (!log) return NULL;
  word_t *record = log->cursor;
  struct log_writer writer = {record, false};
  log_append(&writer, (uintptr_t)object);
  each_pointer(object, shape_of(object), WHOLE_OBJECT, append_pointer, &writer);
  log_append(&writer, 0);
  log->cursor = writer.cursor;
  return writer.failed ? NULL : record;
}

static __attribute__((noinline)) void make_dirty(struct cell cell) {
  word_t *object = object_in(cell);
  if (gc_type_of(object) == &root_range_type) return; /* its slots are in no count, so none is subtracted */
  word_t *record = log_overflowed() ? NULL : write_record(object);
  if (!record) log_note_overflow();
  chaos_point();
  uint32_t clean = CLEAN,
           word = record ? (uint32_t)(((uintptr_t)record - DIRECT_MAP) / WORD_BYTES) : EMPTY_RECORD;
  /* Pairs with each_in_view: the record is whole, or the overflow known, before any field changes. */
  if (!atomic_compare_exchange_strong(log_word(cell), &clean, word) && record) *record = ABANDONED;
  if (snooping) hold((uintptr_t)object);
}

static void store(void *object, word_t *slot, word_t value) {
  word_t *start = NULL;
  if (LIKELY(is_non_moving((uintptr_t)object))) {
    struct cell cell = cell_of((uintptr_t)object);
    start = object_in(cell);
    if (*log_word(cell) == CLEAN) make_dirty(cell);
    chaos_point();
  }
  __atomic_store_n(slot, value, __ATOMIC_RELEASE); /* pairs with the fence in visit_batch */
  if (snooping) hold(start ? slot_pointer(start, slot, value) : value);
}

void log_start(void) {
  chunks_start(RESERVE_FIRST);
  gc_store_hook_ = store;
}

/* ---- The collector's side ---- */

void log_snoop(bool on) { snooping = on; }

/* Visits a record's pointers after the first `skipped`, unless `visit` is NULL. Returns its last word. */
static const word_t *read_record(const word_t *record, size_t skipped, void (*visit)(struct cell target)) {
  for (record = log_next(record); *record; record = log_next(record), walk_tick()) {
    if (skipped)
      skipped--;
    else if (visit)
      visit(cell_of(*record));
  }
  return record;
}

/* A clean object is read a batch at a time. If it turns dirty, its record starts with the batches so far. */
struct reader {
  const _Atomic uint32_t *log_word;
  void (*visit)(struct cell target);
  size_t visited, count;
  bool dirty;
  word_t batch[VIEW_BATCH];
};

static void visit_batch(struct reader *reader) {
  atomic_thread_fence(memory_order_acquire); /* keeps the fields' loads before that of the log word */
  reader->dirty = *reader->log_word != CLEAN;
  if (!reader->dirty) {
    for (size_t i = 0; i < reader->count; i++) reader->visit(cell_of(reader->batch[i]));
    reader->visited += reader->count;
  }
  reader->count = 0;
}

ALWAYS_INLINE void read_slot(word_t *slot, void *context) {
  struct reader *reader = context;
  if (UNLIKELY((uintptr_t)slot % (VIEW_BATCH * sizeof *slot) == 0)) walk_tick();
  word_t value = load_word(slot);
  if (!is_non_moving(value)) return;
  reader->batch[reader->count++] = value;
  if (reader->count == VIEW_BATCH) visit_batch(reader);
}

void each_in_view(struct cell cell, void (*visit)(struct cell target)) {
  if (!span_holds_pointers(cell.span)) return;
  word_t *object = object_in(cell);
  struct shape shape = shape_of(object);
  if (shape.type == &root_range_type) return; /* its slots are roots */
  struct reader reader;
  reader.log_word = log_word(cell);
  reader.visit = visit;
  reader.visited = reader.count = 0;
  each_pointer(object, shape, WHOLE_OBJECT, read_slot, &reader);
  visit_batch(&reader);
  uint32_t word = *reader.log_word;
  if (reader.dirty && word != EMPTY_RECORD)
    read_record((const word_t *)DIRECT_MAP + word, reader.visited, visit);
}

static void read_taken(void (*visit_object)(struct cell cell), void (*visit_target)(struct cell target)) {
  for (const struct log *log = logs_taken(); log < logs_taken() + cpu_count(); log++) {
    if (!log->first) continue;
    for (const word_t *record = log->first->words; record != log->cursor; walk_tick()) {
      bool counts = *record != ABANDONED;
      if (counts && visit_object) visit_object(cell_of(*record));
      record = log_next(read_record(record, 0, counts ? visit_target : NULL));
    }
  }
}

static void clean(struct cell cell) {
  atomic_store_explicit(log_word(cell), CLEAN, memory_order_relaxed); /* the pause publishes it */
}

static void clean_logged(struct cell cell) {
  clean(cell);
  counter_add(&logged_objects, 1);
}

void log_clean_objects(void) { read_taken(clean_logged, NULL); }
void log_each_object(void (*visit)(struct cell cell)) { read_taken(visit, NULL); }
void log_each_old_target(void (*visit)(struct cell target)) { read_taken(NULL, visit); }

void log_forget_everything(void) {
  set_each(JUDGED, clean);
  cells_adopt_young();
  log_free_all();
}
