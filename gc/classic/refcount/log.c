/* A log is a chain of frames that holds records: an object, the heap pointers that it had, and a 0. */
#include "log.h"
#include "gc/cycle/cycle.h"
#include "gc/events/events.h"
#include "gc/heap/budget.h"
#include "gc/mutator/global_roots.h"
#include "walk.h"
#include <kernel/cpu.h>

GC_COUNTER(logged_objects);
GC_COUNTER(log_overflows);

enum {
  ABANDONED = 1, /* in place of the object, in a record that lost the race to log it */
  /* Frames that stay paid for, so that logs have room while allocation has spent the rest of heap=. */
  CAPACITY_PER_RESERVED_FRAME = 32,
  MAX_RESERVED_FRAMES = 1024,
  VIEW_BATCH = 32,
};

/* Keeps counts, and word numbers of physical memory with its holes, within 32 bits. */
#define MAX_MEMORY_BYTES (UINT64_C(24) << 30)

struct chunk {
  struct chunk *next;
  word_t words[PAGE_WORDS - 1];
};

/* Once it has a chunk, the cursor always points to a free word. */
struct log {
  _Alignas(CACHE_LINE) struct chunk *first;
  word_t *cursor;
};

static struct log logs[2][MAX_CPUS];

/* Sequentially consistent, like the handshakes and the pause that publish them. */
static _Atomic unsigned side;
static atomic_bool snooping, overflowed, giving_way;

static struct spinlock chunks_lock; /* over `chunks`; its holder does not trap */
static size_t chunks, reserved_chunks;

static struct chunk *new_chunk(void) {
  spin_lock(&chunks_lock);
  bool granted = chunks < reserved_chunks || (!(giving_way && cycle_is_for_a_waiter()) && budget_take(1));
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
    if (chunks-- > reserved_chunks) budget_give(1);
    spin_unlock(&chunks_lock);
  }
  *log = (struct log){0};
}

static struct chunk *chunk_of(const word_t *word) { return (struct chunk *)((uintptr_t)word & -PAGE_SIZE); }
static bool ends_chunk(const word_t *word) { return (uintptr_t)(word + 1) % PAGE_SIZE == 0; }
static const word_t *after(const word_t *word) {
  return ends_chunk(word) ? chunk_of(word)->next->words : word + 1;
}

/* ---- The barrier ---- */

struct writer {
  word_t *cursor;
  bool failed;
};

ALWAYS_INLINE void append(struct writer *writer, word_t word) {
  *writer->cursor = word;
  if (LIKELY(!ends_chunk(writer->cursor))) {
    writer->cursor++;
    return;
  }
  struct chunk *next = writer->failed ? NULL : new_chunk();
  writer->failed = !next;
  if (!next) return;
  chunk_of(writer->cursor)->next = next;
  writer->cursor = next->words;
}

ALWAYS_INLINE void append_pointer(word_t *slot, void *writer) {
  word_t value = load_word(slot);
  if (is_non_moving(value)) append(writer, value);
}

/* NULL without memory. */
static word_t *write_record(word_t *object) {
  struct log *log = &logs[side][cpu_index()];
  if (!log->first) {
    if (!(log->first = new_chunk())) return NULL;
    log->cursor = log->first->words;
  }
  word_t *record = log->cursor;
  struct writer writer = {record, false};
  append(&writer, (uintptr_t)object);
  each_pointer(object, shape_of(object), WHOLE_OBJECT, append_pointer, &writer);
  append(&writer, 0);
  log->cursor = writer.cursor;
  return writer.failed ? NULL : record;
}

static __attribute__((noinline)) void make_dirty(struct cell cell) {
  word_t *object = object_in(cell), *record = overflowed ? NULL : write_record(object);
  if (!record && !atomic_exchange(&overflowed, true)) counter_add(&log_overflows, 1);
  chaos_point();
  uint32_t clean = CLEAN,
           word = record ? (uint32_t)(((uintptr_t)record - DIRECT_MAP) / WORD_BYTES) : EMPTY_RECORD;
  /* Pairs with each_in_view: the record is whole, or the overflow known, before any field changes. */
  if (!atomic_compare_exchange_strong(&tally_of(cell)->log, &clean, word) && record) *record = ABANDONED;
  if (snooping) hold((uintptr_t)object);
}

