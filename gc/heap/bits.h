/* Searching and editing a bitmap that no other CPU is writing. */
#pragma once
#include "object.h"

ALWAYS_INLINE bool bits_test(const uint64_t *bits, size_t index) {
  return bits[index / 64] >> index % 64 & 1;
}

ALWAYS_INLINE size_t bits_search(const uint64_t *bits, size_t first, size_t end, uint64_t flip) {
  if (first >= end) return end;
  size_t word = first / 64;
  uint64_t found = (bits[word] ^ flip) >> first % 64 << first % 64;
  while (!found) {
    if (++word * 64 >= end) return end;
    found = bits[word] ^ flip;
  }
  return min_size(word * 64 + lowest_bit(found), end);
}

/* The first such bit in [first, end), or else `end`. */
ALWAYS_INLINE size_t bits_next_set(const uint64_t *bits, size_t first, size_t end) {
  return bits_search(bits, first, end, 0);
}
ALWAYS_INLINE size_t bits_next_clear(const uint64_t *bits, size_t first, size_t end) {
  return bits_search(bits, first, end, UINT64_MAX);
}

ALWAYS_INLINE void bits_assign(uint64_t *bits, size_t first, size_t end, bool value) {
  for (; first < end; first = (first | 63) + 1) {
    uint64_t mask = low_bits(end - first) << first % 64;
    bits[first / 64] = value ? bits[first / 64] | mask : bits[first / 64] & ~mask;
  }
}

ALWAYS_INLINE size_t bits_search_back(const uint64_t *bits, size_t end, uint64_t flip) {
  size_t word = (end - 1) / 64;
  uint64_t found = (bits[word] ^ flip) & low_bits(end - word * 64);
  while (!found) found = bits[--word] ^ flip;
  return word * 64 + 63 - (size_t)__builtin_clzll(found);
}

/* The last such bit below `end`. There must be one. */
ALWAYS_INLINE size_t bits_last_set(const uint64_t *bits, size_t end) {
  return bits_search_back(bits, end, 0);
}
ALWAYS_INLINE size_t bits_last_clear(const uint64_t *bits, size_t end) {
  return bits_search_back(bits, end, UINT64_MAX);
}
