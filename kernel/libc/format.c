/* Reads a printf format, and converts integers and strings. Traps use it, hence no vector registers. */
#pragma GCC target("general-regs-only")
#include "format.h"
#include <stdio.h>
#include <string.h>

void format_byte(struct sink *sink, char byte) {
  sink->total++;
  if (sink->used == sink->capacity) {
    if (!sink->drain) return;
    sink->drain(sink->buffer, sink->used);
    sink->used = 0;
  }
  sink->buffer[sink->used++] = byte;
}

void format_text(struct sink *sink, const char *text) {
  while (*text) format_byte(sink, *text++);
}

void format_repeat(struct sink *sink, char byte, size_t count) {
  for (; count && (sink->drain || sink->used < sink->capacity); count--) format_byte(sink, byte);
  sink->total += count;
}

size_t format_open_field(struct sink *sink, const struct conversion *conversion, const char *sign,
                         const char *prefix, size_t size) {
  size += strlen(sign) + strlen(prefix);
  size_t padding = conversion->width > size ? conversion->width - size : 0;
  if (!conversion->left && !conversion->zeros) format_repeat(sink, ' ', padding);
  format_text(sink, sign);
  format_text(sink, prefix);
  if (conversion->left) return padding;
  if (conversion->zeros) format_repeat(sink, '0', padding);
  return 0;
}

static void put_bytes(struct sink *sink, struct conversion *conversion, const char *bytes, size_t size) {
  conversion->zeros = false;
  size_t after = format_open_field(sink, conversion, "", "", size);
  for (size_t i = 0; i < size; i++) format_byte(sink, bytes[i]);
  format_repeat(sink, ' ', after);
}

static void put_string(struct sink *sink, struct conversion *conversion, const char *text) {
  if (!text) text = "(null)";
  size_t limit = conversion->precision < 0 ? PTRDIFF_MAX : (size_t)conversion->precision;
  put_bytes(sink, conversion, text, strnlen(text, limit));
}

static void put_integer(struct sink *sink, struct conversion *conversion, const char *sign, uint64_t value) {
  bool upper = conversion->letter == 'X';
  unsigned base = upper || conversion->letter == 'x' ? 16 : conversion->letter == 'o' ? 8 : 10;
  const char *prefix = conversion->alternate && base == 16 && value ? (upper ? "0X" : "0x") : "";

  char digits[22];
  size_t count = 0;
  for (; value; value /= base)
    digits[count++] = (upper ? "0123456789ABCDEF" : "0123456789abcdef")[value % base];
  size_t least = conversion->precision < 0 ? 1 : (size_t)conversion->precision;
  size_t zeros = least > count ? least - count : conversion->alternate && base == 8;

  if (conversion->precision >= 0) conversion->zeros = false;
  size_t after = format_open_field(sink, conversion, sign, prefix, zeros + count);
  format_repeat(sink, '0', zeros);
  while (count) format_byte(sink, digits[--count]);
  format_repeat(sink, ' ', after);
}

static void put_pointer(struct sink *sink, struct conversion *conversion, const void *pointer) {
  conversion->letter = 'x';
  conversion->alternate = true;
  if (pointer)
    put_integer(sink, conversion, "", (uintptr_t)pointer);
  else
    put_bytes(sink, conversion, "(nil)", strlen("(nil)"));
}

static int64_t take_signed(enum length length, va_list *arguments) {
  if (length >= LONG) return va_arg(*arguments, long);
  int value = va_arg(*arguments, int);
  return length == CHAR ? (int8_t)value : length == SHORT ? (int16_t)value : value;
}

static uint64_t take_unsigned(enum length length, va_list *arguments) {
  if (length >= LONG) return va_arg(*arguments, unsigned long);
  unsigned value = va_arg(*arguments, unsigned);
  return length == CHAR ? (uint8_t)value : length == SHORT ? (uint16_t)value : value;
}

static int take_count(const char **format, va_list *arguments) {
  if (**format != '*') return read_count(format);
  ++*format;
  return va_arg(*arguments, int);
}

static struct conversion read_conversion(const char **format, va_list *arguments) {
  struct conversion conversion = {.positive = "", .precision = -1};
  for (; **format && strchr("-0#+ '", **format); ++*format) {
    conversion.left |= **format == '-';
    conversion.zeros |= **format == '0';
    conversion.alternate |= **format == '#';
    if (**format == '+') conversion.positive = "+";
    if (**format == ' ' && !*conversion.positive) conversion.positive = " ";
  }
  long width = take_count(format, arguments);
  conversion.left |= width < 0;
  conversion.width = (size_t)(width < 0 ? -width : width);
  if (**format == '.') {
    ++*format;
    conversion.precision = take_count(format, arguments);
  }
  conversion.length = read_length(format);
  conversion.letter = **format;
  if (**format) ++*format;
  return conversion;
}

/* False for a letter that is no conversion. */
static bool convert(struct sink *sink, struct conversion *conversion, va_list *arguments) {
  switch (conversion->letter) {
  case 'd':
  case 'i': {
    int64_t value = take_signed(conversion->length, arguments);
    uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    put_integer(sink, conversion, value < 0 ? "-" : conversion->positive, magnitude);
    return true;
  }
  case 'o':
  case 'u':
  case 'x':
  case 'X': put_integer(sink, conversion, "", take_unsigned(conversion->length, arguments)); return true;
  case 'c': put_bytes(sink, conversion, &(char){(char)va_arg(*arguments, int)}, 1); return true;
  case 's': put_string(sink, conversion, va_arg(*arguments, const char *)); return true;
  case 'p': put_pointer(sink, conversion, va_arg(*arguments, const void *)); return true;
  case 'n': store_integer(va_arg(*arguments, void *), conversion->length, sink->total); return true;
  case '%': format_byte(sink, '%'); return true;
  default:
    if (!conversion->letter || !strchr("aAeEfFgG", conversion->letter)) return false;
    format_real(sink, conversion, arguments);
    return true;
  }
}

int format_write(struct sink *sink, const char *format, va_list arguments) {
  va_list rest;
  va_copy(rest, arguments);
  while (*format) {
    const char *start = format++;
    if (*start == '%') {
      struct conversion conversion = read_conversion(&format, &rest);
      if (convert(sink, &conversion, &rest)) continue;
    }
    while (start < format) format_byte(sink, *start++);
  }
  va_end(rest);
  return sink->total <= INT_MAX ? (int)sink->total : -1;
}

int vsnprintf(char *restrict to, size_t size, const char *restrict format, va_list arguments) {
  struct sink sink = {.buffer = to, .capacity = size ? size - 1 : 0};
  int length = format_write(&sink, format, arguments);
  if (size) to[sink.used] = 0;
  return length;
}
