/* The instructions of the machine. It has an accumulator and a stack, and a frame is
 *   arguments | caller's closure | caller's position | variables of let, and operands
 * A closure holds copies of the variables that it uses; one that is assigned lives in a box. */
#pragma once
#include "value.h"

enum { LINK_SLOTS = 2 };

/* n is the operand. "+ x" is a constant in the next word. */
enum opcode {
  OP_CONSTANT,      /* + datum */
  OP_LOCAL,         /* slot n of the frame */
  OP_CAPTURED,      /* slot n of the closure */
  OP_LOCAL_BOX,     /* + name: the content of the box in that slot */
  OP_CAPTURED_BOX,  /* + name */
  OP_GLOBAL,        /* + symbol */
  OP_SET_LOCAL_BOX, /* from the accumulator, as are the next three */
  OP_SET_CAPTURED_BOX,
  OP_SET_GLOBAL, /* + symbol */
  OP_DEFINE,     /* + symbol */
  OP_BOX,        /* puts slot n in a box */
  OP_PUSH_EMPTY_BOX,
  OP_DROP,    /* pops n */
  OP_CLOSURE, /* + code: pops the n values that it captures */
  OP_JUMP,    /* to word n */
  OP_JUMP_IF_FALSE,
  OP_CALL, /* the accumulator, with n arguments on the stack */
  OP_TAIL_CALL,
  OP_CALL_GLOBAL,      /* + symbol */
  OP_TAIL_CALL_GLOBAL, /* + symbol */
  OP_RETURN,
  OP_HALT,

  /* + symbol: the usual case of a primitive with n arguments, the last in the accumulator. Any other case,
   * and every case once the symbol has been redefined, is an ordinary call. */
  OP_CAR,
  OP_CDR,
  OP_CADR,
  OP_NOT,
  OP_IS_NULL,
  OP_IS_PAIR,
  OP_IS_ZERO,
  OP_CONS,
  OP_EQ,
  OP_VECTOR_REF,
  OP_ADD,
  OP_SUBTRACT,
  OP_EQUAL,
  OP_LESS,
  OP_GREATER,
};

/* An instruction is a tagged integer, so it can share an array with constants. From bit 0 up: the tag,
 * whether to push the accumulator first, the opcode, the operand, and the line of the program. */
enum { PUSH_FIRST = 2, OPCODE_SHIFT = 2, OPERAND_SHIFT = 8, LINE_SHIFT = 32, MAX_OPERAND = (1 << 24) - 1 };

static inline uint64_t instruction(enum opcode opcode, size_t operand, uint32_t line) {
  return 1 | (uint64_t)opcode << OPCODE_SHIFT | operand << OPERAND_SHIFT | (uint64_t)line << LINE_SHIFT;
}
static inline enum opcode opcode_of(uint64_t word) { return (enum opcode)((uint8_t)word >> OPCODE_SHIFT); }
static inline uint32_t operand_of(uint64_t word) { return (uint32_t)word >> OPERAND_SHIFT; }
static inline uint32_t line_of(uint64_t word) { return (uint32_t)(word >> LINE_SHIFT); }
