#include "registry.h"
#include "gc/mark/grey.h"
#include "pool.h"
#include "scan.h"
#include "service.h"

enum { WALK_BATCH = 128, GROWTH_BYTES = 16 << 10 };

struct spinlock registries_lock;
static bool is_marking, needs_mark_end;

void registry_start(struct registry *registry, size_t entry_bytes) {
  registry->entry_bytes = entry_bytes;
  pool_create_table(&registry->table);
}

static struct entry *entry_at(const struct registry *registry, uint32_t number) {
  return registry_at(registry, number);
}

uint32_t registry_number(const struct registry *registry, const struct entry *entry) {
  return (uint32_t)(((uintptr_t)entry - registry->table.base) / registry->entry_bytes) + 1;
}

/* ---- The index, by linear hashing: there are as many buckets as entries ---- */

static uint32_t mask_for(uint32_t size) { return size > 1 ? UINT32_MAX >> __builtin_clz(size - 1) : 0; }

/* The keys of one page get neighbouring buckets, for the sake of the TLB. */
static uint32_t *bucket_of(const struct registry *registry, uintptr_t key) {
  uint32_t hash = (uint32_t)((key / PAGE_SIZE * 0x9e3779b97f4a7c15 >> 32) + key % PAGE_SIZE / WORD_BYTES);
  uint32_t mask = mask_for(registry->size), index = hash & mask;
  return &entry_at(registry, (index < registry->size ? index : index & mask >> 1) + 1)->bucket;
}

static void insert(struct registry *registry, uint32_t number) {
  struct entry *entry = entry_at(registry, number);
  uint32_t *bucket = bucket_of(registry, entry->key);
  entry->next = *bucket;
  *bucket = number;
}

static uint32_t append(struct registry *registry) {
  uint32_t index = registry->size++;
  uint32_t *split = &entry_at(registry, (index & mask_for(registry->size) >> 1) + 1)->bucket;
  uint32_t number = *split;
  for (*split = 0; number;) {
    uint32_t next = entry_at(registry, number)->next;
    insert(registry, number);
    number = next;
  }
  return index + 1;
}

void *registry_find(const struct registry *registry, uintptr_t key) {
  for (uint32_t number = registry->size ? *bucket_of(registry, key) : 0; number;) {
    struct entry *entry = entry_at(registry, number);
    if (entry->key == key) return entry;
    number = entry->next;
  }
  return NULL;
}

void registry_attach(struct registry *registry, struct entry *entry, uintptr_t key) {
  entry->key = key;
  insert(registry, registry_number(registry, entry));
}

void registry_detach(struct registry *registry, struct entry *entry) {
  uint32_t *link = bucket_of(registry, entry->key);
  while (entry_at(registry, *link) != entry) link = &entry_at(registry, *link)->next;
  *link = entry->next;
}

void *registry_add(struct registry *registry, uintptr_t key) {
  struct entry *entry = entry_at(registry, registry->unused ? registry->unused : append(registry));
  if (registry->unused) registry->unused = entry->next;
  registry_attach(registry, entry, key);
  return entry;
}

void registry_free(struct registry *registry, struct entry *entry) {
  entry->key = 0;
  entry->next = registry->unused;
  registry->unused = registry_number(registry, entry);
}

/* ---- Room ---- */

static bool has_room(struct registry *registry) {
  size_t bytes = (registry->size + (size_t)1) * registry->entry_bytes;
  return registry->unused || bytes <= registry->table.pages * PAGE_SIZE ||
         pool_grow_table(&registry->table, bytes + GROWTH_BYTES);
}

static bool try_room(void *registry) {
  spin_lock(&registries_lock);
  bool found = has_room(registry);
  spin_unlock(&registries_lock);
  return found;
}

bool registry_lock_with_room(struct registry *registry) {
  do {
    spin_lock(&registries_lock);
    if (has_room(registry)) return true;
    spin_unlock(&registries_lock);
  } while (service_with_room(try_room, registry));
  return false;
}

/* ---- Cycles ---- */

/* Once the snapshot's marking has ended, only Mark End can follow what is shaded. */
void registry_keep(uintptr_t object) {
  if (!is_marking || !cell_is_white(cell_around(object))) return;
  bool is_holder = grey_enter_mutator();
  scan_shade_root(object, NULL);
  if (is_holder)
    grey_leave_mutator();
  else
    needs_mark_end = true;
}

void registry_walk(struct registry *registry, void (*visit)(struct registry *registry, void *entry)) {
  for (uint32_t number = 1, size = 1; number <= size; work_checkpoint()) {
    spin_lock(&registries_lock);
    size = registry->size;
    for (uint32_t end = number + WALK_BATCH; number < end && number <= size; number++)
      if (entry_at(registry, number)->key) visit(registry, entry_at(registry, number));
    spin_unlock(&registries_lock);
  }
}

void registry_suspect(struct registry *registry, struct entry *entry) {
  entry->next_suspect = registry->suspects;
  registry->suspects = registry_number(registry, entry);
  needs_mark_end = true;
}

void registries_begin_cycle(void) {
  is_marking = true;
  needs_mark_end = false;
}

bool registries_try_settle(void) {
  spin_lock(&registries_lock);
  bool settled = !needs_mark_end;
  if (settled) is_marking = false;
  spin_unlock(&registries_lock);
  return settled;
}

void registries_settle(void) { is_marking = false; }
