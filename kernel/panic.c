/* The two ways in which a run fails. */
#include "hardware.h"
#include "percpu.h"
#include "serial.h"
#include "symbols.h"
#include "unwind.h"
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/panic.h>
#include <kernel/thread.h>
#include <stdarg.h>
#include <stdio.h>

enum { MAX_LINES = 48, MAX_FRAMES = 1 << 20, REGISTERS_PER_LINE = 4 };

/* Only the CPU that has seized the console gets here, so one buffer does, and a nearly full stack
 * is spared. */
static void print_list(const char *format, va_list arguments) {
  static char text[2048];
  vsnprintf(text, sizeof text, format, arguments);
  serial_print(text);
}

static void __attribute__((format(printf, 1, 2))) print(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_list(format, arguments);
  va_end(arguments);
}

static void print_registers(const struct frame *frame) {
  static const char *const names[REGISTERS] = {"rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp", "r8",
                                               "r9",  "r10", "r11", "r12", "r13", "r14", "r15", "rip"};
  /* Across a call only these keep their values. */
  const unsigned preserved =
      1 << RBX | 1 << RBP | 1 << RSP | 1 << R12 | 1 << R13 | 1 << R14 | 1 << R15 | 1 << RIP;
  unsigned printed = 0;
  for (unsigned i = 0; i < REGISTERS; i++) {
    if (!frame->interrupted && !(preserved >> i & 1)) continue;
    bool ends_line = ++printed % REGISTERS_PER_LINE == 0 || i == RIP;
    print("  %-3s %016lx%s", names[i], frame->registers[i], ends_line ? "\n" : "");
  }
}

/* Prints from this frame outward; a run of frames at one address, as in a recursion, takes one line. */
static void print_frames(struct frame frame, bool until_trap) {
  bool more = true;
  for (unsigned lines = 0, depth = 0; more && lines < MAX_LINES && depth < MAX_FRAMES; lines++) {
    uintptr_t address = frame.registers[RIP];
    size_t symbol = symbol_index(frame_pc(&frame));
    print("  #%-2u 0x%08lx %s+0x%lx\n", depth, address, symbol_name_at(symbol),
          address - symbol_start_at(symbol));
    unsigned first = depth++;
    while ((more = unwind_step(&frame)) && frame.registers[RIP] == address && depth < MAX_FRAMES) depth++;
    if (depth > first + 1) print("      and %u more times\n", depth - first - 1);
    if (until_trap && frame.interrupted) return;
  }
  if (more) print("  ...\n");
}

static bool unwind_to_trap(struct frame *frame) {
  for (unsigned depth = 0; depth < MAX_FRAMES && !frame->interrupted; depth++)
    if (!unwind_step(frame)) return false;
  return frame->interrupted;
}

static void print_state(struct frame caller) {
  const struct cpu *cpu = this_cpu();
  struct frame trapped = caller;
  bool in_trap = (cpu->in_fault || cpu->in_interrupt) && unwind_to_trap(&trapped);
  print("on CPU %u, in thread %lu\n", cpu->index, thread_id());
  print_registers(in_trap ? &trapped : &caller);
  if (in_trap) {
    print("handler:\n");
    print_frames(caller, true);
  }
  print("backtrace:\n");
  print_frames(in_trap ? trapped : caller, false);
}

/* Inlined, so that the frame it describes is still there to be unwound. */
static inline __attribute__((always_inline)) void capture(struct frame *frame) {
  uint64_t *saved = frame->registers;
  __asm__ volatile("mov %%rbx, %0; mov %%rbp, %1; mov %%rsp, %2; mov %%r12, %3; mov %%r13, %4\n"
                   "mov %%r14, %5; mov %%r15, %6; lea 0(%%rip), %%rax; mov %%rax, %7"
                   : "=m"(saved[RBX]), "=m"(saved[RBP]), "=m"(saved[RSP]), "=m"(saved[R12]), "=m"(saved[R13]),
                     "=m"(saved[R14]), "=m"(saved[R15]), "=m"(saved[RIP])
                   :
                   : "rax");
}

void panic(const char *format, ...) {
  static unsigned attempts;
  serial_seize();
  if (attempts++) {
    if (attempts == 2) serial_print("the panic's report ends here: printing it faulted too\n");
    machine_exit(BELLOWS_PANIC);
  }
  serial_print("panic: ");
  va_list arguments;
  va_start(arguments, format);
  print_list(format, arguments);
  va_end(arguments);
  serial_print("\n");

  struct frame frame = {0};
  capture(&frame);
  unwind_step(&frame);
  print_state(frame);
  machine_exit(BELLOWS_PANIC);
}

void bellows_fail(enum bellows_status status, const char *format, ...) {
  /* What threads have printed of a line is still with the C library, which a trap may have interrupted. */
  if (thread_id() && !this_cpu()->in_fault && !this_cpu()->in_interrupt) bellows_end_line();
  serial_seize();
  serial_print("error: ");
  va_list arguments;
  va_start(arguments, format);
  print_list(format, arguments);
  va_end(arguments);
  serial_print("\n");
  machine_exit((int)status);
}
