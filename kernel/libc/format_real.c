/* Floating point for printf. Every binary fraction has a finite decimal expansion: this file computes all of
 * it, and rounds once, to even. */
#include "format.h"
#include "x87.h"
#include <string.h>

enum {
  LIMB_DIGITS = 9,
  LIMB = 1000000000,
  LIMBS = 1284, /* for the longest expansion of a long double, 2^64 * 5^16445, and a carry */
};

/* limbs * 10^scale, with the least significant limb first. Zero has no limbs. */
struct decimal {
  uint32_t limbs[LIMBS];
  long count, scale;
};

/* mantissa * 2^exponent */
struct binary {
  uint64_t mantissa;
  int exponent;
};

static const uint32_t tens[LIMB_DIGITS] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};

static void append_limbs(struct decimal *number, uint64_t value) {
  for (; value; value /= LIMB) number->limbs[number->count++] = (uint32_t)(value % LIMB);
}

static void multiply_by_power(struct decimal *number, uint32_t base, int power) {
  while (power > 0) {
    uint64_t factor = 1, carry = 0;
    for (; power > 0 && factor < LIMB; power--) factor *= base;
    for (long i = 0; i < number->count; i++) {
      carry += number->limbs[i] * factor;
      number->limbs[i] = (uint32_t)(carry % LIMB);
      carry /= LIMB;
    }
    append_limbs(number, carry);
  }
}

static void expand(struct decimal *number, struct binary value) {
  number->count = number->scale = 0;
  if (!value.mantissa) return;
  int spare = __builtin_ctzl(value.mantissa), exponent = value.exponent + spare;
  append_limbs(number, value.mantissa >> spare);
  multiply_by_power(number, exponent < 0 ? 5 : 2, exponent < 0 ? -exponent : exponent);
  if (exponent < 0) number->scale = exponent;
}

/* A place is a digit's power of ten. */
static unsigned digit_at(const struct decimal *number, long place) {
  long index = place - number->scale;
  if (index < 0 || index >= number->count * LIMB_DIGITS) return 0;
  return number->limbs[index / LIMB_DIGITS] / tens[index % LIMB_DIGITS] % 10;
}

/* The places of the first and last digits other than 0; for zero, both are 0. */
static long first_place(const struct decimal *number) {
  for (long place = number->scale + number->count * LIMB_DIGITS; place >= number->scale; place--)
    if (digit_at(number, place)) return place;
  return 0;
}

static long last_place(const struct decimal *number) {
  for (long index = 0; index < number->count * LIMB_DIGITS; index++)
    if (digit_at(number, number->scale + index)) return number->scale + index;
  return 0;
}

/* Leaves only zeros below the place. */
static void round_at(struct decimal *number, long place) {
  long index = place - number->scale;
  if (index <= 0) return;
  unsigned next = digit_at(number, place - 1);
  bool up = next > 5 || (next == 5 && (last_place(number) < place - 1 || digit_at(number, place) % 2));

  long limb = index / LIMB_DIGITS;
  uint32_t unit = tens[index % LIMB_DIGITS];
  for (long i = 0; i < limb && i < number->count; i++) number->limbs[i] = 0;
  if (limb < number->count) number->limbs[limb] -= number->limbs[limb] % unit;
  uint32_t carry = up ? unit : 0;
  for (; carry && limb < number->count; limb++) {
    carry += number->limbs[limb];
    number->limbs[limb] = carry % LIMB;
    carry /= LIMB;
  }
  append_limbs(number, carry);
}

static void put_digits(struct sink *sink, const struct decimal *number, long place, long count) {
  for (; count && place >= number->scale; count--) format_byte(sink, (char)('0' + digit_at(number, place--)));
  format_repeat(sink, '0', (size_t)count);
}

enum { SUFFIX_SIZE = sizeof "p-16445" };

/* Returns a string such as "e+07", which it builds at the end of the buffer. */
static const char *exponent_suffix(char buffer[SUFFIX_SIZE], char letter, long exponent, int least_digits) {
  char *at = buffer + SUFFIX_SIZE;
  *--at = 0;
  for (long rest = exponent < 0 ? -exponent : exponent; rest || least_digits > 0; rest /= 10, least_digits--)
    *--at = (char)('0' + rest % 10);
  *--at = exponent < 0 ? '-' : '+';
  *--at = letter;
  return at;
}

