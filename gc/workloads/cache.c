/* A hash table of small values, read all over and sometimes written. */
#include "harness.h"
#include "tree.h"
#include <string.h>

enum { BUCKETS = 262144, SCRATCH_DEPTH = 4, OPS_PER_WRITE = 10 };

BELLOWS_OPTION(entries, .name = "entries", .help = "keys in the table", .commands = "cache", .min = 1,
               .max = INT32_MAX, .value = 500000);
BELLOWS_OPTION(ops, .name = "ops", .help = "values looked up", .commands = "cache", .max = INT64_MAX,
               .value = 1000000);
BELLOWS_OPTION(first_seed, .name = "seed", .help = "start of the random draws", .commands = "cache",
               .max = UINT64_MAX, .value = 1);

struct entry {
  gc_header header;
  struct entry *next;
  struct gc_bytes *value;
  uint64_t key;
};
static const struct gc_type entry_type = GC_TYPE(struct entry, next, value);

static size_t bucket_of(uint64_t key) { return key * 2654435761 % BUCKETS; }
static size_t value_bytes(uint64_t key) { return 32 + key % 60 * 8; }

/* Safepoint. `entry` is a root. */
static void set_value(struct entry **entry, uint64_t filling) {
  size_t length = value_bytes((*entry)->key);
  struct gc_bytes *bytes = gc_new_bytes(length);
  memset(bytes->data, (int)(filling & 255), length);
  gc_store(*entry, value, bytes);
}

static struct entry *find(struct gc_array *buckets, uint64_t key) {
  struct entry *entry = gc_load(buckets, items[bucket_of(key)]);
  while (entry && entry->key != key) entry = gc_load(entry, next);
  if (!entry) bellows_fail(BELLOWS_WRONG_RESULT, "the table lost key %llu", (unsigned long long)key);
  return entry;
}

static uint64_t cache(unsigned mutator) {
  (void)mutator;
  const uint64_t count = entries.value;
  GC_SCOPE;
  struct gc_array **buckets = gc_root(gc_new_array(BUCKETS));
  struct entry **entry = gc_root(NULL);
  for (uint64_t key = 0; key < entries.value; key++) {
    *entry = gc_new(&entry_type);
    (*entry)->key = key;
    set_value(entry, key);
    gc_store(*entry, next, gc_load(*buckets, items[bucket_of(key)]));
    gc_store(*buckets, items[bucket_of(key)], *entry);
  }
  harness_meet();

  uint64_t seed = first_seed.value, check = 0, last = bellows_clock_ns();
  for (uint64_t op = 0; op < ops.value; op++) {
    uint64_t pick = harness_draw(&seed, count), key = pick * pick / count;
    size_t length = value_bytes(key);
    *entry = find(*buckets, key);
    struct gc_bytes *reply = gc_new_bytes(length);
    memcpy(reply->data, gc_load(*entry, value)->data, length);
    check += reply->data[length - 1];
    check += tree_stamps(tree_bottom_up(SCRATCH_DEPTH, 1), SCRATCH_DEPTH);
    if (op % OPS_PER_WRITE == 0) set_value(entry, op / OPS_PER_WRITE);
    last = harness_operation(last);
  }

  harness_last_meet(*buckets);
  return check;
}

static int run(void) { return harness_run("cache", cache); }

BELLOWS_COMMAND(command, .name = "cache", .help = "a hash table, read all over and sometimes written",
                .run = run);
