#include "journal.h"
#include "record.h"
#include <kernel/memory.h>

enum { CHUNK_ENTRIES = 800 }; /* just under 64 KiB */

struct chunk {
  struct chunk *next;
  struct journal_entry entries[CHUNK_ENTRIES];
};

static struct chunk *first, *current;
static size_t used; /* of the current chunk */
static _Atomic uint64_t length;
static running_total dropped;

static struct chunk *new_chunk(void) {
  struct chunk *chunk = memory_allocate(sizeof *chunk);
  if (chunk) chunk->next = NULL;
  return chunk;
}

void journal_start(void) {
  first = current = new_chunk();
  if (!first) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for the collector's log");
  journal_reserve();
}

void journal_clear(void) {
  current = first;
  used = 0;
  atomic_store_explicit(&length, 0, memory_order_relaxed);
  total_set(&dropped, 0);
}

void journal_reserve(void) {
  if (current && !current->next) current->next = new_chunk();
}

void journal_append(const struct journal_entry *entry) {
  if (!current) return;
  if (used == CHUNK_ENTRIES) {
    if (!current->next) {
      total_add(&dropped, 1);
      return;
    }
    current = current->next;
    used = 0;
  }
  current->entries[used++] = *entry;
  /* Release pairs with the acquire in journal_visit. */
  atomic_fetch_add_explicit(&length, 1, memory_order_release);
}

uint64_t journal_visit(void (*visit)(const struct journal_entry *)) {
  /* Acquire pairs with the release in journal_append. */
  uint64_t count = atomic_load_explicit(&length, memory_order_acquire);
  const struct chunk *chunk = first;
  for (uint64_t i = 0; i < count; i++) {
    if (i && i % CHUNK_ENTRIES == 0) chunk = chunk->next;
    visit(&chunk->entries[i % CHUNK_ENTRIES]);
  }
  return total_read(&dropped);
}
