/* Extended precision. Its eleven extra bits and wider exponent let a plain formula give a double result that
 * is good to the last place. */
#pragma once
#include <stdint.h>

enum { X87_BIAS = 16383 };

union x87_bits {
  long double value;
  struct {
    uint64_t mantissa;
    unsigned exponent : 15, negative : 1;
  };
};

#define X87_PI 3.14159265358979323846264338327950288L
#define X87_LN2 0.693147180559945309417232121458176568L
#define X87_LOG2E 1.44269504088896340735992468100189214L

static inline long double x87_sqrt(long double x) {
  __asm__("fsqrt" : "+t"(x));
  return x;
}

static inline long double x87_rint(long double x) {
  __asm__("frndint" : "+t"(x));
  return x;
}

/* x * 2^exponent, for a whole exponent. */
static inline long double x87_scale(long double x, long double exponent) {
  __asm__("fscale" : "+t"(x) : "u"(exponent));
  return x;
}

/* 2^x - 1, for x from -1 to 1. */
static inline long double x87_exp2m1(long double x) {
  __asm__("f2xm1" : "+t"(x));
  return x;
}

/* factor * log2(x) */
static inline long double x87_log2(long double factor, long double x) {
  __asm__("fyl2x" : "+t"(x) : "u"(factor) : "st(1)");
  return x;
}

/* factor * log2(1 + x), for x within 0.29 of 0. */
static inline long double x87_log2p1(long double factor, long double x) {
  __asm__("fyl2xp1" : "+t"(x) : "u"(factor) : "st(1)");
  return x;
}

static inline long double x87_atan2(long double y, long double x) {
  __asm__("fpatan" : "+t"(x) : "u"(y) : "st(1)");
  return x;
}

/* 2^(large + small), without the rounding error of that sum. */
static inline long double x87_exp2(long double large, long double small) {
  enum { BEYOND_DOUBLE = 4096 };
  long double whole = x87_rint(large + small);
  if (whole > BEYOND_DOUBLE) return __builtin_infl();
  if (whole < -BEYOND_DOUBLE) return 0;
  return x87_scale(x87_exp2m1(large - whole + small) + 1, whole);
}

static inline long double x87_exp(long double x) {
  /* The high part has 11 bits, so its product with a double is exact. */
  const long double log2e_high = 1477.0L / 1024, log2e_low = 3.12228388963407359924681001892137427e-4L;
  return x87_exp2(x * log2e_high, x * log2e_low);
}

static inline long double x87_log(long double x) { return x87_log2(X87_LN2, x); }
