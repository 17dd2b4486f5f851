/* Threads that never poll are stopped and preempted, wherever they spend their time. There are more of them
 * than CPUs, and they end only when the main thread has had its turn and its cycles. */
#define BELLOWS_SCANNED_ROOTS 1
#include "scanned_support.h"
#include <kernel/cpu.h>
#include <kernel/thread.h>

enum { CYCLES = 5 };

static atomic_bool stop;
static atomic_uint started;

static bool in_no_call(uint64_t turn) { return turn + 1; }
static bool in_the_clock(uint64_t turn) { return bellows_clock_ns() >= turn; }

static bool in_malloc(uint64_t turn) {
  volatile uint64_t *blocks[4];
  for (size_t i = 0; i < 4; i++) {
    blocks[i] = malloc((size_t)16 << (turn + i) % 9);
    *blocks[i] = (uintptr_t)&blocks[i];
  }
  bool right = true;
  for (size_t i = 0; i < 4; i++) {
    right &= *blocks[i] == (uintptr_t)&blocks[i];
    free((void *)blocks[i]);
  }
  return right;
}

static bool in_stdio(uint64_t turn) {
  char text[64];
  unsigned long read = 0;
  snprintf(text, sizeof text, "%lu %f", turn, 1e20 / (double)(turn + 1));
  return sscanf(text, "%lu", &read) == 1 && read == turn; /* NOLINT(cert-err34-c) */
}

static bool in_allocation(uint64_t turn) {
  struct gc_array *array = gc_new_array(turn % 100 + 1);
  struct cell *cell = array->items[turn % 100] = gc_new(&cell_type);
  cell->number = turn;
  struct gc_weak *weak = gc_new_weak(cell);
  return gc_weak_get(weak, 0) == array->items[turn % 100] && cell->number == turn;
}

/* Its CPU is its own until it says otherwise. */
static bool in_barred_code(uint64_t turn) {
  static _Atomic uint64_t owners[MAX_CPUS];
  (void)turn;
  uint64_t self = thread_id();
  thread_preemption_off();
  _Atomic uint64_t *owner = &owners[cpu_index()];
  *owner = self;
  for (volatile unsigned i = 0; i < 2000; i++) continue;
  bool right = *owner == self && owner == &owners[cpu_index()];
  thread_preemption_on();
  for (volatile unsigned i = 0; i < 200; i++) continue;
  return right;
}

static bool (*turn_of_hog)(uint64_t turn);

static int hog(void *unused) {
  (void)unused;
  struct cell *volatile own;
  struct probe probe = plant(&own);
  bool right = true;
  started++;
  if (turn_of_hog == in_no_call)
    while (!stop) continue;
  for (uint64_t turn = 0; !stop; turn++) right &= turn_of_hog(turn);
  return right && has_stayed(probe) && own == unmask(probe);
}

static void run(bool (*turn)(uint64_t), const char *where) {
  thrd_t threads[MAX_CPUS + 1];
  unsigned count = bellows_cpus() + 1;
  turn_of_hog = turn;
  started = 0;
  stop = false;
  for (unsigned i = 0; i < count; i++) threads[i] = start_thread(hog, NULL);
  while (started < count) continue;
  for (unsigned i = 0; i < CYCLES; i++) gc_collect();
  stop = true;
  bool right = true;
  for (unsigned i = 0; i < count; i++) right &= finish_thread(threads[i]);
  tap_ok(right, "threads in %s share the CPUs, and stop for cycles", where);
}

int main(void) {
  run(in_no_call, "a loop with no call");
  run(in_the_clock, "the clock");
  run(in_malloc, "malloc");
  run(in_stdio, "stdio");
  run(in_allocation, "allocation");
  run(in_barred_code, "code that bars preemption for a while");
  return tap_done();
}
