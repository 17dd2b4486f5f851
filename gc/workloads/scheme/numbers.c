/* Primitives for numbers: exact integers of 63 bits, and doubles. */
#include "io.h"
#include "primitive.h"
#include <math.h>
#include <string.h>

#define INTEGER_LIMIT 0x1p62

enum operation { ADD, SUBTRACT, MULTIPLY, DIVIDE };
enum division { QUOTIENT, REMAINDER, MODULO };
enum function { FLOOR, CEILING, TRUNCATE, ROUND, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SQRT };
enum property { IS_NUMBER, IS_RATIONAL, IS_INTEGER, IS_EXACT, IS_INEXACT, IS_EVEN, IS_ODD };

static double (*const functions[])(double) = {
    [FLOOR] = floor, [CEILING] = ceil, [TRUNCATE] = trunc, [ROUND] = rint, [EXP] = exp,
    [LOG] = log,     [SIN] = sin,      [COS] = cos,        [TAN] = tan,    [ASIN] = asin,
    [ACOS] = acos,   [ATAN] = atan,    [SQRT] = sqrt};

static double need_number(value v) {
  return is_integer(v) ? (double)integer_of(v) : real_of(need(is_real(v), v, "a number"));
}

static bool is_whole(value v) {
  return is_integer(v) || (is_real(v) && isfinite(real_of(v)) && trunc(real_of(v)) == real_of(v));
}

static double need_whole(value v) { return need_number(need(is_whole(v), v, "an integer")); }

static value checked(int64_t number, bool overflowed) {
  if (overflowed || !fits_integer(number))
    scm_error(NULL, "integer overflow: the result needs more than 63 bits");
  return integer(number);
}

value scm_exact(value number) {
  if (is_integer(number)) return number;
  double x = need_whole(number);
  bool fits = x >= -INTEGER_LIMIT && x < INTEGER_LIMIT;
  return checked(fits ? (int64_t)x : 0, !fits);
}

static value combine(enum operation operation, value a, value b) {
  if (operation == DIVIDE && b == integer(0)) scm_error(NULL, "division by zero");
  if (is_integer(a) && is_integer(b)) {
    int64_t m = integer_of(a), n = integer_of(b), product;
    if (operation == ADD) return checked(m + n, false);
    if (operation == SUBTRACT) return checked(m - n, false);
    if (operation == MULTIPLY) {
      bool overflowed = __builtin_mul_overflow(m, n, &product);
      return checked(product, overflowed);
    }
    if (n && m % n == 0) return checked(m / n, false);
  }
  double x = need_number(a), y = need_number(b);
  if (operation == ADD || operation == SUBTRACT) return scm_real(operation == ADD ? x + y : x - y);
  return scm_real(operation == MULTIPLY ? x * y : x / y);
}

static value arithmetic(struct call call) {
  enum operation operation = (enum operation)call.variant;
  if (operation == SUBTRACT && call.count == 1 && is_real(call.arg[0]))
    return scm_real(-real_of(call.arg[0]));
  bool from_identity = call.count < 2;
  value result = from_identity ? integer(operation >= MULTIPLY) : call.arg[0];
  for (unsigned i = !from_identity; i < call.count; i++) result = combine(operation, result, call.arg[i]);
  return result;
}

/* Rounding an integer to a double can make it equal to one that it is not, so a tie is decided exactly. */
static enum order order_numbers(value a, value b) {
  if (is_integer(a) && is_integer(b)) return order_of(integer_of(a), integer_of(b));
  double x = need_number(a), y = need_number(b);
  if (x != y) return x < y ? LESS : x > y ? GREATER : UNORDERED;
  if (is_integer(a)) return order_of(integer_of(a), (int64_t)y);
  return is_integer(b) ? order_of((int64_t)x, integer_of(b)) : SAME;
}

static value compare(struct call call) {
  bool holds = true;
  need_number(call.arg[0]);
  for (unsigned i = 1; i < call.count; i++)
    holds &= ((int)order_numbers(call.arg[i - 1], call.arg[i]) & call.variant) != 0;
  return boolean(holds);
}

static value sign(struct call call) {
  return boolean((int)order_numbers(call.arg[0], integer(0)) == call.variant);
}

static value extreme(struct call call) {
  value best = call.arg[0];
  bool inexact = false;
  for (unsigned i = 0; i < call.count; i++) {
    if ((int)order_numbers(call.arg[i], best) == call.variant) best = call.arg[i];
    inexact |= is_real(call.arg[i]);
  }
  return inexact ? scm_real(need_number(best)) : best;
}

static value magnitude(struct call call) {
  value v = call.arg[0];
  if (!is_integer(v)) return scm_real(fabs(need_number(v)));
  return checked(integer_of(v) < 0 ? -integer_of(v) : integer_of(v), false);
}

static value divide(struct call call) {
  if (is_integer(call.arg[0]) && is_integer(call.arg[1]) && integer_of(call.arg[1])) {
    int64_t m = integer_of(call.arg[0]), n = integer_of(call.arg[1]), rest = m % n;
    if (call.variant == QUOTIENT) return checked(m / n, false);
    return integer(call.variant == MODULO && rest && (rest < 0) != (n < 0) ? rest + n : rest);
  }
  double x = need_whole(call.arg[0]), y = need_whole(call.arg[1]);
  if (y == 0) scm_error(NULL, "division by zero");
  double rest = fmod(x, y);
  if (call.variant == QUOTIENT) return scm_real(rint((x - rest) / y));
  return scm_real(call.variant == MODULO && rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest);
}

