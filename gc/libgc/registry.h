/* The tables of disappearing links and of finalizers. An entry keeps its number for as long as it exists, so
 * a cycle can go through a table in slices while threads edit it. The index grows by a bucket for each new
 * entry, so no call has to rehash it all. */
#pragma once
#include "blocks.h"

/* Over every registry, and the state below. Its holder may trap. */
extern struct spinlock registries_lock;

/* The first member of each entry. Numbers start from 1. */
struct entry {
  uintptr_t key; /* 0 in an unused entry */
  uint32_t next; /* in its bucket, or among the unused; the owner's while it is detached */
  uint32_t bucket;
  uint32_t next_suspect; /* the coroutine's; it outlasts the entry */
};

struct registry {
  size_t entry_bytes;
  struct side_table table;
  uint32_t size, unused, suspects;
};

void registry_start(struct registry *registry, size_t entry_bytes);

static inline void *registry_at(const struct registry *registry, uint32_t number) {
  return (void *)(registry->table.base + (number - 1) * registry->entry_bytes);
}
uint32_t registry_number(const struct registry *registry, const struct entry *entry);

/* Safepoint: takes the lock, with room for one more entry. False, without the lock, if memory is out. */
bool registry_lock_with_room(struct registry *registry);

/* ---- Under the lock, or in a pause ---- */

void *registry_find(const struct registry *registry, uintptr_t key);
void *registry_add(struct registry *registry, uintptr_t key);

/* A detached entry is not found. It is then attached under a new key, or freed. */
void registry_detach(struct registry *registry, struct entry *entry);
void registry_attach(struct registry *registry, struct entry *entry, uintptr_t key);
void registry_free(struct registry *registry, struct entry *entry);

/* The barrier. A thread that adds, changes or removes an entry may hold the objects that it names, without
 * any marker knowing, and a cycle that has passed the entry will not look again. So it passes them here. */
void registry_keep(uintptr_t object);

/* ---- For the coroutine ---- */

/* Visits each entry in use, under the lock, a few at a time. */
void registry_walk(struct registry *registry, void (*visit)(struct registry *registry, void *entry));

/* For such a visit: the entry names an object that marking has not reached. */
void registry_suspect(struct registry *registry, struct entry *entry);

/* In the pause that begins a cycle: turns the barrier on. */
void registries_begin_cycle(void);

/* Turns it off, unless Mark End is still needed for a suspect or for the barrier; true if it did. */
bool registries_try_settle(void);

/* In the pause that ends marking. */
void registries_settle(void);
