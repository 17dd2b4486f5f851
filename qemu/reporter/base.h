/* Errors, memory and text. The tool runs once and exits, so it frees only what is large and short-lived. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Prints the cause and exits with status 2. */
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

void *allocate(size_t count, size_t size); /* zeroed */
char *text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* What follows the prefix, or NULL if the text does not start with it. */
const char *after(const char *text, const char *prefix);
bool ends_with(const char *text, const char *suffix);
bool same(const char *a, const char *b);

/* A growing array; zeroed is empty. */
#define LIST(type)                                                                                           \
  struct {                                                                                                   \
    type *items;                                                                                             \
    size_t count;                                                                                            \
  }

/* Adds a zeroed item and returns its address, which lasts until the next is added. */
#define APPEND(list)                                                                                         \
  ((list).items = list_grow((list).items, (list).count, sizeof *(list).items), &(list).items[(list).count++])
void *list_grow(void *items, size_t count, size_t size);

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared here */
#define EACH(item, list)                                                                                     \
  for (__typeof__(*(list).items) *item = (list).items; item && item != (list).items + (list).count; item++)
/* NOLINTEND(bugprone-macro-parentheses) */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Write to standard output, so that any bytes stay text. */
void put_markup(const char *text); /* for HTML and SVG */
void put_json_string(const char *text);
void put_csv_cell(const char *text);

/* The text cut to that many characters, with an ellipsis if it was longer. */
const char *shortened(const char *text, size_t characters);

enum unit { UNIT_PLAIN, UNIT_NS, UNIT_BYTES, UNIT_SHARE, UNIT_BYTES_PER_S };

/* With three significant digits, in the multiple of the unit that suits it: "1.25 ms". */
const char *quantity(double value, enum unit unit);
