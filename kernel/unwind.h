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

/* The calling function's frame. Inlined, so that it is still there to be unwound. */
static inline __attribute__((always_inline)) void frame_capture(struct frame *frame) {
  uint64_t *saved = frame->registers;
  __asm__ volatile("mov %%rbx, %0; mov %%rbp, %1; mov %%rsp, %2; mov %%r12, %3; mov %%r13, %4\n"
                   "mov %%r14, %5; mov %%r15, %6; lea 0(%%rip), %%rax; mov %%rax, %7"
                   : "=m"(saved[RBX]), "=m"(saved[RBP]), "=m"(saved[RSP]), "=m"(saved[R12]), "=m"(saved[R13]),
                     "=m"(saved[R14]), "=m"(saved[R15]), "=m"(saved[RIP])
                   :
                   : "rax");
}

/* Turns a frame into its caller's, or a trap entry's into that of the code that trapped. False at the
 * outermost frame, where the tables do not say, and where the stack cannot be read. */
bool unwind_step(struct frame *frame);
