/* Minor cycles come hundreds of times a second, so entries are packed: a tag, then numbers of seven bits to a
 * byte. The cycle and the end are given as steps from the entry before. */
#include "journal.h"
#include "record.h"
#include <kernel/memory.h>

enum {
  CHUNK_BYTES = (64 << 10) - sizeof(void *),
  MOST_CHUNKS = 512,  /* the log must leave the machine's memory to the program */
  LONGEST_ENTRY = 90, /* nine numbers of ten bytes */
  MORE = 0x80,
};

struct chunk {
  struct chunk *next;
  unsigned char bytes[CHUNK_BYTES];
};

/* Of the writer, or of a reader. */
struct position {
  struct chunk *chunk;
  size_t used;
  uint64_t cycle, end_ns; /* of the entry before */
};

static struct chunk *first;
static size_t chunks;
static struct position writer;
static _Atomic uint64_t length;
static running_total dropped;

static struct chunk *new_chunk(void) {
  struct chunk *chunk = chunks < MOST_CHUNKS ? memory_allocate(sizeof *chunk) : NULL;
  if (!chunk) return NULL;
  chunk->next = NULL;
  chunks++;
  return chunk;
}

void journal_start(void) {
  first = writer.chunk = new_chunk();
  if (!first) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for the collector's log");
  journal_reserve();
}

void journal_clear(void) {
  writer = (struct position){.chunk = first};
  atomic_store_explicit(&length, 0, memory_order_relaxed);
  total_set(&dropped, 0);
}

void journal_reserve(void) {
  if (writer.chunk && !writer.chunk->next) writer.chunk->next = new_chunk();
}

/* Moves on to the next chunk if an entry might not fit. False if there is none. */
static bool reach_entry(struct position *position) {
  if (position->used + LONGEST_ENTRY <= CHUNK_BYTES) return true;
  if (!position->chunk->next) return false;
  position->chunk = position->chunk->next;
  position->used = 0;
  return true;
}

static void put(uint64_t number) {
  for (; number >= MORE; number /= MORE) writer.chunk->bytes[writer.used++] = (unsigned char)(number | MORE);
  writer.chunk->bytes[writer.used++] = (unsigned char)number;
}

static uint64_t take(struct position *reader) {
  for (uint64_t number = 0, weight = 1;; weight *= MORE) {
    unsigned char byte = reader->chunk->bytes[reader->used++];
    number += byte % MORE * weight;
    if (byte < MORE) return number;
  }
}

void journal_append(const struct journal_entry *entry) {
  const struct gc_event *event = &entry->event;
  if (!writer.chunk) return;
  if (!reach_entry(&writer)) {
    total_add(&dropped, 1);
    return;
  }
  put(((uint64_t)event->kind * CYCLE_KINDS + entry->cycle_kind) * 2 + entry->withdrawn);
  put((uintptr_t)event->name);
  put(event->cycle - writer.cycle);
  put(event->end_ns - writer.end_ns);
  put(event->end_ns - event->start_ns);
  writer.cycle = event->cycle;
  writer.end_ns = event->end_ns;
  if (event->kind == GC_EVENT_CYCLE_END) {
    put(entry->heap_before_bytes);
    put(entry->heap_after_bytes);
    put(entry->live_bytes);
    put(entry->moved_bytes);
  }
  /* Release pairs with the acquire in journal_visit. */
  atomic_fetch_add_explicit(&length, 1, memory_order_release);
}

static struct journal_entry take_entry(struct position *reader) {
  uint64_t tag = take(reader);
  struct journal_entry entry = {.event.kind = (enum gc_event_kind)(tag / 2 / CYCLE_KINDS),
                                .cycle_kind = (enum cycle_kind)(tag / 2 % CYCLE_KINDS),
                                .withdrawn = tag % 2};
  entry.event.name = (const char *)take(reader);
  entry.event.cycle = reader->cycle += take(reader);
  entry.event.end_ns = reader->end_ns += take(reader);
  entry.event.start_ns = entry.event.end_ns - take(reader);
  if (entry.event.kind == GC_EVENT_CYCLE_END) {
    entry.heap_before_bytes = take(reader);
    entry.heap_after_bytes = take(reader);
    entry.live_bytes = take(reader);
    entry.moved_bytes = take(reader);
  }
  return entry;
}

uint64_t journal_visit(void (*visit)(const struct journal_entry *)) {
  /* Acquire pairs with the release in journal_append. */
  uint64_t count = atomic_load_explicit(&length, memory_order_acquire);
  for (struct position reader = {.chunk = first}; count && reach_entry(&reader); count--) {
    struct journal_entry entry = take_entry(&reader);
    visit(&entry);
  }
  return total_read(&dropped);
}
