#include "fields.h"
#include <bellows/system.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *allocate(size_t bytes) {
  void *memory = calloc(1, bytes);
  if (!memory) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for a field of the report");
  return memory;
}

static struct field *blank_field(struct field **list, const char *name) {
  while (*list && strcmp((*list)->name, name) != 0) list = &(*list)->next;
  if (!*list) {
    size_t bytes = strlen(name) + 1;
    *list = allocate(sizeof **list + bytes);
    memcpy((*list)->name, name, bytes);
  }
  free((*list)->text);
  (*list)->text = NULL;
  return *list;
}

void fields_set_number(struct field **list, const char *name, enum field_kind kind, uint64_t number) {
  struct field *field = blank_field(list, name);
  field->kind = kind;
  field->number = number;
}

void fields_set_text(struct field **list, const char *name, const char *text) {
  struct field *field = blank_field(list, name);
  size_t bytes = strlen(text) + 1;
  field->kind = FIELD_TEXT;
  field->text = memcpy(allocate(bytes), text, bytes);
}

void fields_set_all(struct field **list, const struct field *others) {
  for (; others; others = others->next) {
    if (others->kind == FIELD_TEXT)
      fields_set_text(list, others->name, others->text);
    else
      fields_set_number(list, others->name, others->kind, others->number);
  }
}

void fields_free(struct field *list) {
  while (list) {
    struct field *next = list->next;
    free(list->text);
    free(list);
    list = next;
  }
}

/* The length of the well-formed UTF-8 sequence that starts here, or 0. */
static int sequence_length(const unsigned char *text) {
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  if (text[0] < 0x80) return 1;
  if (text[0] < 0xc0 || text[0] >= 0xf8) return 0;
  int length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
  uint32_t code = text[0] & (0x7fU >> length);
  for (int i = 1; i < length; i++) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3fU);
  }
  bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

static void print_json_string(const char *string) {
  putchar('"');
  for (const unsigned char *text = (const unsigned char *)string; *text;) {
    int length = sequence_length(text);
    if (!length)
      printf("\\ufffd");
    else if (*text == '"' || *text == '\\')
      printf("\\%c", *text);
    else if (*text < ' ' || *text == 0x7f)
      printf("\\u%04x", *text);
    else
      printf("%.*s", length, (const char *)text);
    text += length ? length : 1;
  }
  putchar('"');
}

static void print_number(const struct field *field) {
  unsigned long number = field->number;
  if (field->kind == FIELD_NANOSECONDS)
    printf("%lu.%03lu", number / 1000, number % 1000);
  else if (field->kind == FIELD_SHARE)
    printf("%lu.%07lu", number / 10000000, number % 10000000);
  else
    printf("%lu", number);
}

void fields_print_json(const struct field *list) {
  putchar('{');
  for (const struct field *field = list; field; field = field->next) {
    print_json_string(field->name);
    putchar(':');
    if (field->kind == FIELD_TEXT)
      print_json_string(field->text);
    else
      print_number(field);
    if (field->next) putchar(',');
  }
  puts("}");
}

static bool ends_with(const char *name, const char *suffix) {
  size_t length = strlen(name), suffix_length = strlen(suffix);
  return length > suffix_length && strcmp(name + length - suffix_length, suffix) == 0;
}

/* Prints in the largest unit that leaves a whole part; each is `step` times the one before. */
static void print_scaled(double value, double step, const char *const *units) {
  for (; value >= step && units[1]; units++) value /= step;
  printf("%.*f %s", (value < 100) + (value < 10), value, *units);
}

static void print_row(const struct field *field) {
  static const char *const times[] = {"us", "ms", "s", NULL}, *const sizes[] = {"KiB", "MiB", "GiB", NULL};
  bool is_time = field->kind != FIELD_TEXT && ends_with(field->name, "_us");
  bool is_size = field->kind != FIELD_TEXT && ends_with(field->name, "_bytes");
  double value = (double)field->number;
  printf("%-26.*s ", (int)(strlen(field->name) - (is_time ? strlen("_us") : 0)), field->name);
  if (field->kind == FIELD_TEXT)
    printf("%s", field->text);
  else if (is_time)
    print_scaled(field->kind == FIELD_NANOSECONDS ? value / 1000 : value, 1000, times);
  else if (field->kind == FIELD_SHARE)
    printf("%.1f%%", value / 100000);
  else
    print_number(field);
  if (is_size && value >= 1024) {
    printf(" (");
    print_scaled(value / 1024, 1024, sizes);
    putchar(')');
  }
  putchar('\n');
}

void fields_print_table(const struct field *list) {
  for (; list; list = list->next) print_row(list);
}
