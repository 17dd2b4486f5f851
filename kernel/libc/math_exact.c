/* The functions of <math.h> whose results are exact or rounded once. */
#include "x87.h"
#include <math.h>
#include <stdbool.h>

typedef unsigned __int128 uint128;

/* From here up, every double is whole. */
#define ALL_WHOLE 0x1p52

double fabs(double x) { return __builtin_fabs(x); }
double copysign(double x, double y) { return __builtin_copysign(x, y); }

double sqrt(double x) {
  __asm__("sqrtsd %0, %0" : "+x"(x));
  return x;
}

double nan(const char *tag) {
  (void)tag;
  return NAN;
}

double trunc(double x) { return fabs(x) < ALL_WHOLE ? copysign((double)(long)x, x) : x; }
double floor(double x) { return trunc(x) > x ? trunc(x) - 1 : trunc(x); }
double ceil(double x) { return trunc(x) < x ? trunc(x) + 1 : trunc(x); }
double round(double x) { return fabs(x - trunc(x)) >= 0.5 ? trunc(x) + copysign(1, x) : trunc(x); }
double rint(double x) { return fabs(x) < ALL_WHOLE ? copysign(fabs(x) + ALL_WHOLE - ALL_WHOLE, x) : x; }
double nearbyint(double x) { return rint(x); }
long lround(double x) { return (long)round(x); }
long lrint(double x) { return (long)rint(x); }
long long llround(double x) { return lround(x); }
long long llrint(double x) { return lrint(x); }

double modf(double x, double *whole) {
  *whole = trunc(x);
  return copysign(isinf(x) ? 0 : x - *whole, x);
}

double fmin(double x, double y) { return isnan(y) || x < y ? x : y; }
double fmax(double x, double y) { return isnan(y) || x > y ? x : y; }
double fdim(double x, double y) { return x <= y ? 0 : x - y; }

/* One fprem reduces the exponent by at most 63, and says in the status word whether more is due. */
enum { X87_INCOMPLETE = 1 << 10 };

double fmod(double x, double y) {
  long double rest = x;
  uint16_t status;
  // NOLINTNEXTLINE(bugprone-infinite-loop): the assembly sets the status
  do __asm__("fprem; fnstsw %1" : "+t"(rest), "=a"(status) : "u"((long double)y));
  while (status & X87_INCOMPLETE);
  return (double)rest;
}

double remainder(double x, double y) {
  long double rest = x;
  uint16_t status;
  // NOLINTNEXTLINE(bugprone-infinite-loop): the assembly sets the status
  do __asm__("fprem1; fnstsw %1" : "+t"(rest), "=a"(status) : "u"((long double)y));
  while (status & X87_INCOMPLETE);
  return (double)rest;
}

static bool ordinary(double x) { return isfinite(x) && x != 0; }

double frexp(double x, int *exponent) {
  *exponent = 0;
  if (!ordinary(x)) return x;
  union x87_bits bits = {x};
  *exponent = bits.exponent - (X87_BIAS - 1);
  bits.exponent = X87_BIAS - 1;
  return (double)bits.value;
}

double ldexp(double x, int exponent) { return (double)x87_scale(x, exponent); }
double scalbn(double x, int exponent) { return ldexp(x, exponent); }

int ilogb(double x) {
  if (!ordinary(x)) return isinf(x) ? __INT_MAX__ : FP_ILOGB0;
  return (union x87_bits){x}.exponent - X87_BIAS;
}

double logb(double x) { return ordinary(x) ? ilogb(x) : x == 0 ? -HUGE_VAL : fabs(x); }

double nextafter(double x, double y) {
  if (isunordered(x, y)) return x + y;
  if (x == y) return y;
  if (x == 0) return copysign(__DBL_DENORM_MIN__, y);
  union {
    double value;
    int64_t bits;
  } next = {x};
  next.bits += (x < y) == (x > 0) ? 1 : -1;
  return next.value;
}

/* magnitude * 2^exponent */
struct term {
  uint128 magnitude;
  int exponent;
  bool negative;
};

/* The 53 bits of an ordinary double, with the first at bit 62. */
static struct term split(double x) {
  union x87_bits bits = {x};
  return (struct term){bits.mantissa >> 1, bits.exponent - X87_BIAS - 62, bits.negative};
}

/* Sets the last bit if any that it drops is set, so that a later, coarser rounding is still correct. */
static struct term shift_right(struct term term, int count) {
  uint128 kept = count < 128 ? term.magnitude >> count : 0;
  bool inexact = count >= 128 || kept << count != term.magnitude;
  return (struct term){kept | inexact, term.exponent + count, term.negative};
}

double fma(double x, double y, double z) {
  if (!ordinary(x) || !ordinary(y) || !isfinite(z)) return (double)((long double)x * y + z);
  if (z == 0) return x * y;
  struct term a = split(x), b = split(y), c = split(z);
  struct term product = {a.magnitude * b.magnitude, a.exponent + b.exponent, a.negative != b.negative};
  struct term addend = {c.magnitude << 62, c.exponent - 62, c.negative};
  if (product.exponent < addend.exponent)
    product = shift_right(product, addend.exponent - product.exponent);
  else
    addend = shift_right(addend, product.exponent - addend.exponent);

  struct term sum = product.magnitude > addend.magnitude ? product : addend;
  uint128 smaller = product.magnitude > addend.magnitude ? addend.magnitude : product.magnitude;
  sum.magnitude += product.negative == addend.negative ? smaller : -smaller;
  if (!sum.magnitude) return 0;
  if (sum.magnitude >> 64) sum = shift_right(sum, 64 - __builtin_clzl((uint64_t)(sum.magnitude >> 64)));
  double result = (double)x87_scale((uint64_t)sum.magnitude, sum.exponent);
  return sum.negative ? -result : result;
}
