/* What the tests of scanned roots share. A pointer that must not count as a root is kept in disguise, and is
 * handled only in functions whose frames are then wiped. */
#pragma once
#define BELLOWS_SCANNED_ROOTS
#include "gc_generations.h"
#include <kernel/thread.h>
#include <stdlib.h>

#define APART __attribute__((noinline, noclone))

static inline uintptr_t disguised(const void *pointer) {
  uintptr_t bits = ~(uintptr_t)pointer;
  __asm__ volatile("" : "+r"(bits));
  return bits;
}

static inline void *revealed(uintptr_t bits) {
  __asm__ volatile("" : "+r"(bits));
  return (void *)~bits;
}

/* Overwrites what calls that have returned left on the stack, and in the registers that they need not keep.
 */
static APART __attribute__((unused, zero_call_used_regs("all"))) void wipe(void) {
  volatile uintptr_t below[2048];
  for (size_t i = 0; i < sizeof below / sizeof *below; i++) below[i] = 0;
}

static inline uint64_t draw_from(uint64_t *state, uint64_t bound) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no bound is 0 */
  return (*state >> 24) % bound;
}

static inline size_t page_number(const void *address) {
  return space_page_index(&moving, (uintptr_t)address);
}
