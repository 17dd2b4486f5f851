/* Reading floating point from text, correctly rounded: the text becomes an exact fraction of big integers,
 * whose quotient is rounded once, to even. */
#include "conversion.h"
#include "x87.h"
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 uint128;

enum {
  MAX_DIGITS = 11520,    /* more than a tie between two long doubles has; of the rest, only "not 0" matters */
  BEYOND_DECIMAL = 4960, /* 10 to this power overflows every type, and its inverse underflows */
  LIMBS = 608,           /* holds 10^MAX_DIGITS and 5^(MAX_DIGITS + BEYOND_DECIMAL) */
  QUOTIENT_BITS = 67,    /* a long double's 64, a rounding bit, and spares because the first may be 0 */
};

/* As <float.h> counts them. */
struct real_type {
  int bits, min_exponent, max_exponent;
};

struct big {
  size_t count;
  uint64_t limbs[LIMBS]; /* least significant first; the last is not 0 */
};

static void multiply_add(struct big *number, uint64_t factor, uint64_t carry) {
  for (size_t i = 0; i < number->count; i++) {
    uint128 product = (uint128)number->limbs[i] * factor + carry;
    number->limbs[i] = (uint64_t)product;
    carry = (uint64_t)(product >> 64);
  }
  if (carry) number->limbs[number->count++] = carry;
}

static void multiply_by_power(struct big *number, uint64_t base, long power) {
  while (power > 0) {
    uint64_t factor = 1;
    for (; power > 0 && factor < UINT64_MAX / 16; power--) factor *= base;
    multiply_add(number, factor, 0);
  }
}

static long bit_length(const struct big *number) {
  return (long)number->count * 64 - __builtin_clzl(number->limbs[number->count - 1]);
}

static bool less(const struct big *a, const struct big *b) {
  if (a->count != b->count) return a->count < b->count;
  for (size_t i = a->count; i--;)
    if (a->limbs[i] != b->limbs[i]) return a->limbs[i] < b->limbs[i];
  return false;
}

static void subtract(struct big *a, const struct big *b) {
  uint64_t borrow = 0;
  for (size_t i = 0; i < a->count; i++) {
    uint128 difference = (uint128)a->limbs[i] - (i < b->count ? b->limbs[i] : 0) - borrow;
    a->limbs[i] = (uint64_t)difference;
    borrow = (uint64_t)(difference >> 127);
  }
  while (a->count && !a->limbs[a->count - 1]) a->count--;
}

static long double out_of_range(long double result) {
  errno = ERANGE;
  return result;
}

/* Rounds dividend / divisor * 2^exponent to the type, and destroys both numbers. */
static long double divide(struct big *dividend, struct big *divisor, long exponent, struct real_type type) {
  long shift = bit_length(dividend) - bit_length(divisor);
  multiply_by_power(shift > 0 ? divisor : dividend, 2, labs(shift));
  exponent += shift - (QUOTIENT_BITS - 1);
  uint128 quotient = 0;
  for (int i = 0; i < QUOTIENT_BITS; i++) {
    bool fits = !less(dividend, divisor);
    if (fits) subtract(dividend, divisor);
    quotient = quotient << 1 | fits;
    multiply_add(dividend, 2, 0);
  }
  quotient |= dividend->count != 0;

  long length = QUOTIENT_BITS - 1 + (long)(quotient >> (QUOTIENT_BITS - 1)), top = exponent + length;
  bool subnormal = top < type.min_exponent;
  long dropped = (subnormal ? type.min_exponent : top) - type.bits - exponent;
  if (dropped > length) return out_of_range(0);
  uint128 half = (uint128)1 << (dropped - 1);
  uint128 rounded = (quotient + half - 1 + (quotient >> dropped & 1)) >> dropped;
  if (top + (long)(rounded >> type.bits) > type.max_exponent) return out_of_range(HUGE_VALL);
  long double mantissa = rounded >> 64 ? 0x1p64L : (uint64_t)rounded;
  long double result = x87_scale(mantissa, exponent + dropped);
  return subnormal && rounded << dropped != quotient ? out_of_range(result) : result;
}

/* Reads digits with an optional point. Their value is *digits * base^(result), and *count of them
 * are kept. */
