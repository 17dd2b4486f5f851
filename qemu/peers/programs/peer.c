/* The reference workloads of docs/workloads.md in plain C. With -DBOEHM they run on the Boehm collector, and
 * otherwise on no collector at all. qemu/peers/measure describes the arguments and the output. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BAD_USAGE = 2, OUT_OF_MEMORY = 3 };

static int64_t now_ns(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

#ifdef BOEHM
#include "heap_boehm.h"
#else
#include "heap_none.h"
#endif

static char **keys;

static uint64_t key(const char *name, uint64_t otherwise) {
  for (char **word = keys; *word; word++)
    if (!strncmp(*word, name, strlen(name)) && (*word)[strlen(name)] == '=')
      return strtoull(*word + strlen(name) + 1, NULL, 10);
  return otherwise;
}

/* ---- What the workloads share ---- */

struct node {
  struct node *left, *right;
  int32_t stamp, spare;
};

static int64_t *latency_ns, last_ns;

static void end_operation(uint64_t op) {
  int64_t now = now_ns();
  latency_ns[op] = now - last_ns;
  last_ns = now;
}

static uint64_t draw(uint64_t *seed, uint64_t bound) {
  *seed = *seed * 6364136223846793005U + 1442695040888963407U;
  return (*seed >> 32) * bound >> 32;
}

static struct node *new_node(struct node *left, struct node *right, uint64_t stamp) {
  struct node *node = allocate(sizeof *node);
  *node = (struct node){left, right, (int32_t)stamp, 0};
  return node;
}

static struct node *bottom_up(uint64_t depth, uint64_t stamp) {
  if (!depth) return new_node(NULL, NULL, stamp);
  struct node *left = bottom_up(depth - 1, stamp);
  return new_node(left, bottom_up(depth - 1, stamp), stamp);
}

static void top_down(uint64_t depth, struct node *node) {
  if (!depth) return;
  node->left = new_node(NULL, NULL, 1);
  node->right = new_node(NULL, NULL, 1);
  top_down(depth - 1, node->left);
  top_down(depth - 1, node->right);
}

static uint64_t stamps(const struct node *node) {
  return node ? (uint64_t)node->stamp + stamps(node->left) + stamps(node->right) : 0;
}

static void *new_table(uint64_t slots) {
  return memset(allocate(slots * sizeof(void *)), 0, slots * sizeof(void *));
}

/* A stale word on the stack must not keep one run's data alive in the next. */
static void drop_table(void *table, uint64_t slots) {
  if (IS_CONSERVATIVE) explicit_bzero(table, slots * sizeof(void *));
}

/* ---- The workloads ---- */

static uint64_t tree_nodes(uint64_t depth) { return (UINT64_C(2) << depth) - 1; }

static uint64_t gcbench(uint64_t ops) {
  (void)ops;
  enum { LENGTH = 500000 };
  const uint64_t stretch = key("stretch", 18), kept = key("kept", 16);
  bottom_up(stretch, 1);
  struct node *tree = new_node(NULL, NULL, 1);
  top_down(kept, tree);
  double *array = allocate_data(LENGTH * sizeof *array);
  for (int i = 0; i < LENGTH / 2; i++) array[i] = 1.0 / (i + 1);
  for (uint64_t depth = 4; depth <= kept; depth += 2) {
    uint64_t rounds = 2 * tree_nodes(stretch) / tree_nodes(depth);
    for (uint64_t i = 0; i < rounds; i++) top_down(depth, new_node(NULL, NULL, 1));
    for (uint64_t i = 0; i < rounds; i++) bottom_up(depth, 1);
  }
  return stamps(tree) + (uint64_t)(1 / array[999] + 0.5);
}

static uint64_t window(uint64_t ops) {
  enum { SIZE = 1024 };
  const uint64_t count = key("slots", 200000);
  unsigned char **slots = new_table(count);
  last_ns = now_ns();
  for (uint64_t op = 0; op < ops; op++) {
    slots[op % count] = memset(allocate_data(SIZE), (int)(op & 255), SIZE);
    end_operation(op);
  }
  uint64_t check = 0;
  for (uint64_t i = 0; i < count; i++) check += slots[i] ? slots[i][SIZE - 1] : 0;
  drop_table(slots, count);
  return check;
}

static uint64_t tend(uint64_t ops, bool shuffling) {
  const uint64_t count = key("trees", 32768), depth = key("depth", 6);
  struct node **trees = new_table(count);
  for (uint64_t i = 0; i < count; i++) trees[i] = bottom_up(depth, i);
  uint64_t seed = key("seed", 1), check = 0;
  last_ns = now_ns();
  for (uint64_t op = 0; op < ops; op++) {
    uint64_t slot = draw(&seed, count);
    struct node *fresh = bottom_up(depth, op);
    check += stamps(trees[slot]);
    if (op % 8 == 0) trees[slot] = fresh;
    if (shuffling) {
      struct node *a = trees[slot], *b = trees[draw(&seed, count)], *left = a->left;
      a->left = b->left;
      b->left = left;
    }
    end_operation(op);
  }
  drop_table(trees, count);
  return check;
}

static uint64_t forest(uint64_t ops) { return tend(ops, false); }
static uint64_t shuffle(uint64_t ops) { return tend(ops, true); }

struct entry {
  struct entry *next;
  unsigned char *value;
  uint64_t key;
};

static size_t value_bytes(uint64_t number) { return 32 + number % 60 * 8; }

