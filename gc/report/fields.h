/* A list of named values, and the two ways to print it. */
#pragma once
#include <stdint.h>

enum field_kind {
  FIELD_NUMBER,
  FIELD_NANOSECONDS, /* printed in microseconds */
  FIELD_SHARE,       /* in ten-millionths */
  FIELD_TEXT,
};

struct field {
  struct field *next;
  enum field_kind kind;
  uint64_t number;
  char *text;
  char name[];
};

/* Add a field at the end, or set the one of that name in its place. Strings are copied. */
void fields_set_number(struct field **list, const char *name, enum field_kind kind, uint64_t number);
void fields_set_text(struct field **list, const char *name, const char *text);
void fields_set_all(struct field **list, const struct field *others);
void fields_free(struct field *list);

void fields_print_json(const struct field *list);
void fields_print_table(const struct field *list);
