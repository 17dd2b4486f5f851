/* What the formats of printf and scanf have in common. */
#pragma once
#include <ctype.h>
#include <limits.h>
#include <stdint.h>

/* The size of an integer argument in bytes; for floating point, LONG is `l` and LONG_DOUBLE is `L`. */
enum length { CHAR = 1, SHORT = 2, PLAIN = 4, LONG = 8, LONG_DOUBLE = 16 };

static inline enum length read_length(const char **format) {
  switch (*(*format)++) {
  case 'h': return **format == 'h' ? (++*format, CHAR) : SHORT;
  case 'l': *format += **format == 'l'; return LONG;
  case 'j':
  case 't':
  case 'z': return LONG;
  case 'L': return LONG_DOUBLE;
  default: --*format; return PLAIN;
  }
}

/* Reads any digits; saturates at INT_MAX. */
static inline int read_count(const char **format) {
  long count = 0;
  for (; isdigit(**format); ++*format) {
    count = count * 10 + (**format - '0');
    if (count > INT_MAX) count = INT_MAX;
  }
  return (int)count;
}

static inline void store_integer(void *to, enum length length, uint64_t value) {
  switch (length) {
  case CHAR: *(uint8_t *)to = (uint8_t)value; break;
  case SHORT: *(uint16_t *)to = (uint16_t)value; break;
  case PLAIN: *(uint32_t *)to = (uint32_t)value; break;
  default: *(uint64_t *)to = value;
  }
}

/* The value of a digit in any base up to 36, or 36. */
static inline int digit_value(int c) {
  return isdigit(c) ? c - '0' : isalpha(c) ? tolower(c) - 'a' + 10 : 36;
}
