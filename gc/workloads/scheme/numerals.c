/* Numbers as text. */
#include "io.h"
#include "primitive.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct numeral {
  enum { NO_NUMBER, EXACT, INEXACT, TOO_LARGE } kind;
  int64_t exact;
  double inexact; /* set for every kind of number */
};

static struct numeral scan_digits(const char **text, unsigned radix, int64_t sign) {
  struct numeral n = {NO_NUMBER, 0, 0};
  for (unsigned digit; (digit = digit_of((uint8_t) * *text)) < radix; ++*text) {
    n.inexact = n.inexact * radix + (double)sign * digit;
    bool fits = n.kind != TOO_LARGE && !__builtin_mul_overflow(n.exact, radix, &n.exact) &&
                !__builtin_add_overflow(n.exact, sign * digit, &n.exact) && fits_integer(n.exact);
    n.kind = fits ? EXACT : TOO_LARGE;
  }
  return n;
}

static struct numeral scan(const char *text, unsigned radix) {
  const struct numeral none = {NO_NUMBER, 0, 0};
  int sign = *text == '-' ? -1 : 1;
  const char *next = text + (*text == '-' || *text == '+');
  if (next > text && !strcmp(next, "inf.0")) return (struct numeral){INEXACT, 0, sign * HUGE_VAL};
  if (next > text && !strcmp(next, "nan.0")) return (struct numeral){INEXACT, 0, (double)NAN};
  struct numeral n = scan_digits(&next, radix, sign);
  if (!*next && n.kind == TOO_LARGE && radix == 10) n.inexact = strtod(text, NULL); /* rounds only once */
  if (!*next) return n;
  if (*next == '/') {
    next++;
    struct numeral divisor = scan_digits(&next, radix, 1);
    if (*next || n.kind == NO_NUMBER || divisor.inexact == 0) return none;
    if (n.kind == EXACT && divisor.kind == EXACT && divisor.exact && n.exact % divisor.exact == 0)
      return (struct numeral){EXACT, n.exact / divisor.exact, n.inexact / divisor.inexact};
    return (struct numeral){INEXACT, 0, n.inexact / divisor.inexact};
  }
  if (radix != 10 || text[strspn(text, "0123456789+-.eE")]) return none;
  char *end;
  double number = strtod(text, &end);
  return *end ? none : (struct numeral){INEXACT, 0, number};
}

bool scm_is_numeral(const char *text) { return scan(text, 10).kind != NO_NUMBER; }

/* R7RS, in section 6.2.3, lets a numeral that is out of range be read as an inexact number. */
static void warn_of_inexact(const char *text) {
  static bool warned;
  if (warned) return;
  warned = true;
  scm_fresh_line(stdout);
  fflush(stdout);
  fprintf(stderr, "warning: %.60s needs more than 63 bits, so it and any others like it are inexact\n", text);
}

value scm_parse_number(const char *text, unsigned radix) {
  uint32_t exactness = 0;
  for (; *text == '#'; text += 2) {
    uint32_t letter = downcase((uint8_t)text[1]);
    switch (letter) {
    case 'b': radix = 2; break;
    case 'o': radix = 8; break;
    case 'd': radix = 10; break;
    case 'x': radix = 16; break;
    case 'e':
    case 'i': exactness = letter; break;
    default: return FALSE;
    }
  }
  struct numeral n = scan(text, radix);
  if (n.kind == NO_NUMBER) return FALSE;
  if (n.kind == INEXACT && exactness == 'e') return scm_exact(scm_real(n.inexact));
  if (n.kind == INEXACT || exactness == 'i') return scm_real(n.inexact);
  if (n.kind == EXACT) return integer(n.exact);
  if (exactness == 'e') scm_error(NULL, "integer overflow: %.60s needs more than 63 bits", text);
  warn_of_inexact(text);
  return scm_real(n.inexact);
}

static void format_integer(int64_t number, unsigned radix, char *text) {
  if (number < 0) *text++ = '-';
  uint64_t magnitude = (uint64_t)(number < 0 ? -number : number);
  size_t digits = 1;
  for (uint64_t rest = magnitude; rest >= radix; rest /= radix) digits++;
  for (text[digits] = 0; digits > 0; magnitude /= radix)
    text[--digits] = "0123456789abcdef"[magnitude % radix];
}

/* Uses no more digits than it takes to read back as the same number. */
static void format_real(double number, char text[NUMERAL_BYTES]) {
  if (!isfinite(number)) {
    snprintf(text, NUMERAL_BYTES, "%s", isnan(number) ? "+nan.0" : number > 0 ? "+inf.0" : "-inf.0");
    return;
  }
  for (int digits = 15; digits <= 17; digits++) {
    snprintf(text, NUMERAL_BYTES, "%.*g", digits, number);
    if (strtod(text, NULL) == number) break;
  }
  char *exponent = strchr(text, 'e');
  if (exponent)
    format_integer(strtol(exponent + 1, NULL, 10), 10, exponent + 1);
  else if (!strchr(text, '.'))
    memcpy(text + strlen(text), ".0", sizeof ".0");
}

void scm_format_number(value number, unsigned radix, char text[NUMERAL_BYTES]) {
  if (is_integer(number))
    format_integer(integer_of(number), radix, text);
  else
    format_real(real_of(number), text);
}
