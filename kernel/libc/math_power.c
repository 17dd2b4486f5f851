/* Powers, logarithms and the hyperbolic functions. */
#include "x87.h"
#include <math.h>
#include <stdbool.h>

#define LOG10_2 0.301029995663981195213738894724493027L

/* Nearer to 0 than this, adding or taking away 1 would lose digits. */
#define SMALL 0.25

static long double long_expm1(long double x) {
  return x > -SMALL && x < SMALL ? x87_exp2m1(x * X87_LOG2E) : x87_exp(x) - 1;
}

static long double long_log1p(long double x) {
  return x > -SMALL && x < SMALL ? x87_log2p1(X87_LN2, x) : x87_log(1 + x);
}

double exp(double x) { return (double)x87_exp(x); }
double exp2(double x) { return (double)x87_exp2(x, 0); }
double expm1(double x) { return (double)long_expm1(x); }
double log(double x) { return (double)x87_log(x); }
double log2(double x) { return (double)x87_log2(1, x); }
double log10(double x) { return (double)x87_log2(LOG10_2, x); }
double log1p(double x) { return (double)long_log1p(x); }

static double whole_power(long double base, int exponent) {
  long double result = 1;
  for (int rest = exponent < 0 ? -exponent : exponent; rest; rest /= 2) {
    if (rest % 2) result *= base;
    base *= base;
  }
  return (double)(exponent < 0 ? 1 / result : result);
}

/* For x of at least 0. */
static double positive_power(double x, double y) {
  if (x == 1) return 1;
  if (x == 0 || isinf(x) || isinf(y)) return (x > 1) == (y > 0) ? HUGE_VAL : 0;
  /* y times the exponent is exact in 64 bits, which leaves only the mantissa's small logarithm to
   * be rounded. */
  int exponent;
  double mantissa = frexp(x, &exponent);
  if (mantissa < M_SQRT1_2) mantissa *= 2, exponent--;
  return (double)x87_exp2((long double)y * exponent, x87_log2(y, mantissa));
}

double pow(double x, double y) {
  enum { BY_SQUARING = 64 };
  if (x == 1 || y == 0) return 1;
  if (isunordered(x, y)) return x + y;
  bool whole = trunc(y) == y, odd = whole && trunc(y / 2) != y / 2;
  if (whole && fabs(y) <= BY_SQUARING) return whole_power(x, (int)y);
  if (x < 0 && isfinite(x) && !whole) return NAN;
  double magnitude = positive_power(fabs(x), y);
  return odd ? copysign(magnitude, x) : magnitude;
}

double cbrt(double x) {
  if (x == 0 || !isfinite(x)) return x;
  long double root = x87_exp2(x87_log2(1, fabs(x)) / 3, 0);
  root -= (root - fabs(x) / (root * root)) / 3; /* one step of Newton's method */
  return copysign((double)root, x);
}

double hypot(double x, double y) {
  return isinf(x) || isinf(y) ? HUGE_VAL : (double)x87_sqrt((long double)x * x + (long double)y * y);
}

double sinh(double x) { return copysign((double)((long_expm1(fabs(x)) - long_expm1(-fabs(x))) / 2), x); }

double cosh(double x) {
  long double power = x87_exp(fabs(x));
  return (double)((power + 1 / power) / 2);
}

double tanh(double x) {
  long double less_one = long_expm1(-2 * fabs(x));
  return copysign((double)(less_one / (less_one + 2)), x);
}

double asinh(double x) {
  if (isinf(x)) return x;
  long double square = (long double)x * x;
  return copysign((double)long_log1p(fabs(x) + square / (1 + x87_sqrt(1 + square))), x);
}

double acosh(double x) {
  long double excess = x - 1.0L;
  return x < 1 ? NAN : (double)long_log1p(excess + x87_sqrt(excess * (excess + 2)));
}

double atanh(double x) { return copysign((double)(long_log1p(2.0L * fabs(x) / (1.0L - fabs(x))) / 2), x); }
