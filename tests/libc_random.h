/* Seeded draws for the tests of the C library and the option parser, the same in every build. */
#pragma once
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define PICK(state, array) ((array)[draw_below(state, COUNT_OF(array))])

/* Xorshift with a multiplied output; the state must not be 0. */
static inline uint64_t draw(uint64_t *state) {
  *state ^= *state >> 12;
  *state ^= *state << 25;
  *state ^= *state >> 27;
  return *state * 0x2545f4914f6cdd1d;
}

static inline unsigned draw_below(uint64_t *state, uint64_t limit) {
  return (unsigned)((draw(state) >> 16) % limit);
}

union double_bits {
  uint64_t bits;
  double value;
};
