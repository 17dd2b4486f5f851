#include "base.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BAD_INPUT = 2 };
#define REPLACEMENT "\xef\xbf\xbd"

void fail(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fputs("error: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  exit(BAD_INPUT);
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory) fail("out of memory");
  return memory;
}

char *text_of(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *text = allocate(size, 1);
  va_start(arguments, format);
  vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return text;
}

const char *after(const char *text, const char *prefix) {
  size_t length = strlen(prefix);
  return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

bool ends_with(const char *text, const char *suffix) {
  size_t length = strlen(text), suffix_length = strlen(suffix);
  return length >= suffix_length && same(text + length - suffix_length, suffix);
}

bool same(const char *a, const char *b) { return strcmp(a, b) == 0; }

void *list_grow(void *items, size_t count, size_t size) {
  /* The capacity is the least power of two that holds the count. */
  if ((count & (count - 1)) == 0) items = realloc(items, (count ? count * 2 : 1) * size);
  if (!items) fail("out of memory");
  memset((char *)items + count * size, 0, size);
  return items;
}

/* The length of the UTF-8 character that starts here; 0 if it is malformed or one that XML forbids. */
static int character_length(const char *string) {
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  const unsigned char *text = (const unsigned char *)string;
  if (text[0] < 0x80) return 1;
  if (text[0] < 0xc0 || text[0] >= 0xf8) return 0;
  int length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
  uint32_t code = text[0] & (0x7fU >> length);
  for (int i = 1; i < length; i++) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3fU);
  }
  bool forbidden = (code >= 0xd800 && code <= 0xdfff) || code == 0xfffe || code == 0xffff || code > 0x10ffff;
  return code < least[length] || forbidden ? 0 : length;
}

static void put_escaped(const char *text, void (*put_ascii)(char)) {
  while (*text) {
    int length = character_length(text);
    if (length == 1)
      put_ascii(*text);
    else if (length)
      printf("%.*s", length, text);
    else
      fputs(REPLACEMENT, stdout);
    text += length ? length : 1;
  }
}

static void put_markup_ascii(char character) {
  if (strchr("<>&\"'", character))
    printf("&#%d;", character);
  else
    putchar(character < ' ' ? ' ' : character);
}

static void put_json_ascii(char character) {
  if (character < ' ' || character == '"' || character == '\\')
    printf("\\u%04x", character);
  else
    putchar(character);
}

static void put_csv_ascii(char character) {
  if (character == '"') putchar('"');
  putchar(character);
}

void put_markup(const char *text) { put_escaped(text, put_markup_ascii); }

void put_json_string(const char *text) {
  putchar('"');
  put_escaped(text, put_json_ascii);
  putchar('"');
}

void put_csv_cell(const char *text) {
  /* A spreadsheet would run a cell that starts with one of these as a formula. */
  bool formula = *text && strchr("=+-@\t\r", *text), quoted = formula || strpbrk(text, "\",\r\n");
  if (quoted) putchar('"');
  if (formula) putchar('\'');
  put_escaped(text, put_csv_ascii);
  if (quoted) putchar('"');
}

const char *shortened(const char *text, size_t characters) {
  const char *end = text;
  for (; *end && characters; characters--) end += character_length(end) ? character_length(end) : 1;
  return *end ? text_of("%.*s…", (int)(end - text), text) : text;
}

const char *quantity(double value, enum unit unit) {
  static const struct {
    double scale, step;
    const char *names[5];
  } units[] = {
      [UNIT_PLAIN] = {1, 1000, {"", "k", "M", "G"}},
      [UNIT_NS] = {1, 1000, {" ns", " µs", " ms", " s"}},
      [UNIT_BYTES] = {1, 1024, {" B", " KiB", " MiB", " GiB"}},
      [UNIT_SHARE] = {100, 1, {"%"}},
      [UNIT_BYTES_PER_S] = {1, 1024, {" B/s", " KiB/s", " MiB/s", " GiB/s"}},
  };
  if (fabs(value) < 1e-9) return unit == UNIT_SHARE ? "0%" : "0";
  const char *const *name = units[unit].names;
  for (value *= units[unit].scale; fabs(value) >= units[unit].step - 0.5 && name[1]; name++)
    value /= units[unit].step;
  return text_of(fabs(value) >= 100 ? "%.0f%s" : "%.3g%s", value, *name);
}
