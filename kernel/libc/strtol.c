/* Reading integers from text. */
#include "conversion.h"
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>

struct integer {
  uint64_t magnitude;
  bool negative, overflowed;
};

static struct integer read_integer(const char *text, char **end, int base) {
  struct integer result = {0};
  if (end) *end = (char *)text;
  if (base < 0 || base == 1 || base > 36) {
    errno = EINVAL;
    return result;
  }
  while (isspace(*text)) text++;
  if (*text == '-' || *text == '+') result.negative = *text++ == '-';
  if ((base == 0 || base == 16) && text[0] == '0' && tolower(text[1]) == 'x' && isxdigit(text[2])) {
    base = 16;
    text += 2;
  }
  if (base == 0) base = *text == '0' ? 8 : 10;

  const char *digits = text;
  for (; digit_value(*text) < base; text++)
    result.overflowed |= __builtin_mul_overflow(result.magnitude, base, &result.magnitude) ||
                         __builtin_add_overflow(result.magnitude, digit_value(*text), &result.magnitude);
  if (end && text > digits) *end = (char *)text;
  return result;
}

unsigned long strtoul(const char *restrict text, char **restrict end, int base) {
  struct integer value = read_integer(text, end, base);
  if (!value.overflowed) return value.negative ? -value.magnitude : value.magnitude;
  errno = ERANGE;
  return ULONG_MAX;
}

long strtol(const char *restrict text, char **restrict end, int base) {
  struct integer value = read_integer(text, end, base);
  if (!value.overflowed && value.magnitude <= (uint64_t)LONG_MAX + value.negative)
    return (long)(value.negative ? -value.magnitude : value.magnitude);
  errno = ERANGE;
  return value.negative ? LONG_MIN : LONG_MAX;
}

long long strtoll(const char *restrict text, char **restrict end, int base) {
  return strtol(text, end, base);
}
intmax_t strtoimax(const char *restrict text, char **restrict end, int base) {
  return strtol(text, end, base);
}
unsigned long long strtoull(const char *restrict text, char **restrict end, int base) {
  return strtoul(text, end, base);
}
uintmax_t strtoumax(const char *restrict text, char **restrict end, int base) {
  return strtoul(text, end, base);
}

int atoi(const char *text) { return (int)strtol(text, NULL, 10); }
long atol(const char *text) { return strtol(text, NULL, 10); }
long long atoll(const char *text) { return strtol(text, NULL, 10); }
