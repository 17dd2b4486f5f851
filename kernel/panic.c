/* The two ways in which a run fails. */
#include "ending.h"
#include "percpu.h"
#include "symbols.h"
#include "unwind.h"
#include <bellows/system.h>
#include <kernel/panic.h>
#include <kernel/thread.h>
#include <stdarg.h>

enum { MAX_LINES = 48, MAX_FRAMES = 1 << 20, REGISTERS_PER_LINE = 4 };

static void explain_registers(const struct frame *frame) {
  static const char *const names[REGISTERS] = {"rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp", "r8",
                                               "r9",  "r10", "r11", "r12", "r13", "r14", "r15", "rip"};
  /* Across a call only these keep their values. */
  const unsigned preserved =
      1 << RBX | 1 << RBP | 1 << RSP | 1 << R12 | 1 << R13 | 1 << R14 | 1 << R15 | 1 << RIP;
  unsigned printed = 0;
  for (unsigned i = 0; i < REGISTERS; i++) {
    if (!frame->interrupted && !(preserved >> i & 1)) continue;
    bool ends_line = ++printed % REGISTERS_PER_LINE == 0 || i == RIP;
    ending_explain("  %-3s %016lx%s", names[i], frame->registers[i], ends_line ? "\n" : "");
  }
}

/* From this frame outward; a run of frames at one address, as in a recursion, takes one line. */
static void explain_frames(struct frame frame, bool until_trap) {
  bool more = true;
  for (unsigned lines = 0, depth = 0; more && lines < MAX_LINES && depth < MAX_FRAMES; lines++) {
    uintptr_t address = frame.registers[RIP];
    size_t symbol = symbol_index(frame_pc(&frame));
    ending_explain("  #%-2u 0x%08lx %s+0x%lx\n", depth, address, symbol_name_at(symbol),
                   address - symbol_start_at(symbol));
    unsigned first = depth++;
    while ((more = unwind_step(&frame)) && frame.registers[RIP] == address && depth < MAX_FRAMES) depth++;
    if (depth > first + 1) ending_explain("      and %u more times\n", depth - first - 1);
    if (until_trap && frame.interrupted) return;
  }
  if (more) ending_explain("  ...\n");
}

static bool unwind_to_trap(struct frame *frame) {
  for (unsigned depth = 0; depth < MAX_FRAMES && !frame->interrupted; depth++)
    if (!unwind_step(frame)) return false;
  return frame->interrupted;
}

static void explain_state(struct frame caller) {
  const struct cpu *cpu = this_cpu();
  struct frame trapped = caller;
  bool in_trap = (cpu->in_fault || cpu->in_interrupt) && unwind_to_trap(&trapped);
  ending_explain("on CPU %u, in thread %lu\n", cpu->index, thread_id());
  explain_registers(in_trap ? &trapped : &caller);
  if (in_trap) {
    ending_explain("handler:\n");
    explain_frames(caller, true);
  }
  ending_explain("backtrace:\n");
  explain_frames(in_trap ? trapped : caller, false);
}

void panic(const char *format, ...) {
  static unsigned attempts;
  ending_begin();
  if (attempts++) {
    if (attempts == 2) ending_explain("the panic's report ends here: printing it faulted too\n");
    ending_finish(BELLOWS_PANIC);
  }
  ending_explain("panic: ");
  va_list arguments;
  va_start(arguments, format);
  ending_explain_list(format, arguments);
  va_end(arguments);
  ending_explain("\n");

  struct frame frame = {0};
  frame_capture(&frame);
  unwind_step(&frame);
  explain_state(frame);
  ending_finish(BELLOWS_PANIC);
}

void bellows_fail(enum bellows_status status, const char *format, ...) {
  ending_begin();
  ending_explain("error: ");
  va_list arguments;
  va_start(arguments, format);
  ending_explain_list(format, arguments);
  va_end(arguments);
  ending_explain("\n");
  ending_finish((int)status);
}
