/* Walking a stack by the call frame information in .eh_frame, so that no code needs frame pointers. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* DWARF's numbers for the registers. */
enum { RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, R8, R9, R10, R11, R12, R13, R14, R15, RIP, REGISTERS };

struct frame {
  uint64_t registers[REGISTERS];
  bool interrupted; /* RIP is the next instruction to run, not a return address */
};

/* An address inside the instruction that the frame is executing. */
static inline uintptr_t frame_pc(const struct frame *frame) {
  return frame->registers[RIP] - !frame->interrupted;
}

/* Turns a frame into its caller's, or a trap entry's into that of the code that trapped. False at the
 * outermost frame, and where the tables do not say. */
bool unwind_step(struct frame *frame);
