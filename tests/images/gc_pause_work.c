/* Counts the instructions in each pause, by single-stepping, as the heap, the roots and the threads grow. */
#include "gc/cycle/kinds.h"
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

static const char *const kind_names[CYCLE_KINDS] = {
    [CYCLE_FULL] = "full", [CYCLE_MAJOR] = "major", [CYCLE_MINOR] = "minor"};
static const char *phase_before_flip;

static void on_event(const struct gc_event *event, void *context) {
  struct work *work = context;
  if (event->kind == GC_EVENT_PAUSE)
    *(strcmp(event->name, PAUSE_MARK_START) ? &work->relocate_start : &work->mark_start) = instructions;
  if (event->kind == GC_EVENT_CYCLE_START ||
      (event->kind == GC_EVENT_PHASE && !strcmp(event->name, phase_before_flip))) {
    instructions = 0;
    __asm__ volatile("pushfq; orq %0, (%%rsp); popfq" ::"i"(TRAP_FLAG) : "memory", "cc");
  }
}

static struct node **pinned, **in_a_full_page;

static struct work measure(enum cycle_kind kind) {
  GC_SCOPE;
  struct work work = {0};
  gc_collect();
  /* Enough sparse pages to be worth moving, and a buffer to retire. A root, a pinned object and a page that
   * stays all point to them, so the flip has something to hide in every slot. */
  struct node **sparse = gc_root(new_list(SMALL_NODES, 31));
  (*pinned)->side = (*in_a_full_page)->side = *sparse;
  bool will_be_of_kind = !cycle_in_progress() && kinds_next() == CYCLE_MINOR;
  uint64_t moved = gc_stats().moved_bytes;
  phase_before_flip = kind == CYCLE_FULL ? "Concurrent Offsets" : "Concurrent Copy";
  gc_listen(on_event, &work);
  cycle_await(cycle_request_kind(kind, "Test"));
  gc_listen(NULL, NULL);
  (*pinned)->side = (*in_a_full_page)->side = NULL;
  if (!will_be_of_kind || gc_stats().moved_bytes == moved)
    bellows_fail(BELLOWS_WRONG_RESULT, "no %s cycle moved the sparse pages", kind_names[kind]);
  return work;
}

static struct work small[CYCLE_KINDS];

static void compare(const char *what) {
  for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) {
    struct work work = measure(kind);
    tap_equal(work.mark_start, small[kind].mark_start, "a %s cycle's Mark Start takes no more with %s",
              kind_names[kind], what);
    tap_equal(work.relocate_start, small[kind].relocate_start, "nor does its Relocate Start");
  }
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
  in_a_full_page = gc_root(new_list(SMALL_NODES / 2, 0));
  gc_root(new_list(SMALL_NODES / 2, 0));
  pinned = gc_root(new_pinned_node(0));
  gc_global_root(NULL);
  for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) {
    struct work work = small[kind] = measure(kind);
    tap_ok(work.mark_start > 50 && work.relocate_start > 50,
           "a %s cycle's pauses take %lu and %lu instructions", kind_names[kind], work.mark_start,
           work.relocate_start);
  }

  gc_root(new_list(63 * (uint64_t)SMALL_NODES, 0));
  compare("64 times the heap");
  for (uint64_t i = 0; i < 100000; i++) gc_global_root(new_node(i));
  compare("100,000 global roots");
  mtx_init(&gate, mtx_plain);
  mtx_lock(&gate);
  for (int i = 0; i < 64; i++) thrd_create(&(thrd_t){0}, sleeper, NULL);
  while (asleep < 64) thrd_yield();
  compare("64 threads of 1,000 roots each");
  return tap_done();
}
