/* Clean and written pages of scanned roots: what a cycle sees of them, and what its pauses read. */
#define BELLOWS_SCANNED_ROOTS 1
#include "gc/cycle/cycle.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/work.h"
#include "scanned_support.h"
#include <kernel/thread.h>
#include <mm/frames.h>

enum { TABLE_PAGES = 2048, TABLE_SLOTS = TABLE_PAGES * PAGE_WORDS, CELLS = 4096, SLEEPERS = 64, DEPTH = 24 };

static struct cell *_Atomic table[TABLE_SLOTS];
static struct gate gate;
static atomic_bool stop;

static uint64_t draw(uint64_t *seed, uint64_t bound) {
  *seed = *seed * UINT64_C(6364136223846793005) + 1;
  return (*seed >> 33) % bound;
}

static void write_pages(size_t count) {
  for (size_t page = 0; page < count; page++) table[page * PAGE_WORDS] = table[page * PAGE_WORDS];
}

/* ---- A cycle in steps, on one CPU ---- */

static const char *awaited;

static void watch_for_event(const struct gc_event *event, void *unused) {
  (void)unused;
  if (awaited && event->name && strcmp(event->name, awaited) == 0) awaited = NULL;
}

/* The least piece of work, done as another CPU would. So a pause waits for this thread's poll. */
static APART void step(void) {
  if (this_cpu()->awaited) {
    mutator_answer_poll();
    return;
  }
  thread_preemption_off();
  work_slice(0);
  thread_preemption_on();
}

static APART void step_past(const char *event) {
  awaited = event;
  gc_listen(watch_for_event, NULL);
  while (awaited && cycle_in_progress()) step();
  gc_listen(NULL, NULL);
  if (awaited) bellows_fail(BELLOWS_WRONG_RESULT, "the cycle has ended without a %s", event);
}

static APART void begin_cycle(enum cycle_kind kind) {
  cycle_request_kind(kind, "Test");
  step_past(PAUSE_MARK_START);
}

static APART void finish_cycle(void) {
  while (cycle_in_progress()) mutator_work_slice();
}

static APART void move_root(struct cell *volatile *to, struct cell *volatile *from) {
  *to = *from;
  *from = NULL;
}

static struct cell *volatile *slot_in(size_t page) {
  return (struct cell *volatile *)&table[page * PAGE_WORDS + 7];
}

/* The only pointer leaves its page after Mark Start, for a page that the flip must notice. */
static bool survives_a_move(enum cycle_kind kind, size_t written_before, size_t written_after) {
  gc_collect();
  struct probe probe = plant(slot_in(1000));
  write_pages(written_before);
  begin_cycle(kind);
  move_root(slot_in(2000), slot_in(1000));
  wipe_stack();
  step_past("Concurrent Offsets");
  write_pages(written_after);
  move_root(slot_in(1500), slot_in(2000));
  wipe_stack();
  finish_cycle();
  *slot_in(1500) = NULL;
  return has_stayed(probe);
}

static void test_moves(void) {
  static const enum cycle_kind kinds[] = {CYCLE_MINOR, CYCLE_MAJOR, CYCLE_FULL};
  static const size_t counts[] = {0, 100, 900}; /* none is cleaned; all are; the log overflows too */
  for (size_t kind = 0; kind < 3; kind++) {
    bool right = true;
    for (size_t i = 0; i < 9; i++, wipe_stack())
      right &= survives_a_move(kinds[kind], counts[i / 3], counts[i % 3]);
    tap_ok(right, "a root that moves between pages during a %s cycle keeps its object in place",
           (const char *[]){"minor", "major", "full"}[kind]);
  }
}

static struct gc_array *late_holder;
static struct probe deep;

static APART void hold_deep_and_hand_over(void) {
  struct cell *volatile roots[8 * PAGE_WORDS] = {0};
  deep = plant(&roots[0]);
  write_pages(100);
  begin_cycle(CYCLE_FULL);
  late_holder = gc_new_array(1);
  move_root((struct cell *volatile *)&late_holder->items[0], &roots[0]);
}

/* The markers never read a late object, so only the frame as it was at Mark Start leads them to the cell. */
static void test_returned_frame(void) {
  gc_collect();
  hold_deep_and_hand_over();
  wipe_stack();
  finish_cycle();
  tap_ok(gc_weak_get(deep.weak, 0) == late_holder->items[0],
         "a frame that returns during marking is in the snapshot");
}

static void test_removed_range(void) {
  struct cell *volatile *range = calloc(1, PAGE_SIZE);
  gc_collect();
  if (!ambiguous_add_range((void *)range, (void *)(range + 1))) abort();
  struct probe probe = plant(range);
  begin_cycle(CYCLE_FULL);
  late_holder = gc_new_array(1);
  move_root((struct cell *volatile *)&late_holder->items[0], range);
  ambiguous_remove_ranges((void *)range, (void *)(range + 1));
  free((void *)range);
  wipe_stack();
  finish_cycle();
  tap_ok(gc_weak_get(probe.weak, 0) == late_holder->items[0], "so is a range that is removed during marking");
}

