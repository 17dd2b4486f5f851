/* <math.h> against a reference. Built with the host's C library and given the argument `write`, it writes
 * that library's results for seeded arguments. Otherwise it compares its own with the file "input". */
#include "tests/libc_random.h"
#include "tests/tap.h"
#include <float.h>
#include <math.h>

enum { RANDOM_TRIALS = 3000 };

static double fma_cancelling(double x, double y) { return fma(x, y, -(x * y)); }
static double fma_mixed(double x, double y) { return fma(x, y, x); }
static double ldexp_any(double x, double y) { return ldexp(x, fabs(y) < 1e9 ? (int)y : 0); }
static double ilogb_any(double x) { return ilogb(x); }
static double lround_any(double x) { return fabs(x) < 1e18 ? (double)lround(x) : 0; }
static double floorf_any(double x) { return floorf((float)x); }
static double nextafterf_any(double x, double y) { return nextafterf((float)x, (float)y); }
static double modf_fraction(double x) { return modf(x, &(double){0}); }
static double frexp_mantissa(double x) { return frexp(x, &(int){0}); }
/* The sign of a zero is left open. */
static double fmin_any(double x, double y) { return fmin(x, y) + 0.0; }
static double fmax_any(double x, double y) { return fmax(x, y) + 0.0; }
/* Near its zeros, lgamma is good only to an absolute error. */
static double lgamma_off_zero(double x) { return lgamma(x) + copysign(1, lgamma(x)); }

#define UNARY(name, ulps)                                                                                    \
  { #name, name, NULL, ulps }
#define BINARY(name, ulps)                                                                                   \
  { #name, NULL, name, ulps }

/* The tolerance covers the errors of both libraries. */
static const struct function {
  const char *name;
  double (*unary)(double), (*binary)(double, double);
  uint64_t ulps;
} functions[] = {
    UNARY(fabs, 0),
    UNARY(floor, 0),
    UNARY(ceil, 0),
    UNARY(trunc, 0),
    UNARY(round, 0),
    UNARY(rint, 0),
    UNARY(logb, 0),
    UNARY(sqrt, 0),
    UNARY(ilogb_any, 0),
    UNARY(lround_any, 0),
    UNARY(floorf_any, 0),
    UNARY(modf_fraction, 0),
    UNARY(frexp_mantissa, 0),
    BINARY(fmod, 0),
    BINARY(remainder, 0),
    BINARY(fdim, 0),
    BINARY(nextafter, 0),
    BINARY(nextafterf_any, 0),
    BINARY(fmin_any, 0),
    BINARY(fmax_any, 0),
    BINARY(ldexp_any, 0),
    BINARY(fma_cancelling, 0),
    BINARY(fma_mixed, 0),
    UNARY(exp, 1),
    UNARY(exp2, 1),
    UNARY(expm1, 1),
    UNARY(log, 1),
    UNARY(log2, 1),
    UNARY(log10, 2),
    UNARY(log1p, 1),
    UNARY(cbrt, 4),
    BINARY(pow, 1),
    BINARY(hypot, 1),
    UNARY(sin, 1),
    UNARY(cos, 1),
    UNARY(tan, 1),
    UNARY(asin, 1),
    UNARY(acos, 1),
    UNARY(atan, 1),
    BINARY(atan2, 1),
    UNARY(sinh, 2),
    UNARY(cosh, 2),
    UNARY(tanh, 2),
    UNARY(asinh, 2),
    UNARY(acosh, 2),
    UNARY(atanh, 2),
    UNARY(erf, 1),
    UNARY(erfc, 5),
    UNARY(tgamma, 9),
    UNARY(lgamma_off_zero, 9),
};

/* Each is tried with both signs, and in every pair. */
static const double edges[] = {0,
                               0.5,
                               0.49999999999999994,
                               1,
                               1 + DBL_EPSILON,
                               1.5,
                               2,
                               2.5,
                               3,
                               10,
                               65,
                               709.7,
                               745,
                               1074,
                               M_PI_2,
                               M_PI,
                               0x1p52 - 0.5,
                               0x1p53,
                               1e22,
                               DBL_MAX,
                               DBL_MIN,
                               DBL_TRUE_MIN,
                               INFINITY,
                               NAN};
enum { EDGES = 2 * COUNT_OF(edges) };

static double argument(uint64_t *state, size_t edge, bool random) {
  if (!random) return edge % 2 ? -edges[edge / 2] : edges[edge / 2];
  double unit = (double)(int64_t)draw(state) * 0x1p-63;
  switch (draw_below(state, 6)) {
  case 0: return (union double_bits){draw(state) & ~(1UL << 52)}.value; /* finite */
  case 1: return unit * 800;
  case 2: return unit * 8;
  case 3: return (int)(unit * 200) / 2.0;
  case 4: return 1 + unit / 1024;
  default: return unit;
  }
}

static uint64_t distance(double a, double b) {
  if (isnan(a) || isnan(b)) return isnan(a) && isnan(b) ? 0 : UINT64_MAX;
  uint64_t left = (union double_bits){.value = a}.bits, right = (union double_bits){.value = b}.bits;
  return left > right ? left - right : right - left;
}

/* With no reference, writes one. */
static void run(const struct function *function, FILE *reference) {
  uint64_t state = 1, worst = 0;
  size_t edge_trials = function->unary ? EDGES : EDGES * EDGES;
  for (size_t i = 0; i < edge_trials + RANDOM_TRIALS; i++) {
    double x = argument(&state, i % EDGES, i >= edge_trials),
           y = argument(&state, i / EDGES, i >= edge_trials);
    double result = function->unary ? function->unary(x) : function->binary(x, y), expected = 0;
    if (!reference) {
      fwrite(&result, sizeof result, 1, stdout);
      continue;
    }
    uint64_t error =
        fread(&expected, sizeof expected, 1, reference) ? distance(result, expected) : UINT64_MAX;
    if (error <= worst) continue;
    worst = error;
    if (error > function->ulps)
      printf("# %s(%a, %a) is %a, expected %a\n", function->name, x, y, result, expected);
  }
  if (reference)
    tap_ok(worst <= function->ulps, "%s is within %lu ulp (worst %lu)", function->name, function->ulps,
           worst);
}

int main(int argc, char **argv) {
  bool writing = argc > 1 && strcmp(argv[1], "write") == 0;
  FILE *reference = writing ? NULL : fopen("input", "rb");
  if (!writing && !tap_ok(reference != NULL, "the reference opens")) return tap_done();
  for (size_t i = 0; i < COUNT_OF(functions); i++) run(&functions[i], reference);
  return writing ? 0 : tap_done();
}
