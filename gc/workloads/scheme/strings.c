/* Primitives for characters, strings and symbols. Case and the classes of characters are those of ASCII. */
#include "io.h"
#include "primitive.h"
#include <string.h>

enum { FOLDED = 8 }; /* joins the outcomes in a comparison's variant */
enum class { ALPHABETIC, NUMERIC, WHITESPACE, UPPER_CASE, LOWER_CASE };

static value change_case(struct call call) {
  return character((call.variant == UPPER_CASE ? upcase : downcase)(need_character(call.arg[0])));
}

static value classify(struct call call) {
  uint32_t point = need_character(call.arg[0]);
  switch ((enum class)call.variant) {
  case ALPHABETIC: return boolean(is_letter(point));
  case NUMERIC: return boolean(digit_of(point) < 10);
  case WHITESPACE: return boolean(is_blank(point));
  case UPPER_CASE: return boolean(is_upper(point));
  case LOWER_CASE: break;
  }
  return boolean(is_lower(point));
}

static value to_integer(struct call call) { return integer(need_character(call.arg[0])); }

static value from_integer(struct call call) {
  value v = call.arg[0];
  return character(
      (uint32_t)integer_of(need(is_integer(v) && is_code_point(integer_of(v)), v, "a code point")));
}

static int order_points(uint32_t a, uint32_t b, int variant) {
  return (int)(variant & FOLDED ? order_of(downcase(a), downcase(b)) : order_of(a, b));
}

static int order_strings(const struct string *a, const struct string *b, int variant) {
  for (size_t i = 0; i < a->length && i < b->length; i++) {
    int order = order_points(a->characters[i], b->characters[i], variant);
    if (order != SAME) return order;
  }
  return (int)order_of((int64_t)a->length, (int64_t)b->length);
}

static value compare_characters(struct call call) {
  bool holds = true;
  for (value *v = call.arg + 1; v < call.arg + call.count; v++)
    holds &= (order_points(need_character(v[-1]), need_character(*v), call.variant) & call.variant) != 0;
  return boolean(holds);
}

static value compare_strings(struct call call) {
  bool holds = true;
  for (value *v = call.arg + 1; v < call.arg + call.count; v++)
    holds &= (order_strings(need_string(v[-1]), need_string(*v), call.variant) & call.variant) != 0;
  return boolean(holds);
}

static void fill(value *string, struct span span, uint32_t point) {
  for (size_t i = span.start; i < span.end; poll_at(i++)) ((struct string *)*string)->characters[i] = point;
}

static value make_string(struct call call) {
  size_t length = need_count(call.arg[0]);
  uint32_t point = call.count > 1 ? need_character(call.arg[1]) : ' ';
  value result = scm_allocate(&scm_string_type, length);
  call.arg[0] = result;
  fill(&call.arg[0], (struct span){0, length}, point);
  return call.arg[0];
}

static value string_fill(struct call call) {
  fill(&call.arg[0], need_span(call, 2, need_string(call.arg[0])->length), need_character(call.arg[1]));
  return UNSPECIFIED;
}

static value string(struct call call) {
  struct string *result = scm_allocate(&scm_string_type, call.count);
  for (size_t i = 0; i < call.count; i++) result->characters[i] = need_character(call.arg[i]);
  return result;
}

static value size(struct call call) { return integer((int64_t)need_string(call.arg[0])->length); }

static uint32_t *place(struct call call) {
  struct string *text = need_string(call.arg[0]);
  return &text->characters[need_index(call.arg[1], text->length)];
}

static value get(struct call call) { return character(*place(call)); }

static value put(struct call call) {
  *place(call) = need_character(call.arg[2]);
  return UNSPECIFIED;
}

static value substring(struct call call) {
  struct span span = need_span(call, 1, need_string(call.arg[0])->length);
  struct string *result = scm_allocate(&scm_string_type, span.end - span.start);
  memcpy(result->characters, need_string(call.arg[0])->characters + span.start,
         result->length * sizeof(uint32_t));
  return result;
}

static value append(struct call call) {
  size_t length = 0;
  for (size_t i = 0; i < call.count; i++) length += need_string(call.arg[i])->length;
  struct string *result = scm_allocate(&scm_string_type, length);
  for (size_t i = 0, filled = 0; i < call.count; i++) {
    const struct string *part = call.arg[i];
    memcpy(result->characters + filled, part->characters, part->length * sizeof(uint32_t));
    filled += part->length;
  }
  return result;
}

static value to_list(struct call call) {
  struct span span = need_span(call, 1, need_string(call.arg[0])->length);
  value list = NIL;
  while (span.end > span.start)
    list = scm_cons(character(need_string(call.arg[0])->characters[--span.end]), list);
  return list;
}

static value from_list(struct call call) {
  struct string *result = scm_allocate(&scm_string_type, scm_need_list(call.arg[0]));
  value rest = call.arg[0];
  for (size_t i = 0; i < result->length; i++, rest = cdr(rest))
    result->characters[i] = need_character(car(rest));
  return result;
}

static value to_symbol(struct call call) {
  const struct buffer *name = scm_text_of(need_string(call.arg[0]));
  return scm_intern(name->bytes, name->size);
}

static value from_symbol(struct call call) {
  const struct buffer *name = scm_text_of(need(is_symbol(call.arg[0]), call.arg[0], "a symbol"));
  return scm_string(name->bytes, name->size);
}

#define COMPARISONS(prefix, run, flags)                                                                      \
  {prefix "=?", run, 2, ANY, (flags) | SAME}, {prefix "<?", run, 2, ANY, (flags) | LESS},                    \
      {prefix ">?", run, 2, ANY, (flags) | GREATER}, {prefix "<=?", run, 2, ANY, (flags) | LESS | SAME}, {   \
    prefix ">=?", run, 2, ANY, (flags) | GREATER | SAME                                                      \
  }

const struct primitive scm_string_primitives[] = {
    COMPARISONS("char", compare_characters, 0),
    COMPARISONS("char-ci", compare_characters, FOLDED),
    COMPARISONS("string", compare_strings, 0),
    COMPARISONS("string-ci", compare_strings, FOLDED),
    {"char-alphabetic?", classify, 1, 1, ALPHABETIC},
    {"char-numeric?", classify, 1, 1, NUMERIC},
    {"char-whitespace?", classify, 1, 1, WHITESPACE},
    {"char-upper-case?", classify, 1, 1, UPPER_CASE},
    {"char-lower-case?", classify, 1, 1, LOWER_CASE},
    {"char-upcase", change_case, 1, 1, UPPER_CASE},
    {"char-downcase", change_case, 1, 1, LOWER_CASE},
    {"char->integer", to_integer, 1, 1, 0},
    {"integer->char", from_integer, 1, 1, 0},
    {"make-string", make_string, 1, 2, 0},
    {"string", string, 0, ANY, 0},
    {"string-length", size, 1, 1, 0},
    {"string-ref", get, 2, 2, 0},
    {"string-set!", put, 3, 3, 0},
    {"string-fill!", string_fill, 2, 4, 0},
    {"substring", substring, 2, 3, 0},
    {"string-copy", substring, 1, 3, 0},
    {"string-append", append, 0, ANY, 0},
    {"string->list", to_list, 1, 3, 0},
    {"list->string", from_list, 1, 1, 0},
    {"string->symbol", to_symbol, 1, 1, 0},
    {"symbol->string", from_symbol, 1, 1, 0},
    {0},
};
