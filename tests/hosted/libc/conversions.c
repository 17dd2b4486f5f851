/* printf, strtod, strtol and scanf against the host's, on seeded input. tests/scripts/libc_reference.sh links
 * the images' own object files into this program, with own_ in front of their symbols. */
#include "tests/libc_random.h"
#include "tests/tap.h"
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

__typeof__(snprintf) own_snprintf;
__typeof__(sscanf) own_sscanf;
__typeof__(strtof) own_strtof;
__typeof__(strtod) own_strtod;
__typeof__(strtold) own_strtold;
__typeof__(strtol) own_strtol;
__typeof__(strtoul) own_strtoul;
extern _Thread_local int own_errno;

enum { TEXT = 20000 };
static uint64_t state = 1;
static char ours[TEXT], theirs[TEXT], text[TEXT];

static bool differs(const char *what, const char *input) {
  printf("# %s differs on \"%.200s\"\n", what, input);
  return false;
}

#define PRINTS_ALIKE(size, format, value)                                                                    \
  ((own_snprintf(ours, size, format, value) == snprintf(theirs, size, format, value) &&                      \
    strcmp(ours, theirs) == 0) ||                                                                            \
   (printf("# \"%.99s\", expected \"%.99s\"\n", ours, theirs), differs("snprintf", format)))

static const char *random_format(const char *flags, const char *conversion) {
  static char format[32];
  char *at = stpcpy(format, "[%");
  for (; *flags; flags++)
    if (!draw_below(&state, 4)) *at++ = *flags;
  if (draw_below(&state, 2)) at += sprintf(at, "%u", 1 + draw_below(&state, 30));
  if (draw_below(&state, 3)) at += sprintf(at, ".%u", draw_below(&state, draw_below(&state, 20) ? 20 : 1200));
  sprintf(at, "%s]", conversion);
  return format;
}

static double random_double(void) {
  static const double edges[] = {0,    -0.0, 0.5,     9.5,     0.99999999,   999999999.5, 1e-5,
                                 1e-4, 1e23, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, INFINITY,    NAN};
  switch (draw_below(&state, 4)) {
  case 0: return PICK(&state, edges);
  case 1: return draw_below(&state, 100000) / 64.0;
  case 2: return draw_below(&state, 100000) * pow(10, draw_below(&state, 30) - 20.0);
  default: return (union double_bits){draw(&state)}.value;
  }
}

static long double random_long_double(void) {
  return ldexpl(draw(&state) | 1, (int)draw_below(&state, 32765) - 16445);
}

static bool prints_integer(void) {
  static const char *const narrow[] = {"d", "i", "u", "o", "x", "X", "hd", "hhd", "hu", "hhx"};
  static const char *const wide[] = {"ld", "lld", "zu", "jx", "to", "llX"};
  uint64_t value = draw(&state) >> draw_below(&state, 64);
  if (draw_below(&state, 2)) value = -value;
  size_t size = 1 + draw_below(&state, 40);
  const char *format = random_format("-+ #0", PICK(&state, narrow));
  if (!PRINTS_ALIKE(size, format, (int)value)) return false;
  format = random_format("-+ #0", PICK(&state, wide));
  if (!PRINTS_ALIKE(size, format, value)) return false;
  format = random_format("-", "s");
  return PRINTS_ALIKE(size, format, "bellows and anvil");
}

static bool prints_double(void) {
  static const char *const conversions[] = {"e", "E", "f", "F", "g", "G", "a", "A"};
  double value = random_double();
  const char *conversion = PICK(&state, conversions);
  /* C leaves open the first digit of a subnormal's %a. */
  if (fpclassify(value) == FP_SUBNORMAL && strchr("aA", *conversion)) conversion = "e";
  /* glibc drops the zeros of %#g where rounding carries into the exponent form; libc_basics.c covers that. */
  const char *format = random_format(strchr("gG", *conversion) ? "-+ 0" : "-+ #0", conversion);
  return PRINTS_ALIKE(TEXT, format, value);
}

static bool prints_long_double(void) {
  static const char *const conversions[] = {"Le", "Lf", "Lg"};
  long double value = draw_below(&state, 50) ? random_long_double() : nextafterl(2 * LDBL_MIN, 0);
  const char *format = random_format("-+ 0", PICK(&state, conversions));
  return PRINTS_ALIKE(TEXT, format, value);
}

static bool same(long double a, long double b) {
  return isnan(a) ? isnan(b) : a == b && !signbit(a) == !signbit(b);
}

