/* The memory of logs. A log is a chain of frames, which a barrier fills with words. Each CPU has two: it
 * writes one while the collector reads the other, the taken log. */
#pragma once
#include "gc/heap/object.h"
#include <kernel/cpu.h>

struct chunk {
  struct chunk *next;
  word_t words[PAGE_WORDS - 1];
};

/* Once it has a chunk, the cursor always points to a free word. */
struct log {
  _Alignas(CACHE_LINE) struct chunk *first;
  word_t *cursor;
};

/* Some frames are set aside for logs. Logs that always outgrow those should keep them for when the heap is
 * full. */
enum reserve_use { RESERVE_FIRST, RESERVE_LAST };
void chunks_start(enum reserve_use use);

/* Before an epoch: whether a thread that waits for memory may be refused after it. Logs then keep to their
 * reserve until that thread has its answer. */
void log_give_way(bool on);

/* Sends the CPUs to their other logs. After a handshake, the ones they leave are the taken logs. */
void log_switch(void);

/* Whether a store has been made that the logs lack. A barrier says so before its next safepoint. */
bool log_overflowed(void);
void log_note_overflow(void);

/* In all logs. */
size_t chunks_in_use(void);

/* One for each CPU. */
const struct log *logs_taken(void);
void log_free_taken(void);

/* In a pause: empties every log, and forgets an overflow. */
void log_free_all(void);

/* ---- For a barrier ---- */

/* This CPU's, with a first chunk. Both are NULL without memory. */
struct log *log_open(void);
struct chunk *chunk_new(void);

static inline struct chunk *chunk_of(const word_t *word) {
  return (struct chunk *)((uintptr_t)word & -PAGE_SIZE);
}
static inline bool ends_chunk(const word_t *word) { return (uintptr_t)(word + 1) % PAGE_SIZE == 0; }
static inline const word_t *log_next(const word_t *word) {
  return ends_chunk(word) ? chunk_of(word)->next->words : word + 1;
}

struct log_writer {
  word_t *cursor;
  bool failed;
};

ALWAYS_INLINE void log_append(struct log_writer *writer, word_t word) {
  *writer->cursor = word;
  if (LIKELY(!ends_chunk(writer->cursor))) {
    writer->cursor++;
    return;
  }
  struct chunk *next = writer->failed ? NULL : chunk_new();
  writer->failed = !next;
  if (!next) return;
  chunk_of(writer->cursor)->next = next;
  writer->cursor = next->words;
}