static long read_digits(const char **text, int base, struct big *digits, long *count) {
  long limit = base == 10 ? MAX_DIGITS : QUOTIENT_BITS / 4 + 2, scale = 0;
  bool after_point = false, cut = false;
  digits->count = 0;
  for (*count = 0;; ++*text) {
    int digit = digit_value(**text);
    if (**text == '.' && !after_point) {
      after_point = true;
    } else if (digit >= base) {
      break;
    } else if (*count < limit) {
      multiply_add(digits, (uint64_t)base, (uint64_t)digit);
      *count += digits->count != 0;
      scale -= after_point;
    } else {
      cut |= digit != 0;
      scale += !after_point;
    }
  }
  if (cut) multiply_add(digits, (uint64_t)base, 1);
  *count += cut;
  return scale - cut;
}

static long read_exponent(const char **text, char letter) {
  if (tolower(**text) != letter) return 0;
  const char *at = *text + 1;
  bool negative = *at == '-';
  at += *at == '-' || *at == '+';
  if (!isdigit(*at)) return 0;
  long exponent = read_count(&at);
  *text = at;
  return negative ? -exponent : exponent;
}

static long double read_finite(const char **text, int base, struct real_type type) {
  struct big dividend, divisor;
  long count, scale = read_digits(text, base, &dividend, &count);
  long exponent = base == 10 ? scale + read_exponent(text, 'e') : 4 * scale + read_exponent(text, 'p');
  if (!count) return 0;
  divisor.count = divisor.limbs[0] = 1;
  if (base == 16) return divide(&dividend, &divisor, exponent, type);

  /* The common case: both operands are exact doubles, so one operation rounds correctly. */
  enum { EXACT_POWERS_OF_TEN = 22 };
  if (type.bits == DBL_MANT_DIG && count <= DBL_DIG && labs(exponent) <= EXACT_POWERS_OF_TEN) {
    double power = 1, digits = (double)dividend.limbs[0];
    for (long i = labs(exponent); i; i--) power *= 10;
    return exponent < 0 ? digits / power : digits * power;
  }
  if (labs(count + exponent) > BEYOND_DECIMAL) return out_of_range(count + exponent > 0 ? HUGE_VALL : 0);
  multiply_by_power(exponent < 0 ? &divisor : &dividend, 5, labs(exponent));
  return divide(&dividend, &divisor, exponent, type);
}

static bool skip_word(const char **text, const char *word) {
  size_t length = strlen(word);
  if (strncasecmp(*text, word, length) != 0) return false;
  *text += length;
  return true;
}

static void skip_nan_tag(const char **text) {
  const char *at = *text;
  if (*at++ != '(') return;
  while (isalnum(*at) || *at == '_') at++;
  if (*at == ')') *text = at + 1;
}

static bool starts_number(const char *text, int base) { return digit_value(text[*text == '.']) < base; }

/* The result is exact in the type. */
static long double read_real(const char *text, char **end, struct real_type type) {
  if (end) *end = (char *)text;
  while (isspace(*text)) text++;
  bool negative = *text == '-';
  text += *text == '-' || *text == '+';

  long double result;
  if (text[0] == '0' && tolower(text[1]) == 'x' && starts_number(text + 2, 16)) {
    text += 2;
    result = read_finite(&text, 16, type);
  } else if (starts_number(text, 10)) {
    result = read_finite(&text, 10, type);
  } else if (skip_word(&text, "infinity") || skip_word(&text, "inf")) {
    result = HUGE_VALL;
  } else if (skip_word(&text, "nan")) {
    skip_nan_tag(&text);
    result = NAN;
  } else {
    return 0;
  }
  if (end) *end = (char *)text;
  return negative ? -result : result;
}

float strtof(const char *restrict text, char **restrict end) {
  return (float)read_real(text, end, (struct real_type){FLT_MANT_DIG, FLT_MIN_EXP, FLT_MAX_EXP});
}

double strtod(const char *restrict text, char **restrict end) {
  return (double)read_real(text, end, (struct real_type){DBL_MANT_DIG, DBL_MIN_EXP, DBL_MAX_EXP});
}

long double strtold(const char *restrict text, char **restrict end) {
  return read_real(text, end, (struct real_type){LDBL_MANT_DIG, LDBL_MIN_EXP, LDBL_MAX_EXP});
}

double atof(const char *text) { return strtod(text, NULL); }