#define READS_ALIKE(function, ...)                                                                           \
  ({                                                                                                         \
    char *our_end, *their_end;                                                                               \
    errno = own_errno = 0;                                                                                   \
    long double our = own_##function(text, &our_end, ##__VA_ARGS__);                                         \
    long double their = function(text, &their_end, ##__VA_ARGS__);                                           \
    /* C leaves open whether a result at the edge of underflow sets errno. */                                \
    bool edge = fabsl(their) == FLT_MIN || fabsl(their) == DBL_MIN || fabsl(their) == LDBL_MIN;              \
    (same(our, their) && our_end == their_end && (edge || errno == own_errno)) || differs(#function, text);  \
  })

static bool reads_real(void) { return READS_ALIKE(strtod) && READS_ALIKE(strtof) && READS_ALIKE(strtold); }

static bool reads_printed(void) {
  sprintf(text, draw_below(&state, 4) ? "%.*g" : "%.*a", (int)draw_below(&state, 25), random_double());
  return reads_real();
}

/* Exactly between two doubles, or a distant digit above that. */
static bool reads_tie(void) {
  double value = random_double();
  sprintf(text, "%.1200Lf%s", ((long double)value + nextafter(value, 0)) / 2,
          draw_below(&state, 2) ? "1" : "");
  return reads_real();
}

static bool reads_very_long(void) {
  sprintf(text, "%.*Le", (int)draw_below(&state, 13000), random_long_double());
  if (!reads_real()) return false;
  for (size_t i = 0; i < 13000; i++) text[i] = (char)('0' + draw_below(&state, 10));
  sprintf(text + 13000, "e-%u",
          draw_below(&state, 2) ? 17900 + draw_below(&state, 70) : draw_below(&state, 19000));
  return reads_real();
}

static void join_pieces(const char *const *pieces, size_t count) {
  char *at = text;
  *at = 0;
  for (unsigned i = draw_below(&state, 7); i--;) at = stpcpy(at, pieces[draw_below(&state, count)]);
}

static bool reads_noise(void) {
  static const char *const pieces[] = {" ",
                                       "-",
                                       "+",
                                       "0",
                                       "0x",
                                       ".",
                                       "e",
                                       "p",
                                       "1",
                                       "7",
                                       "f",
                                       "z",
                                       "308",
                                       "324",
                                       "inf",
                                       "INITY",
                                       "nan",
                                       "(",
                                       ")",
                                       "9223372036854775807",
                                       "9223372036854775808",
                                       "18446744073709551616"};
  static const int bases[] = {0, 2, 8, 10, 16, 36};
  join_pieces(pieces, COUNT_OF(pieces));
  int base = PICK(&state, bases);
  return reads_real() && READS_ALIKE(strtol, base) && READS_ALIKE(strtoul, base);
}

static bool scans(void) {
  static const char *const pieces[] = {" ",       "\n", "12",   "-7", "017", " 0x1f ",
                                       " 2.5e3 ", ".5", "word", ",",  "%",   "]"};
  static const char *const formats[] = {"%d%d%n",      "%i %i",     "%hhd,%hd", "%lx%lo", "%u%%%n",
                                        "%lf%f",       "%Lg %n",    "%s%3s",    "%c%c",   " %c%n",
                                        "%[a-z]%[^,]", "%[]0-9]%n", "%d%*s%d",  "word%d", "%1d%s"};
  join_pieces(pieces, COUNT_OF(pieces));
  const char *format = PICK(&state, formats);
  _Alignas(16) char our[3][64] = {0}, their[3][64] = {0};
  return (own_sscanf(text, format, our[0], our[1], our[2]) ==
              sscanf(text, format, their[0], their[1], their[2]) &&
          memcmp(our, their, sizeof our) == 0) ||
         differs(format, text);
}

static void repeat(bool (*trial)(void), int count, const char *behaviour) {
  int passed = 0;
  while (passed < count && trial()) passed++;
  tap_equal(passed, count, "%s, %d times", behaviour, count);
}

int main(void) {
  repeat(prints_integer, 100000, "integers and strings print and truncate alike");
  repeat(prints_double, 200000, "doubles print alike");
  repeat(prints_long_double, 300, "long doubles print alike");
  repeat(reads_printed, 30000, "printed numbers read alike");
  repeat(reads_tie, 3000, "ties read alike");
  repeat(reads_very_long, 40, "thousands of digits read alike");
  repeat(reads_noise, 100000, "malformed numbers give the same value, end and errno");
  repeat(scans, 100000, "sscanf assigns alike");
  return tap_done();
}
