/* The trigonometric functions. fsin and fcos are not used: they reduce by a short pi, and QEMU computes them
 * only to double precision. */
#include "x87.h"
#include <math.h>

typedef unsigned __int128 uint128;

/* The bits of 2/pi after the point, behind one word of zeros. From bc: scale=420; obase=16; 2/(4*a(1)) */
static const uint64_t two_over_pi[] = {
    0x0000000000000000, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561,
    0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484, 0xe99c7026b45f7e41,
    0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7,
    0x4f463f669e5fea2d, 0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
};

/* The 64 bits that start `offset` bits into the table. */
static uint64_t table_bits(int offset) {
  uint128 pair = (uint128)two_over_pi[offset / 64] << 64 | two_over_pi[offset / 64 + 1];
  return (uint64_t)(pair >> (64 - offset % 64));
}

/* quarters * pi/2 + rest, modulo a full turn, with rest within pi/4 of 0. */
struct angle {
  unsigned quarters;
  long double rest;
};

/* Multiplies by just the 192 bits of 2/pi that affect the result: earlier ones only add full turns. */
static struct angle reduce(double x) {
  if (!isfinite(x)) return (struct angle){0, NAN};
  if (fabs(x) <= M_PI_4) return (struct angle){0, x};
  union x87_bits bits = {x};
  uint64_t mantissa = bits.mantissa >> 11;
  int exponent = bits.exponent - X87_BIAS - 52, offset = 64 + exponent - 2;

  /* The product has two bits in front of the point. */
  uint128 turns = (uint128)(mantissa * table_bits(offset)) << 64;
  turns += (uint128)mantissa * table_bits(offset + 64) + ((uint128)mantissa * table_bits(offset + 128) >> 64);
  unsigned quarters = (unsigned)(((turns >> 125) + 1) / 2);
  uint128 fraction = turns << 2; /* read as signed, it is measured from the nearest quarter */
  long double rest = ((int64_t)(fraction >> 64) * 0x1p-64L + (uint64_t)fraction * 0x1p-128L) * (X87_PI / 2);
  return bits.negative ? (struct angle){-quarters, -rest} : (struct angle){quarters, rest};
}

/* Taylor's series in nested form: term n is term n - 2 times -x^2 / (n (n - 1)). */
static long double sine_of(struct angle angle) {
  enum { LAST_TERM = 19 };
  long double square = angle.rest * angle.rest, sum = 1;
  int is_cosine = angle.quarters % 2;
  for (int n = LAST_TERM - is_cosine; n > 1; n -= 2) sum = 1 - sum * square / (n * (n - 1));
  if (!is_cosine) sum *= angle.rest;
  return angle.quarters & 2 ? -sum : sum;
}

static long double cosine_of(struct angle angle) {
  return sine_of((struct angle){angle.quarters + 1, angle.rest});
}

double sin(double x) { return (double)sine_of(reduce(x)); }
double cos(double x) { return (double)cosine_of(reduce(x)); }

double tan(double x) {
  struct angle angle = reduce(x);
  return (double)(sine_of(angle) / cosine_of(angle));
}

void sincos(double x, double *sine, double *cosine) {
  struct angle angle = reduce(x);
  *sine = (double)sine_of(angle);
  *cosine = (double)cosine_of(angle);
}

static long double other_leg(long double x) { return x87_sqrt((1 - x) * (1 + x)); }

double asin(double x) { return (double)x87_atan2(x, other_leg(x)); }
double acos(double x) { return (double)x87_atan2(other_leg(x), x); }
double atan(double x) { return (double)x87_atan2(x, 1); }
double atan2(double y, double x) { return (double)x87_atan2(y, x); }