static void store(void *object, word_t *slot, word_t value) {
  if (LIKELY(is_non_moving((uintptr_t)object))) {
    struct cell cell = cell_of((uintptr_t)object);
    if (tally_of(cell)->log == CLEAN) make_dirty(cell);
    chaos_point();
  }
  __atomic_store_n(slot, value, __ATOMIC_RELEASE); /* pairs with the fence in visit_batch */
  if (snooping) hold(value);
}

void log_start(void) {
  if (frames_available() + budget_held() > MAX_MEMORY_BYTES / PAGE_SIZE)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=refcount needs a machine of at most %lu GiB",
                 MAX_MEMORY_BYTES >> 30);
  reserved_chunks = min_size(budget_capacity() / CAPACITY_PER_RESERVED_FRAME, MAX_RESERVED_FRAMES);
  if (!budget_take(reserved_chunks))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has no %zu bytes for logs",
                 reserved_chunks * PAGE_SIZE);
  gc_store_hook_ = store;
}

/* ---- The collector's side ---- */

void log_give_way(bool on) { giving_way = on; }
void log_snoop(bool on) { snooping = on; }
void log_switch(void) { side = !side; }
bool log_overflowed(void) { return overflowed; }

/* Visits a record's pointers after the first `skipped`, unless `visit` is NULL. Returns its last word. */
static const word_t *read_record(const word_t *record, size_t skipped, void (*visit)(struct cell target)) {
  for (record = after(record); *record; record = after(record), walk_tick()) {
    if (skipped)
      skipped--;
    else if (visit)
      visit(cell_of(*record));
  }
  return record;
}

/* A clean object is read a batch at a time. If it turns dirty, its record starts with the batches so far. */
struct reader {
  const struct tally *tally;
  void (*visit)(struct cell target);
  size_t visited, count;
  bool dirty;
  word_t batch[VIEW_BATCH];
};

static void visit_batch(struct reader *reader) {
  atomic_thread_fence(memory_order_acquire); /* keeps the fields' loads before that of the log word */
  reader->dirty = reader->tally->log != CLEAN;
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
  reader.tally = tally_of(cell);
  reader.visit = visit;
  reader.visited = reader.count = 0;
  each_pointer(object, shape, WHOLE_OBJECT, read_slot, &reader);
  visit_batch(&reader);
  uint32_t word = reader.tally->log;
  if (reader.dirty && word != EMPTY_RECORD)
    read_record((const word_t *)DIRECT_MAP + word, reader.visited, visit);
}

static void read_taken(void (*visit_object)(struct cell cell), void (*visit_target)(struct cell target)) {
  for (const struct log *log = logs[!side]; log < logs[!side] + cpu_count(); log++) {
    if (!log->first) continue;
    for (const word_t *record = log->first->words; record != log->cursor; walk_tick()) {
      bool counts = *record != ABANDONED;
      if (counts && visit_object) visit_object(cell_of(*record));
      record = after(read_record(record, 0, counts ? visit_target : NULL));
    }
  }
}

static void clean(struct cell cell) {
  atomic_store_explicit(&tally_of(cell)->log, CLEAN, memory_order_relaxed); /* the pause publishes it */
}

static void clean_logged(struct cell cell) {
  clean(cell);
  counter_add(&logged_objects, 1);
}

void log_clean_objects(void) { read_taken(clean_logged, NULL); }
void log_each_object(void (*visit)(struct cell cell)) { read_taken(visit, NULL); }
void log_each_old_target(void (*visit)(struct cell target)) { read_taken(NULL, visit); }

void log_free_taken(void) {
  budget_note_tables();
  for (unsigned i = 0; i < cpu_count(); i++) free_log(&logs[!side][i]);
}

void log_forget_everything(void) {
  set_each(JUDGED, clean);
  cells_adopt_young();
  log_free_taken();
  log_switch();
  log_free_taken();
  overflowed = false;
}
