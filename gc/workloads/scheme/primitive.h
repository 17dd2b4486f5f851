/* The built-in procedures, and the checks of their arguments. */
#pragma once
#include "machine.h"

/* Each table ends with a NULL name. */
extern const struct primitive scm_list_primitives[], scm_number_primitives[], scm_string_primitives[],
    scm_record_primitives[], scm_input_primitives[], scm_system_primitives[];

/* The variants of the primitives that have no function. */
enum control { CONTROL_APPLY, CONTROL_CALL_CC, CONTROL_EVAL };

/* The variant of a comparison is the set of outcomes that it accepts. */
enum order { UNORDERED = 0, LESS = 1, SAME = 2, GREATER = 4 };
static inline enum order order_of(int64_t a, int64_t b) { return a < b ? LESS : a > b ? GREATER : SAME; }

value scm_find_primitive(const char *name); /* or NULL; not a safepoint */
value scm_exact(value number);

/* library.c: the built-in procedures that are written in Scheme. */
bool scm_in_library(value symbol);
value scm_load_library(value symbol); /* Safepoint. Gives an unbound symbol its value, or is an error. */

static inline bool fits_integer(int64_t number) { return number >= INTEGER_MIN && number <= INTEGER_MAX; }

static inline value need(bool is_right, value v, const char *expected) {
  if (!is_right) scm_wrong_type(v, expected);
  return v;
}
static inline value need_pair(value v) { return need(is_pair(v), v, "a pair"); }
static inline value need_vector(value v) { return need(is_vector(v), v, "a vector"); }
static inline struct string *need_string(value v) { return need(is_string(v), v, "a string"); }
static inline uint32_t need_character(value v) {
  return character_of(need(is_character(v), v, "a character"));
}

static inline size_t need_count(value v) {
  return (size_t)integer_of(need(is_integer(v) && integer_of(v) >= 0, v, "an exact integer from 0 up"));
}

static inline size_t need_index(value v, size_t limit) {
  if (need_count(v) >= limit) scm_error(v, "an index is not below %zu", limit);
  return (size_t)integer_of(v);
}

/* The optional start and end that are the arguments from `first` on. */
struct span {
  size_t start, end;
};
static inline struct span need_span(struct call call, unsigned first, size_t length) {
  size_t end = call.count > first + 1 ? need_index(call.arg[first + 1], length + 1) : length;
  return (struct span){call.count > first ? need_index(call.arg[first], end + 1) : 0, end};
}
