/* What sets collector=bacon-rajan apart. With the argument "races", on one CPU, it stages the races that its
 * two tests are for. */
#include "gc_counting.h"

enum { THREADS = 3, BUSY_EPOCHS = 30 };

static void test_every_store_counts(void) {
  GC_SCOPE;
  struct node **holder = gc_root(new_node(0)), **one = gc_root(new_node(1)), **other = gc_root(new_node(2));
  gc_collect();
  for (int i = 0; i < 1000; i++) gc_store(*holder, next, i % 2 ? *other : *one);
  *one = *other = NULL;
  uint64_t freed = counter_value("freed_by_count");
  tap_equal(in_an_epoch("count_updates"), 1999, "each store is an increment and a decrement");
  tap_equal(counter_value("freed_by_count") - freed, 1, "the counts free the target that was overwritten");
  tap_equal(gc_load(*holder, next)->number, 2, "and keep the last");
}

static void test_two_epochs(void) {
  GC_SCOPE;
  gc_collect();
  size_t live = gc_stats().live_bytes;
  struct node **ring = gc_root(new_ring(RING));
  gc_store(*ring, side, (struct node *)gc_new_bytes(100));
  gc_collect();
  *ring = NULL;
  uint64_t visits = counter_value("cycle_visits");
  tap_equal(in_an_epoch("recorded_cycles"), 1, "a garbage cycle is first recorded");
  tap_ok(gc_stats().live_bytes > live, "and not freed");
  tap_equal(in_an_epoch("freed_in_cycles"), RING, "the next epoch frees it");
  tap_equal(gc_stats().live_bytes, live, "with what hangs from it");
  tap_equal(counter_value("cycle_visits") - visits, 5 * RING, "having read each member five times");
}

/* Candidates are taken in the order of their addresses, so each of these is a recorded cycle of its own. */
static void test_chain_of_cycles(void) {
  GC_SCOPE;
  gc_collect();
  struct gc_array **rings = gc_root(gc_new_array(10));
  for (size_t i = 0; i < 10; i++) {
    struct node *ring = new_ring(1);
    gc_store(ring, side, i ? node_at(*rings, i - 1) : NULL);
    gc_store(*rings, items[i], ring);
  }
  *rings = NULL;
  tap_ok(in_an_epoch("recorded_cycles") > 1, "cycles that point to each other are recorded apart");
  tap_equal(in_an_epoch("freed_in_cycles"), 10, "and freed in one epoch");
}

static void test_beside_mutators(void) {
  gc_collect();
  size_t live = gc_stats().live_bytes;
  uint64_t before = counter_value("freed_in_cycles");
  thrd_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) thrd_create(&threads[i], churn, NULL);
  for (int i = 0; i < BUSY_EPOCHS || counter_value("freed_in_cycles") == before; i++) {
    thrd_yield();
    epoch();
  }
  finished = true;
  int whole = 0;
  for (int i = 0, result = 0; i < THREADS; i++, whole += result) thrd_join(threads[i], &result);
  tap_equal(whole, THREADS, "live cycles are kept while garbage ones are freed beside their threads");
  gc_collect();
  tap_equal(gc_stats().live_bytes, live, "one gc_collect then frees all garbage");
}

/* With no safepoint, no epoch can empty the buffers. */
static void test_full_buffers(void) {
  GC_SCOPE;
  gc_collect();
  size_t live = gc_stats().live_bytes;
  struct node **holder = gc_root(new_node(0)), **last = gc_root(new_node(1));
  new_ring(RING);
  epoch();
  uint64_t overflows = counter_value("log_overflows"), recounts = counter_value("stopped_recounts");
  for (size_t i = 0; i < gc_stats().limit_bytes / sizeof(void *) && !cycle_in_progress(); i++)
    gc_store(*holder, next, *holder);
  tap_ok(cycle_in_progress() && counter_value("log_overflows") == overflows, "stores alone start an epoch");
  for (size_t left = gc_stats().limit_bytes / sizeof(void *); left; left--) gc_store(*holder, next, *holder);
  tap_equal(counter_value("log_overflows") - overflows, 1, "buffers can overflow");
  gc_store(*holder, next, *last);
  *last = NULL;
  epoch();
  new_list(10000, 0);
  tap_equal(gc_load(*holder, next)->number, 1, "and the stores after that are not lost");
  tap_ok(gc_stats().peak_bytes <= gc_stats().limit_bytes, "buffers stay within heap=");
  *holder = NULL;
  epoch();
  tap_equal(gc_stats().live_bytes, live, "the counts are right again");
  tap_equal(counter_value("stopped_recounts") - recounts, 1, "after one recount");
}

