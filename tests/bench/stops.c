/* What scanned roots cost a pause, for the group `stops` of qemu/bench. It is built with STATIC_MIB of static
 * data, in which each page points to an object.
 *
 * With loop=allocation the main thread allocates, beside sleepers= threads on deep stacks. With any other
 * loop, a second thread runs it while the main thread asks for cycles, so each pause begins with the time
 * that it takes to stop that thread. */
#include <bellows/gc.h>
#include <bellows/options.h>
#include <bellows/report.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

#ifndef STATIC_MIB
#define STATIC_MIB 0
#endif

enum loop { ALLOCATION, POLL, NO_CALL, CLOCK, MALLOC, STDIO };
enum { PAGE_SLOTS = 512, STATIC_PAGES = STATIC_MIB * 256 + 1, FRAME_SLOTS = 64, FRAMES = 400 };
enum { RING = 4096, LIST = 16, CYCLES = 400, MOST_SLEEPERS = 1024 };

BELLOWS_OPTION(loop, .name = "loop", .kind = BELLOWS_CHOICE, .help = "what the thread that is stopped does",
               .choices = (const char *const[]){"allocation", "poll", "no-call", "clock", "malloc", "stdio",
                                                NULL});
BELLOWS_OPTION(sleepers, .name = "sleepers", .max = MOST_SLEEPERS,
               .help = "blocked threads, each with 200K of frames");
BELLOWS_OPTION(ops, .name = "ops", .max = UINT32_MAX, .value = 3000000,
               .help = "lists that the main thread makes");
BELLOWS_OPTION(writes, .name = "writes", .max = 1,
               .help = "1 has each operation write a random page of static data");

struct node {
  gc_header header;
  struct node *next;
  uint64_t number;
};
static const struct gc_type node_type = GC_TYPE(struct node, next);

static struct node *volatile statics[STATIC_PAGES][PAGE_SLOTS];
static mtx_t gate;
static atomic_uint arrived;
static atomic_bool stop;

static struct node *new_node(struct node *next, uint64_t number) {
  struct node *node = gc_new(&node_type);
  node->next = next;
  node->number = number;
  return node;
}

static thrd_t spawn(thrd_start_t function) {
  thrd_t thread;
  if (thrd_create(&thread, function, NULL) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "no room for a thread");
  return thread;
}

static bool sleep_under(uint64_t frames) { /* NOLINT(misc-no-recursion) */
  struct node *volatile slots[FRAME_SLOTS] = {new_node(NULL, frames)};
  if (frames) return sleep_under(frames - 1) && slots[0]->number == frames;
  arrived++;
  return mtx_lock(&gate) == thrd_success && mtx_unlock(&gate) == thrd_success;
}

static int sleeper(void *unused) { return !unused && sleep_under(FRAMES); }

static uint64_t allocate(void) {
  struct gc_array *ring = gc_new_array(RING);
  uint64_t check = 0, seed = 1;
  for (uint64_t operation = 0; operation < ops.value; operation++) {
    struct node *list = NULL, *old = ring->items[operation % RING];
    for (uint64_t i = 0; i < LIST; i++) list = new_node(list, operation);
    ring->items[operation % RING] = list;
    check += old ? old->next->number : 0;
    seed = seed * UINT64_C(6364136223846793005) + 1;
    if (writes.value) statics[(seed >> 33) % STATIC_PAGES][1] = list;
  }
  return check;
}

static int run_loop(void *unused) {
  char text[32];
  arrived++;
  switch ((enum loop)loop.value) {
  case POLL:
    while (!stop) gc_poll();
    break;
  case CLOCK:
    while (!stop) bellows_clock_ns();
    break;
  case MALLOC:
    for (void *volatile block; !stop; free(block)) block = malloc(100);
    break;
  case STDIO:
    for (uint64_t turn = 0; !stop; turn++)
      (void)snprintf((char *volatile){text}, sizeof text, "%lu %g", turn, 0.1);
    break;
  default:
    while (!stop) continue;
  }
  return !unused;
}

static uint64_t collect_beside_loop(void) {
  thrd_t thread = spawn(run_loop);
  while (arrived <= sleepers.value) thrd_yield();
  for (unsigned i = 0; i < CYCLES; i++) gc_collect();
  stop = true;
  return thrd_join(thread, NULL) == thrd_success;
}

int main(void) {
  static thrd_t threads[MOST_SLEEPERS];
  if (mtx_init(&gate, mtx_plain) != thrd_success || mtx_lock(&gate) != thrd_success)
    return BELLOWS_WRONG_RESULT;
  for (uint64_t page = 0; page < STATIC_PAGES; page++) statics[page][0] = new_node(NULL, page);
  for (uint64_t i = 0; i < sleepers.value; i++) threads[i] = spawn(sleeper);
  while (arrived < sleepers.value) thrd_yield();

  report_begin("stops");
  report_end(loop.value == ALLOCATION ? allocate() : collect_beside_loop());

  bool right = mtx_unlock(&gate) == thrd_success;
  for (uint64_t i = 0; i < sleepers.value; i++) {
    int result = 0;
    right &= thrd_join(threads[i], &result) == thrd_success && result;
  }
  for (uint64_t page = 0; page < STATIC_PAGES; page++) right &= statics[page][0]->number == page;
  return right ? BELLOWS_SUCCESS : BELLOWS_WRONG_RESULT;
}
