/* The engine of the printf family. It needs no malloc, lock or thread-local storage. */
#pragma once
#include "conversion.h"
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

struct sink {
  char *buffer;
  size_t capacity, used;
  size_t total;                                  /* bytes offered so far */
  void (*drain)(const char *bytes, size_t size); /* takes a full buffer; if NULL, the excess is dropped */
};

struct conversion {
  bool left, zeros, alternate;
  const char *positive; /* the sign of a number that is not negative */
  size_t width;
  int precision; /* negative if not given */
  enum length length;
  char letter;
};

/* Returns the length of the whole result, or -1 if that exceeds INT_MAX. */
int format_write(struct sink *sink, const char *format, va_list arguments);

void format_byte(struct sink *sink, char byte);
void format_text(struct sink *sink, const char *text);
void format_repeat(struct sink *sink, char byte, size_t count);

/* Writes the padding and the prefix that precede a body of `size` bytes. Returns the spaces due after it. */
size_t format_open_field(struct sink *sink, const struct conversion *conversion, const char *sign,
                         const char *prefix, size_t size);

/* Takes one floating-point argument, for %a, %e, %f or %g. */
void format_real(struct sink *sink, struct conversion *conversion, va_list *arguments);
