/* Big static tables, large objects, weak references, finalizers, and locks in objects that move. */
#include "plain.h"
#include <threads.h>

#define APART __attribute__((noinline))

static size_t random_below(size_t limit) {
  static uint64_t state = 1;
  assert(limit);
  state = state * UINT64_C(6364136223846793005) + 1442695040888963407;
  return (state >> 33) % limit;
}

/* The entries are born among garbage, so each holds a page until it is replaced. */
static APART void churn_table(size_t count, size_t turns) {
  static struct node *table[100000];
  for (size_t turn = 0; turn < turns; turn++) {
    size_t at = turn < count ? turn : random_below(count);
    table[at] = cons((long)at, NULL);
    gc_new_bytes(400);
  }
  for (size_t i = 0; i < count; i++) assert(table[i]->number == (long)i);
  memset(table, 0, sizeof table);
}

/* Only a pointer far into each large object is kept. */
static APART void keep_middles(long turns) {
  enum { SLOTS = 100000, KEPT = 3 };
  static _Thread_local void **middles[KEPT];
  for (long turn = 0; turn < turns + KEPT; turn++) {
    void ***middle = &middles[turn % KEPT];
    if (*middle) assert(counts_down((*middle)[-SLOTS / 2], 2) && counts_down((*middle)[SLOTS / 2 - 1], 3));
    *middle = gc_new_array(SLOTS)->items + SLOTS / 2;
    (*middle)[-SLOTS / 2] = count_down(2);
    (*middle)[SLOTS / 2 - 1] = count_down(3);
  }
}

enum { WATCHED = 60, STRAYS = 6 };
static long *kept_numbers[WATCHED];

static APART void make_watched(struct gc_weak *weak, struct gc_array *ephemerons) {
  for (size_t i = 0; i < WATCHED; i++) {
    struct node *node = cons((long)i, count_down(2));
    gc_weak_set(weak, i, node);
    ephemerons->items[i] = gc_new_ephemeron(node, cons(-1, node));
    gc_finalize(node, cons((long)i, NULL));
    kept_numbers[i] = i % 2 ? &node->number : NULL;
  }
}

static APART void watch_deaths(void) {
  struct gc_weak *weak = gc_new_weak_array(WATCHED, 0);
  struct gc_array *ephemerons = gc_new_array(WATCHED);
  make_watched(weak, ephemerons);
  gc_compact();
  size_t finalized = 0;
  void *token;
  for (const struct node *node; (node = gc_next_finalized(&token)); finalized++) {
    cons(0, NULL);
    assert(node->number % 2 == 0 && node->number == ((struct node *)token)->number);
    assert(counts_down(node->next, 2) && !gc_weak_get(weak, (size_t)node->number));
  }
  assert(finalized >= WATCHED / 2 - STRAYS);
  for (size_t i = 1; i < WATCHED; i += 2) {
    const struct node *node = gc_weak_get(weak, i), *value = gc_ephemeron_value(ephemerons->items[i]);
    assert(&node->number == kept_numbers[i] && value->next == node);
  }
}

/* The last use of the node comes before the cycle. */
static __attribute__((noipa)) bool outlives_its_use(struct node *node, struct gc_weak *weak) {
  gc_weak_set(weak, 0, node);
  gc_compact();
  bool lives = gc_weak_get(weak, 0);
  gc_keep_alive(node);
  return lives;
}

struct account {
  gc_header header;
  mtx_t lock;
  cnd_t changed;
  struct node *history;
};
static const struct gc_type account_type = GC_TYPE(struct account, history);
enum { ACCOUNTS = 20, CLERKS = 3 };
static struct gc_array *accounts;
static long rounds;

/* The clerks take turns at each account, which may move between their visits. */
static int serve(void *number) {
  for (long i = 0; i < rounds * ACCOUNTS; i++) {
    struct account *account = accounts->items[i % ACCOUNTS];
    mtx_lock(&account->lock);
    while (account->history->number % CLERKS != (intptr_t)number) cnd_wait(&account->changed, &account->lock);
    account->history = cons(account->history->number + 1, account->history);
    cnd_broadcast(&account->changed);
    mtx_unlock(&account->lock);
  }
  return 0;
}

static APART void share_accounts(void) {
  accounts = gc_new_array(ACCOUNTS);
  for (size_t i = 0; i < ACCOUNTS; i++) {
    struct account *account = accounts->items[i] = gc_new(&account_type);
    mtx_init(&account->lock, mtx_plain);
    cnd_init(&account->changed);
    account->history = count_down(1);
    gc_new_bytes(3000);
  }
  gc_compact();
  thrd_t clerks[CLERKS];
  for (intptr_t i = 0; i < CLERKS; i++) thrd_create(&clerks[i], serve, (void *)i);
  for (int i = 0; i < CLERKS; i++) thrd_join(clerks[i], NULL);
  for (size_t i = 0; i < ACCOUNTS; i++)
    assert(counts_down(((struct account *)accounts->items[i])->history, 1 + rounds * CLERKS));
}

int main(int argc, char **argv) {
  long scale = scale_of(argc, argv);
  assert(scale <= 1000);
  watch_deaths();
  assert(outlives_its_use(cons(1, NULL), gc_new_weak(NULL)));
  keep_middles(1 + scale / 20);
  rounds = 1 + scale / 20;
  share_accounts();
  churn_table(20 + 3 * (size_t)scale, scale > 1 ? 300 * (size_t)scale : 60);
  puts("right");
}
