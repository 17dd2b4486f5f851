/* UTF-8, and the names of characters. */
#include "io.h"
#include "machine.h"
#include <stdlib.h>
#include <string.h>

enum { REPLACEMENT = 0xfffd };

void scm_add_byte(struct buffer *buffer, int byte) {
  if (buffer->size + 2 > buffer->capacity) {
    size_t capacity = 2 * buffer->capacity + 64;
    buffer->bytes = scm_need_memory(realloc(buffer->bytes, capacity));
    buffer->capacity = capacity;
  }
  buffer->bytes[buffer->size++] = (char)byte;
  buffer->bytes[buffer->size] = 0;
}

void scm_clear(struct buffer *buffer) {
  buffer->size = 0;
  scm_add_byte(buffer, 0);
  buffer->size = 0;
}

size_t scm_encode(uint32_t point, char bytes[4]) {
  static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
  size_t following = (size_t)(point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
  for (size_t i = following; i > 0; i--, point >>= 6) bytes[i] = (char)(0x80 | (point & 0x3f));
  bytes[0] = (char)(lead[following] | point);
  return following + 1;
}

uint32_t scm_decode(const char **next, const char *end) {
  uint32_t point = (unsigned char)*(*next)++;
  if (point < 0x80) return point;
  if (point < 0xc2 || point > 0xf4) return REPLACEMENT;
  int following = 1 + (point >= 0xe0) + (point >= 0xf0);
  for (point &= 0x3fU >> following; following > 0; following--) {
    if (*next == end || (**next & 0xc0) != 0x80) return REPLACEMENT;
    point = point << 6 | (*(*next)++ & 0x3f);
  }
  return is_code_point(point) ? point : REPLACEMENT;
}

void scm_add_character(struct buffer *buffer, uint32_t point) {
  char bytes[4];
  for (size_t i = 0, size = scm_encode(point, bytes); i < size; i++) scm_add_byte(buffer, bytes[i]);
}

value scm_string(const char *bytes, size_t size) {
  const char *end = bytes + size;
  size_t length = 0;
  for (const char *next = bytes; next < end; length++) scm_decode(&next, end);
  struct string *string = scm_allocate(&scm_string_type, length);
  for (size_t i = 0; i < length; i++) string->characters[i] = scm_decode(&bytes, end);
  return string;
}

const struct buffer *scm_text_of(value string_or_symbol) {
  static struct buffer text;
  scm_clear(&text);
  if (is_symbol(string_or_symbol)) {
    const struct symbol *symbol = string_or_symbol;
    for (size_t i = 0; i + 1 < symbol->length; i++) scm_add_byte(&text, symbol->name[i]);
  } else {
    const struct string *string = string_or_symbol;
    for (size_t i = 0; i < string->length; i++) scm_add_character(&text, string->characters[i]);
  }
  return &text;
}

static const struct {
  const char *name;
  uint32_t point;
} names[] = {{"space", ' '},   {"newline", '\n'},  {"tab", '\t'},    {"return", '\r'},
             {"null", 0},      {"alarm", '\a'},    {"escape", 0x1b}, {"backspace", '\b'},
             {"delete", 0x7f}, {"linefeed", '\n'}, {"nul", 0},       {"page", '\f'}};

const char *scm_character_name(uint32_t point) {
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    if (names[i].point == point) return names[i].name;
  return NULL;
}

value scm_named_character(const char *name) {
  for (size_t i = 0; i < sizeof names / sizeof *names; i++)
    if (!strcmp(names[i].name, name)) return character(names[i].point);
  return NULL;
}