static void put_decimal(struct sink *sink, const struct conversion *conversion, const char *sign,
                        struct binary value) {
  struct decimal number;
  expand(&number, value);
  int style = tolower(conversion->letter);
  long decimals = conversion->precision < 0 ? 6 : conversion->precision;
  if (style == 'g' && decimals) decimals--;
  round_at(&number, (style == 'f' ? 0 : first_place(&number)) - decimals);

  long first = first_place(&number);
  bool scientific = style == 'e' || (style == 'g' && (first < -4 || first > decimals));
  long units = scientific ? first : 0; /* the place in front of the point */
  if (style == 'g') {
    decimals += units - first;
    long needed = units - last_place(&number);
    if (!conversion->alternate && needed < decimals) decimals = needed > 0 ? needed : 0;
  }
  if (first < units) first = units;

  char buffer[SUFFIX_SIZE];
  const char *suffix =
      scientific ? exponent_suffix(buffer, isupper(conversion->letter) ? 'E' : 'e', units, 2) : "";
  bool point = decimals || conversion->alternate;
  size_t size = (size_t)(first - units + 1 + point + decimals) + strlen(suffix);
  size_t after = format_open_field(sink, conversion, sign, "", size);
  put_digits(sink, &number, first, first - units + 1);
  if (point) format_byte(sink, '.');
  put_digits(sink, &number, units - 1, decimals);
  format_text(sink, suffix);
  format_repeat(sink, ' ', after);
}

static void put_hexadecimal(struct sink *sink, const struct conversion *conversion, const char *sign,
                            struct binary value) {
  enum { FRACTION_DIGITS = 16 };
  int shift = value.mantissa ? __builtin_clzl(value.mantissa) : 0;
  int exponent = value.mantissa ? value.exponent - shift + 63 : 0;
  unsigned __int128 fixed = (unsigned __int128)value.mantissa << (shift + 1); /* 64 bits of fraction */
  int decimals = conversion->precision;
  if (decimals < 0) {
    decimals = (uint64_t)fixed ? FRACTION_DIGITS - __builtin_ctzl((uint64_t)fixed) / 4 : 0;
  } else if (decimals < FRACTION_DIGITS) {
    int dropped = 4 * (FRACTION_DIGITS - decimals);
    fixed += (1UL << (dropped - 1)) - 1 + (fixed >> dropped) % 2;
  }

  bool upper = conversion->letter == 'A', point = decimals || conversion->alternate;
  const char *digits = upper ? "0123456789ABCDEF" : "0123456789abcdef";
  char buffer[SUFFIX_SIZE];
  const char *suffix = exponent_suffix(buffer, upper ? 'P' : 'p', exponent, 1);
  size_t size = 1U + point + (size_t)decimals + strlen(suffix);
  size_t after = format_open_field(sink, conversion, sign, upper ? "0X" : "0x", size);
  format_byte(sink, digits[fixed >> 64]);
  if (point) format_byte(sink, '.');
  for (uint64_t fraction = (uint64_t)fixed; decimals && fraction; decimals--, fraction <<= 4)
    format_byte(sink, digits[fraction >> 60]);
  format_repeat(sink, '0', (size_t)decimals);
  format_text(sink, suffix);
  format_repeat(sink, ' ', after);
}

void format_real(struct sink *sink, struct conversion *conversion, va_list *arguments) {
  union x87_bits real = {conversion->length == LONG_DOUBLE ? va_arg(*arguments, long double)
                                                           : va_arg(*arguments, double)};
  const char *sign = real.negative ? "-" : conversion->positive;

  if (!__builtin_isfinite(real.value)) {
    bool upper = isupper(conversion->letter);
    const char *name = __builtin_isnan(real.value) ? (upper ? "NAN" : "nan") : (upper ? "INF" : "inf");
    conversion->zeros = false;
    format_repeat(sink, ' ', format_open_field(sink, conversion, sign, name, 0));
    return;
  }
  struct binary value = {real.mantissa, (real.exponent ? real.exponent : 1) - X87_BIAS - 63};
  if (tolower(conversion->letter) == 'a')
    put_hexadecimal(sink, conversion, sign, value);
  else
    put_decimal(sink, conversion, sign, value);
}