static value property(struct call call) {
  value v = call.arg[0];
  switch ((enum property)call.variant) {
  case IS_NUMBER: return boolean(is_integer(v) || is_real(v));
  case IS_RATIONAL: return boolean(is_integer(v) || (is_real(v) && isfinite(real_of(v))));
  case IS_INTEGER: return boolean(is_whole(v));
  case IS_EXACT:
  case IS_INEXACT: need_number(v); return boolean(is_integer(v) == (call.variant == IS_EXACT));
  case IS_EVEN:
  case IS_ODD: break;
  }
  bool odd = is_integer(v) ? integer_of(v) % 2 != 0 : fmod(need_whole(v), 2) != 0;
  return boolean(odd == (call.variant == IS_ODD));
}

static value real_result(double result, value argument) {
  if (isnan(result) && isfinite(need_number(argument))) scm_error(argument, "the result would be complex");
  return scm_real(result);
}

static value function(struct call call) {
  value v = call.arg[0];
  if (is_integer(v) && call.variant <= ROUND) return v;
  double x = need_number(v);
  if (call.count == 2) {
    double y = need_number(call.arg[1]);
    return call.variant == ATAN ? scm_real(atan2(x, y)) : real_result(log(x) / log(y), v);
  }
  double result = functions[call.variant](x);
  if (call.variant == SQRT && is_integer(v) && x >= 0) {
    int64_t root = (int64_t)rint(result);
    if (root * root == integer_of(v)) return integer(root);
  }
  return real_result(result, v);
}

static value expt(struct call call) {
  value base = call.arg[0], result = integer(1);
  if (!is_integer(base) || !is_integer(call.arg[1])) {
    double x = need_number(base), y = need_number(call.arg[1]);
    return real_result(pow(x, y), isnan(y) ? call.arg[1] : base);
  }
  int64_t power = integer_of(call.arg[1]);
  if (power < 0 && base == integer(0)) scm_error(NULL, "division by zero");
  if (power < 0 && base != integer(1) && base != integer(-1))
    return scm_real(pow(need_number(base), (double)power));
  for (; power; power /= 2) {
    if (power % 2) result = combine(MULTIPLY, result, base);
    if (power / 2) base = combine(MULTIPLY, base, base);
  }
  return result;
}

static value to_exact(struct call call) { return scm_exact(call.arg[0]); }
static value to_inexact(struct call call) { return scm_real(need_number(call.arg[0])); }

static unsigned need_radix(struct call call) {
  if (call.count < 2) return 10;
  size_t radix = need_count(call.arg[1]);
  need(radix >= 2 && radix <= 16, call.arg[1], "a radix from 2 to 16");
  return (unsigned)radix;
}

static value to_string(struct call call) {
  char text[NUMERAL_BYTES];
  need_number(call.arg[0]);
  need(is_integer(call.arg[0]) || need_radix(call) == 10, call.arg[0], "exact, so its radix must be 10");
  scm_format_number(call.arg[0], need_radix(call), text);
  return scm_string(text, strlen(text));
}

static value from_string(struct call call) {
  const struct buffer *text = scm_text_of(need_string(call.arg[0]));
  return strlen(text->bytes) == text->size ? scm_parse_number(text->bytes, need_radix(call)) : FALSE;
}

const struct primitive scm_number_primitives[] = {
    {"+", arithmetic, 0, ANY, ADD},
    {"-", arithmetic, 1, ANY, SUBTRACT},
    {"*", arithmetic, 0, ANY, MULTIPLY},
    {"/", arithmetic, 1, ANY, DIVIDE},
    {"=", compare, 1, ANY, SAME},
    {"<", compare, 1, ANY, LESS},
    {">", compare, 1, ANY, GREATER},
    {"<=", compare, 1, ANY, LESS | SAME},
    {">=", compare, 1, ANY, GREATER | SAME},
    {"zero?", sign, 1, 1, SAME},
    {"positive?", sign, 1, 1, GREATER},
    {"negative?", sign, 1, 1, LESS},
    {"max", extreme, 1, ANY, GREATER},
    {"min", extreme, 1, ANY, LESS},
    {"abs", magnitude, 1, 1, 0},
    {"quotient", divide, 2, 2, QUOTIENT},
    {"remainder", divide, 2, 2, REMAINDER},
    {"modulo", divide, 2, 2, MODULO},
    {"number?", property, 1, 1, IS_NUMBER},
    {"complex?", property, 1, 1, IS_NUMBER},
    {"real?", property, 1, 1, IS_NUMBER},
    {"rational?", property, 1, 1, IS_RATIONAL},
    {"integer?", property, 1, 1, IS_INTEGER},
    {"exact?", property, 1, 1, IS_EXACT},
    {"inexact?", property, 1, 1, IS_INEXACT},
    {"even?", property, 1, 1, IS_EVEN},
    {"odd?", property, 1, 1, IS_ODD},
    {"floor", function, 1, 1, FLOOR},
    {"ceiling", function, 1, 1, CEILING},
    {"truncate", function, 1, 1, TRUNCATE},
    {"round", function, 1, 1, ROUND},
    {"exp", function, 1, 1, EXP},
    {"log", function, 1, 2, LOG},
    {"sin", function, 1, 1, SIN},
    {"cos", function, 1, 1, COS},
    {"tan", function, 1, 1, TAN},
    {"asin", function, 1, 1, ASIN},
    {"acos", function, 1, 1, ACOS},
    {"atan", function, 1, 2, ATAN},
    {"sqrt", function, 1, 1, SQRT},
    {"expt", expt, 2, 2, 0},
    {"exact", to_exact, 1, 1, 0},
    {"inexact->exact", to_exact, 1, 1, 0},
    {"inexact", to_inexact, 1, 1, 0},
    {"exact->inexact", to_inexact, 1, 1, 0},
    {"number->string", to_string, 1, 2, 0},
    {"string->number", from_string, 1, 2, 0},
    {0},
};