static unsigned char *new_value(uint64_t number, uint64_t filling) {
  return memset(allocate_data(value_bytes(number)), (int)(filling & 255), value_bytes(number));
}

static uint64_t cache(uint64_t ops) {
  enum { BUCKETS = 262144 };
  const uint64_t count = key("entries", 500000);
  struct entry **buckets = new_table(BUCKETS);
  for (uint64_t number = 0; number < count; number++) {
    struct entry *entry = allocate(sizeof *entry), **head = &buckets[number * 2654435761 % BUCKETS];
    *entry = (struct entry){*head, new_value(number, number), number};
    *head = entry;
  }
  uint64_t seed = key("seed", 1), check = 0;
  last_ns = now_ns();
  for (uint64_t op = 0; count && op < ops; op++) {
    uint64_t pick = draw(&seed, count), number = pick * pick / count;
    struct entry *entry = buckets[number * 2654435761 % BUCKETS];
    while (entry->key != number) entry = entry->next;
    size_t length = value_bytes(number);
    unsigned char *reply = memcpy(allocate_data(length), entry->value, length);
    check += reply[length - 1];
    check += stamps(bottom_up(4, 1));
    if (op % 10 == 0) entry->value = new_value(number, op / 10);
    end_operation(op);
  }
  drop_table(buckets, BUCKETS);
  return check;
}

static uint64_t chase(uint64_t ops) {
  enum { RING = 50000 };
  const uint64_t count = key("nodes", 2097152);
  struct node **all = new_table(count), **ring = new_table(RING);
  for (uint64_t i = 0; i < count; i++) all[i] = new_node(NULL, NULL, i);
  for (uint64_t i = 0; i < count; i++) {
    all[i]->left = all[(i * 1664525 + 1013904223) % count];
    all[i]->right = all[(i * 2654435761 >> 7) % count];
  }
  const struct node *at = all[0];
  uint64_t seed = key("seed", 1), check = 0;
  last_ns = now_ns();
  for (uint64_t op = 0; op < ops; op++) {
    draw(&seed, 1);
    for (int bit = 56; bit < 64; bit++) at = seed >> bit & 1 ? at->right : at->left;
    check += (uint64_t)at->stamp;
    ring[op % RING] = bottom_up(4, 1);
    end_operation(op);
  }
  for (int i = 0; i < RING; i++) check += stamps(ring[i]);
  for (uint64_t i = 0; IS_CONSERVATIVE && i < count; i++) all[i]->left = all[i]->right = NULL;
  drop_table(all, count);
  drop_table(ring, RING);
  return check;
}

static const struct workload {
  const char *name;
  uint64_t (*run)(uint64_t ops);
  uint64_t ops;
} workloads[] = {{"gcbench", gcbench, 0},
                 {"window", window, 1000000},
                 {"forest", forest, 400000},
                 {"shuffle", shuffle, 400000},
                 {"cache", cache, 1000000},
                 {"chase", chase, 1000000},
                 {0}};

/* ---- Figures ---- */

static int64_t queued_max_ns(uint64_t ops) {
  int64_t total = 0, backlog = 0, worst = 0;
  for (uint64_t op = 0; op < ops; op++) total += latency_ns[op];
  for (uint64_t op = 0; op < ops; op++) {
    int64_t gap = 2 * total / (int64_t)ops;
    backlog += latency_ns[op];
    if (backlog > worst) worst = backlog;
    backlog = backlog > gap ? backlog - gap : 0;
  }
  return worst;
}

/* Gathers the longest latencies at the front, in falling order. Sorting all would take seconds. */
static void gather_longest(uint64_t ops, uint64_t places) {
  for (uint64_t op = 1; op < ops; op++) {
    int64_t sample = latency_ns[op];
    uint64_t place = op < places ? op : places;
    for (; place > 0 && latency_ns[place - 1] < sample; place--) latency_ns[place] = latency_ns[place - 1];
    latency_ns[place] = sample;
  }
}

static void print_latencies(uint64_t ops) {
  printf(" op_queued_max_us=%ld", queued_max_ns(ops) / 1000);
  gather_longest(ops, ops / 10000 + 1);
  printf(" op_p9999_us=%ld op_max_us=%ld", latency_ns[ops / 10000] / 1000, latency_ns[0] / 1000);
}

int main(int count, char **words) {
  const struct workload *workload = workloads;
  while (workload->name && (count < 3 || strcmp(workload->name, words[1]) != 0)) workload++;
  if (!workload->name) {
    fputs("usage: peer WORKLOAD HEAP_MIB [key=value ...]\n", stderr);
    return BAD_USAGE;
  }
  keys = words + 3;
  start_heap(strtoull(words[2], NULL, 10) << 20);
  const uint64_t all_ops = key("ops", workload->ops);
  latency_ns = malloc((all_ops + 1) * sizeof *latency_ns);
  if (!latency_ns) return OUT_OF_MEMORY;
  memset(latency_ns, 1, all_ops * sizeof *latency_ns);
  for (uint64_t run = 0; run <= key("runs", 2); run++) {
    uint64_t ops = run ? all_ops : all_ops * key("warm_up", 100) / 100;
    empty_heap();
    int64_t start_ns = now_ns();
    uint64_t check = workload->run(ops);
    printf("run=%lu wall_us=%ld check=%lu", run, (now_ns() - start_ns) / 1000, check);
    if (ops) print_latencies(ops);
    print_pauses();
    puts("");
    fflush(stdout);
  }
  return 0;
}
