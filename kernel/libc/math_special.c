/* The error and gamma functions. */
#include "x87.h"
#include <math.h>

/* Below this the series of erf is used, and above it the continued fraction of erfc. */
#define ERF_CROSSOVER 1.5

static long double gaussian(long double x) { return x87_exp(-x * x) / x87_sqrt(X87_PI); }

static long double erf_series(long double x) {
  long double sum = x, term = x;
  for (int n = 3; term > sum * 0x1p-64L; n += 2) {
    term *= 2 * x * x / n;
    sum += term;
  }
  return 2 * gaussian(x) * sum;
}

static long double erfc_fraction(long double x) {
  enum { DEPTH = 140 };
  long double tail = x;
  for (int n = DEPTH; n > 0; n--) tail = x + n / (2 * tail);
  return gaussian(x) / tail;
}

static long double long_erf(double x) {
  long double magnitude = fabs(x) < ERF_CROSSOVER ? erf_series(fabs(x)) : 1 - erfc_fraction(fabs(x));
  return signbit(x) ? -magnitude : magnitude;
}

double erf(double x) { return (double)long_erf(x); }
double erfc(double x) { return (double)(x < ERF_CROSSOVER ? 1 - long_erf(x) : erfc_fraction(x)); }

/* For a positive x: Stirling's series, after stepping up to where that is accurate. */
static long double log_gamma(long double x) {
  enum { ACCURATE_FROM = 16 };
  /* B(2n) / (2n (2n - 1)) for Bernoulli numbers B, last first. */
  static const long double terms[] = {1.0L / 156,  -691.0L / 360360, 1.0L / 1188, -1.0L / 1680,
                                      1.0L / 1260, -1.0L / 360,      1.0L / 12};
  long double product = 1, sum = 0;
  while (x < ACCURATE_FROM) product *= x++;
  for (unsigned i = 0; i < sizeof terms / sizeof *terms; i++) sum = sum / (x * x) + terms[i];
  return (x - 0.5L) * x87_log(x) - x + sum / x + x87_log(x87_sqrt(2 * X87_PI) / product);
}

/* For a negative x, |gamma(x)| is this over gamma(1 - x). */
static long double reflection(double x) {
  long double angle = X87_PI * fabs(x - rint(x));
  /* A tiny angle is its own sine, and as a double might be subnormal. */
  return X87_PI / (angle < 0x1p-32 ? angle : sin((double)angle));
}

double lgamma(double x) {
  if (isinf(x) || (x <= 0 && x == trunc(x))) return HUGE_VAL;
  if (x == 1 || x == 2) return 0;
  return (double)(x < 0 ? x87_log(reflection(x)) - log_gamma(1.0L - x) : log_gamma(x));
}

double tgamma(double x) {
  enum { OVERFLOWS_FROM = 172 };
  if (x == 0) return 1 / x;
  if (x >= OVERFLOWS_FROM) return HUGE_VAL;
  if (x == trunc(x)) {
    if (x < 0) return NAN;
    long double factorial = 1;
    for (int n = 2; n < x; n++) factorial *= n;
    return (double)factorial;
  }
  if (x > 0) return (double)x87_exp(log_gamma(x));
  double magnitude = (double)(reflection(x) / x87_exp(log_gamma(1.0L - x)));
  return fmod(floor(x), 2) == 0 ? magnitude : -magnitude;
}
