/* Runs whose output or end is the point. The first argument picks one. */
#include "kernel_support.h"
#include <kernel/console.h>
#include <mm/fault.h>
#include <mm/pages.h>

#define FRAME __attribute__((noipa)) static
#define SCRATCH ((volatile char *)SLOT_ADDRESS(SLOT_SCRATCH))

static volatile int sink, zero;
static char *volatile nowhere;

FRAME void innermost(const volatile char *local) { panic("the answer is %d", *local); }

/* gcc describes this frame with expressions. */
FRAME void realigned(size_t size) {
  _Alignas(128) volatile char aligned[128] = {42};
  volatile char *volatile extra = __builtin_alloca(size);
  *extra = 0;
  innermost(aligned);
  sink++;
}

FRAME void call_panic(void) {
  realigned(100);
  sink++;
}

FRAME int recurse(int depth) {
  volatile int local = depth;
  return zero < 0 ? 0 : recurse(depth + 1) + local;
}

FRAME void overflow(void) { sink = recurse(0); }
FRAME void overflow_entry(void *unused) { sink = recurse(unused != NULL); }

FRAME void overflow_thread(void) {
  start_thread(overflow_entry, 0);
  sleep_until(NO_DEADLINE);
}

FRAME void write_null(void) {
  __asm__ volatile("mov $0x1234, %%r13; movb $0, (%0)" : : "r"(nowhere) : "r13");
}
FRAME void write_text(void) { *(volatile char *)(uintptr_t)write_null = 0; }
FRAME void write_input(void) { *(volatile unsigned char *)(uintptr_t)bellows_input().bytes = 0; }
FRAME void divide(void) { sink = sink / zero; }
FRAME void invalid(void) { __builtin_trap(); }

FRAME void run_data(void) {
  static unsigned char return_instruction[] = {0xc3};
  ((void (*)(void))(uintptr_t)return_instruction)();
  sink++;
}

FRAME bool faulting_handler(const struct fault *fault) { return *nowhere == fault->write; }
FRAME bool panicking_handler(const struct fault *fault) { panic("refused %#lx", fault->address); }

FRAME void nested_fault(void) {
  fault_register(SLOT_SCRATCH, 1, faulting_handler);
  *SCRATCH = 1;
}

FRAME void panic_in_trap(void) {
  fault_register(SLOT_SCRATCH, 1, panicking_handler);
  *SCRATCH = 1;
}

FRAME void panic_everywhere(void) { on_every_cpu(call_panic); }

static void write_lines(void) {
  char line[65];
  memset(line, 'a' + (int)cpu_index(), sizeof line);
  line[sizeof line - 1] = '\n';
  for (unsigned i = 0; i < 50; i++) console_write(line, sizeof line);
}

FRAME void lines(void) { on_every_cpu(write_lines); }

/* The other threads also leave a line unfinished, for the main thread's exit to find. */
static void write_own_line(void) {
  fputs(thread_id() == 1 ? "from main\n" : "from another\nfrom another, unfinished", stdout);
}

FRAME void reserve(void) {
  console_write("unfinished", 10);
  console_reserve();
  on_every_cpu(write_own_line);
  printf("held back");
  bellows_fail(BELLOWS_WRONG_RESULT, "the end");
}

FRAME void echo(void) {
  char line[64];
  size_t size = 0;
  while (size < sizeof line && !memchr(line, '\n', size))
    size += console_read(line + size, sizeof line - size);
  /* The runner's mark for the end of input may have come with the line. */
  const char *end = memchr(line, '\n', size);
  printf("read: %.*s\n", end ? (int)(end - line) : 0, line);
}

FRAME void burn(void) {
  for (uint64_t until_ns = bellows_clock_ns() + 100 * MILLISECOND; bellows_clock_ns() < until_ns;)
    for (unsigned i = 0; i < 100000; i++) sink++;
}

FRAME bool burning_handler(const struct fault *fault) {
  burn();
  return pages_populate(page_of(fault->address), 1, &kernel_frames);
}

FRAME void burn_in_trap(void) {
  fault_register(SLOT_SCRATCH, 1, burning_handler);
  *SCRATCH = 1;
}

#define ENDING(function)                                                                                     \
  { #function, function }
static const struct {
  const char *name;
  void (*run)(void);
} endings[] = {ENDING(call_panic),  ENDING(overflow),     ENDING(overflow_thread), ENDING(write_null),
               ENDING(write_text),  ENDING(write_input),  ENDING(divide),          ENDING(invalid),
               ENDING(run_data),    ENDING(nested_fault), ENDING(panic_in_trap),   ENDING(panic_everywhere),
               ENDING(lines),       ENDING(echo),         ENDING(reserve),         ENDING(burn),
               ENDING(burn_in_trap)};

int main(int argc, char **argv) {
  for (size_t i = 0; argc == 2 && i < sizeof endings / sizeof *endings; i++) {
    if (strcmp(argv[1], endings[i].name) != 0) continue;
    endings[i].run();
    return 0;
  }
  bellows_fail(BELLOWS_BAD_INPUT, "name one ending");
}
