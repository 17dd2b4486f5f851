/* Counts the instructions in each pause, by single-stepping, as the heap, the roots and the threads grow. */
#include "gc/mutator/pause.h"
#include "tests/heap.h"
#include <threads.h>

enum { SMALL_NODES = 8192, TRAP_FLAG = 0x100, DEBUG_VECTOR = 1 };

uint64_t instructions;

/* Counts while a pause is in progress, and stops stepping after it. */
void on_step(void);
__asm__(".text\n"
        "on_step:\n"
        "  cmpl $0, pause_stage(%rip)\n"
        "  je 1f\n"
        "  incq instructions(%rip)\n"
        "  iretq\n"
        "1:cmpq $0, instructions(%rip)\n"
        "  je 2f\n"
        "  andq $~0x100, 16(%rsp)\n"
        "2:iretq\n");

static void install_step_handler(void) {
  struct __attribute__((packed)) {
    uint16_t limit;
    uint16_t *gates;
  } table;
  __asm__ volatile("sidt %0" : "=m"(table));
  uint16_t *gate = table.gates + (size_t)DEBUG_VECTOR * 8;
  uintptr_t address = (uintptr_t)on_step;
  gate[0] = (uint16_t)address;
  gate[3] = (uint16_t)(address >> 16);
}

struct work {
  uint64_t mark_start, relocate_start;
};

static void on_event(const struct gc_event *event, void *context) {
  struct work *work = context;
  if (event->kind == GC_EVENT_PAUSE)
    *(strcmp(event->name, PAUSE_MARK_START) ? &work->relocate_start : &work->mark_start) = instructions;
  if (event->kind == GC_EVENT_CYCLE_START ||
      (event->kind == GC_EVENT_PHASE && !strcmp(event->name, "Concurrent Offsets"))) {
    instructions = 0;
    __asm__ volatile("pushfq; orq %0, (%%rsp); popfq" ::"i"(TRAP_FLAG) : "memory", "cc");
  }
}

static struct work measure(void) {
  struct work work = {0};
  gc_collect();
  new_node(0); /* a buffer to retire */
  gc_listen(on_event, &work);
  gc_collect();
  gc_listen(NULL, NULL);
  return work;
}

static void compare(struct work small, const char *what) {
  struct work work = measure();
  tap_equal(work.mark_start, small.mark_start, "Mark Start takes no more with %s", what);
  tap_equal(work.relocate_start, small.relocate_start, "Relocate Start takes no more with %s", what);
}

static mtx_t gate;
static atomic_uint asleep;

static int sleeper(void *unused) {
  (void)unused;
  GC_SCOPE;
  for (uint64_t i = 0; i < 1000; i++) gc_root(new_node(i));
  asleep++;
  mtx_lock(&gate);
  return 0;
}

int main(void) {
  GC_SCOPE;
  install_step_handler();
  gc_root(new_list(SMALL_NODES, 0));
  gc_global_root(NULL);
  struct work small = measure();
  tap_ok(small.mark_start > 50 && small.relocate_start > 50, "the pauses take %lu and %lu instructions",
         small.mark_start, small.relocate_start);

  gc_root(new_list(63 * (uint64_t)SMALL_NODES, 0));
  compare(small, "64 times the heap");
  for (uint64_t i = 0; i < 100000; i++) gc_global_root(new_node(i));
  compare(small, "100,000 global roots");
  mtx_init(&gate, mtx_plain);
  mtx_lock(&gate);
  for (int i = 0; i < 64; i++) thrd_create(&(thrd_t){0}, sleeper, NULL);
  while (asleep < 64) thrd_yield();
  compare(small, "64 threads of 1,000 roots each");
  return tap_done();
}