static void test_exclusion(void) {
  struct probe excluded = plant(slot_in(3)), beside = plant(slot_in(3) + 1);
  write_pages(100);
  gc_collect();
  bool was_root = has_stayed(excluded);
  if (!ambiguous_exclude_range((void *)slot_in(3), (void *)(slot_in(3) + 1))) abort();
  wipe_stack();
  gc_compact();
  tap_ok(was_root && has_died(excluded) && has_stayed(beside),
         "an excluded word is no root, and its neighbour is");
}

static void test_without_memory(void) {
  gc_collect();
  struct probe probes[40];
  for (size_t i = 0; i < 40; i++) probes[i] = plant(slot_in(10 + i));
  gc_compact();
  for (size_t i = 0; i < 40; i++)
    for (size_t j = 1; j < 400; j++) slot_in(10 + i)[j] = *slot_in(10 + i);
  uint64_t read_before = counter_value("root_pages_read_in_pauses");
  size_t taken = frames_available();
  if (!frames_reserve(taken)) abort();
  wipe_stack();
  gc_collect();
  frames_unreserve(taken);
  bool right = counter_value("root_pages_read_in_pauses") - read_before >= 40;
  for (size_t i = 0; i < 40; i++) right &= has_stayed(probes[i]);
  tap_ok(right, "with no memory for digests, the pauses read the pages");
}

/* ---- Beside other threads ---- */

static APART int sleep_deep(unsigned depth) { /* NOLINT(misc-no-recursion) */
  struct cell *volatile roots[PAGE_WORDS] = {0};
  roots[depth] = gc_new(&cell_type);
  roots[depth]->number = depth;
  int right = depth ? sleep_deep(depth - 1) : (gate_wait(&gate), true);
  return right && roots[depth]->number == depth;
}

static int sleeper(void *unused) { return !unused && sleep_deep(DEPTH); }

/* Each cell is in one slot or one thread's hand at all times, and is now and then replaced by a copy. */
static int juggle(void *number) {
  uint64_t seed = (uintptr_t)number;
  struct cell *hand = NULL;
  while (!stop || hand) {
    struct cell *_Atomic *slot = &table[draw(&seed, 2 * (uint64_t)CELLS) * (TABLE_SLOTS / CELLS / 2)];
    hand = atomic_exchange(slot, hand);
    if (!hand || draw(&seed, 4)) continue;
    struct cell *copy = gc_new(&cell_type);
    copy->number = hand->number;
    hand = copy;
    gc_new_bytes(400);
  }
  return 0;
}

static bool holds_each_cell_once(void) {
  static bool seen[CELLS];
  size_t count = 0;
  for (size_t i = 0; i < TABLE_SLOTS; i++) {
    const struct cell *cell = table[i];
    if (!cell) continue;
    if (gc_type_of(cell) != &cell_type || cell->number >= CELLS || seen[cell->number]) return false;
    seen[cell->number] = true;
    count++;
  }
  return count == CELLS;
}

/* Returns the mean number of pages that a pause has read. */
static uint64_t run_cycles(unsigned count) {
  uint64_t read = counter_value("root_pages_read_in_pauses"), cycles = gc_stats().cycles;
  for (unsigned i = 0; i < count; i++)
    cycle_await(cycle_request_kind(i % 4 ? CYCLE_MINOR : CYCLE_FULL, "Test"));
  return (counter_value("root_pages_read_in_pauses") - read) / (2 * (gc_stats().cycles - cycles));
}

static void test_threads(void) {
  thrd_t sleepers[SLEEPERS], jugglers[2];
  gate_start(&gate);
  for (size_t i = 0; i < CELLS; i++) {
    struct cell *cell = gc_new(&cell_type);
    cell->number = i;
    table[i * (TABLE_SLOTS / CELLS)] = cell;
  }
  for (size_t i = 0; i < SLEEPERS; i++) sleepers[i] = start_thread(sleeper, NULL);
  gate_await_arrivals(&gate, SLEEPERS);
  uint64_t limit = 32 + 16 * (uint64_t)bellows_cpus(), read = run_cycles(4);
  tap_ok(read && read < limit, "a pause reads no sleeper's stack and no untouched data");
  printf("# %lu pages a pause\n", read);

  for (size_t i = 0; i < 2; i++) jugglers[i] = start_thread(juggle, (void *)i);
  read = run_cycles(8);
  stop = true;
  for (size_t i = 0; i < 2; i++) finish_thread(jugglers[i]);
  tap_ok(read < limit, "it reads as little while threads write all over the static data");
  printf("# %lu pages a pause\n", read);
  tap_ok(holds_each_cell_once(), "what they move about is not lost");
  gate_open(&gate);
  bool right = true;
  for (size_t i = 0; i < SLEEPERS; i++) right &= finish_thread(sleepers[i]);
  tap_ok(right, "nor is what the sleepers hold");
}

int main(int argc, char **argv) {
  if (argc > 1 && strcmp(argv[1], "threads") == 0) {
    test_threads();
    return tap_done();
  }
  test_moves();
  test_returned_frame();
  test_removed_range();
  test_exclusion();
  test_without_memory();
  return tap_done();
}