/* ---- Races. On one CPU the listener runs in place of the thread, and this collector moves and protects
 * nothing. So it can stand in for a mutator that runs between two phases. ---- */

static struct node *outside, *members[5];
static const char *racing_phase;
static void (*racer)(void);

static void race(const struct gc_event *event, void *unused) {
  (void)unused;
  if (!racing_phase || strcmp(event->name, racing_phase) != 0) return;
  racing_phase = NULL;
  racer();
}

/* Safepoint. Makes a ring of 5 whose member 0 is a candidate, and whose member 2 has a pointer from outside.
 */
static void stage(struct node **root, const char *phase, void (*action)(void)) {
  outside = *root = new_node(0);
  gc_store(outside, side, new_ring(5));
  members[0] = gc_load(outside, side);
  for (size_t i = 1; i < 5; i++) members[i] = gc_load(members[i - 1], next);
  gc_store(outside, next, members[2]);
  gc_collect();
  gc_store(outside, side, NULL);
  racing_phase = phase;
  racer = action;
  gc_listen(race, NULL);
}

/* The lecture's example: the scan cannot get from the live member back to the white ones. */
static void cut_the_ring(void) {
  gc_store(outside, side, members[3]);
  gc_store(members[2], next, NULL);
}

/* Marking subtracts a pointer that the count does not have, which hides the one from outside. */
static void add_an_inner_pointer(void) { gc_store(members[4], side, members[2]); }

static void test_race(const char *what, const char *phase, void (*action)(void), const char *failures) {
  GC_SCOPE;
  gc_collect();
  size_t live = gc_stats().live_bytes;
  struct node **root = gc_root(NULL);
  stage(root, phase, action);
  tap_equal(in_an_epoch("recorded_cycles"), 1, "%s has live objects recorded", what);
  uint64_t freed = counter_value("freed_in_cycles");
  tap_equal(in_an_epoch(failures), 1, "which adds to %s", failures);
  tap_equal(counter_value("freed_in_cycles"), freed, "and frees none of them");
  gc_store(members[2], next, members[3]);
  new_list(1000, 0);
  tap_ok(ring_is_whole(members[0], 5), "the ring is intact");
  *root = NULL;
  epoch();
  epoch();
  tap_equal(gc_stats().live_bytes, live, "and is freed once it is garbage");
}

/* The dead ring's node has a lower address than the live ones, so its cycle takes them in. */
static void test_collect_after_a_race(void) {
  GC_SCOPE;
  struct node **dead = gc_root(new_ring(1)), **root = gc_root(NULL);
  stage(root, "Concurrent Release", add_an_inner_pointer);
  size_t live = gc_stats().live_bytes;
  gc_store(*dead, side, members[1]);
  *dead = NULL;
  gc_collect();
  tap_equal(gc_stats().live_bytes, live - sizeof(struct node), "gc_collect frees garbage in spite of a race");
  tap_equal(counter_value("stopped_recounts"), 1, "by a recount");
}

int main(int argc, char **argv) {
  if (argc > 1 && strcmp(argv[1], "races") == 0) {
    test_race("a pointer that is cut after marking", "Concurrent Mark Gray", cut_the_ring,
              "sigma_test_failures");
    test_race("a pointer that is added before marking", "Concurrent Release", add_an_inner_pointer,
              "delta_test_failures");
    test_collect_after_a_race();
    return tap_done();
  }
  test_every_store_counts();
  test_two_epochs();
  test_chain_of_cycles();
  tap_equal(counter_value("stopped_recounts"), 0, "with no collection in a pause");
  test_beside_mutators();
  test_full_buffers();
  return tap_done();
}
