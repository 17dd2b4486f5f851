/* The scanf family. */
#include "conversion.h"
#include "file.h"
#include <kernel/thread.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NUMBER_LENGTH = 1024 };
enum outcome { MATCHED, MISMATCH, NO_INPUT };

struct scanner {
  FILE *file;
  size_t consumed;
};

/* The longest run of characters that is a number or the start of one, gathered for strtol or strtod. If it is
 * only a start, such as "0x" or "1e+", it is consumed all the same and does not match (C11 7.21.6.2). */
struct token {
  struct scanner *scanner;
  size_t width, length;
  char text[MAX_NUMBER_LENGTH + 2]; /* one more shows that it is too long */
};

static int next(struct scanner *scanner) {
  int byte = file_get(scanner->file);
  scanner->consumed += byte != EOF;
  return byte;
}

static void put_back(struct scanner *scanner, int byte) {
  scanner->consumed -= file_unget(scanner->file, byte) != EOF;
}

/* Returns the byte that follows, without consuming it. */
static int skip_spaces(struct scanner *scanner) {
  int byte;
  do byte = next(scanner);
  while (isspace(byte));
  put_back(scanner, byte);
  return byte;
}

/* Takes the next byte if it is a digit of the base, or in either case one of `others`. */
static bool accept(struct token *token, int base, const char *others) {
  if (token->length == token->width || token->length > MAX_NUMBER_LENGTH) return false;
  int byte = next(token->scanner);
  if (byte <= 0 || (digit_value(byte) >= base && !strchr(others, tolower(byte)))) {
    put_back(token->scanner, byte);
    return false;
  }
  token->text[token->length++] = (char)byte;
  return true;
}

static bool accept_digits(struct token *token, int base) {
  size_t before = token->length;
  while (accept(token, base, "")) {
  }
  return token->length > before;
}

static bool accept_word(struct token *token, const char *word) {
  while (*word && accept(token, 0, (char[]){*word, 0})) word++;
  return !*word;
}

static void gather_integer(struct token *token, int base) {
  accept(token, 0, "+-");
  if ((base == 0 || base == 16) && accept(token, 0, "0")) base = accept(token, 0, "x") || base ? 16 : 8;
  accept_digits(token, base ? base : 10);
}

static void gather_nan(struct token *token) {
  if (!accept_word(token, "nan(")) return;
  while (accept(token, 36, "_")) {
  }
  accept(token, 0, ")");
}

static void gather_real(struct token *token) {
  accept(token, 0, "+-");
  size_t signs = token->length;
  accept_word(token, "infinity");
  if (token->length == signs) gather_nan(token);
  if (token->length > signs) return;
  int base = accept_word(token, "0x") ? 16 : 10;
  bool has_digits = base == 10 && token->length > signs;
  has_digits |= accept_digits(token, base);
  if (accept(token, 0, ".")) has_digits |= accept_digits(token, base);
  if (has_digits && accept(token, 0, base == 16 ? "p" : "e")) {
    accept(token, 0, "+-");
    accept_digits(token, 10);
  }
}

static enum outcome scan_number(struct scanner *scanner, char letter, size_t width, enum length length,
                                void *to) {
  struct token token;
  token.scanner = scanner;
  token.width = width;
  token.length = 0;
  bool real = strchr("aefg", tolower(letter));
  int base = letter == 'i' ? 0 : letter == 'o' ? 8 : letter == 'd' || letter == 'u' ? 10 : 16;
  if (letter == 'p' && accept_word(&token, "(nil)")) { /* as printf writes NULL */
    if (to) *(void **)to = NULL;
    return MATCHED;
  }
  if (token.length) return MISMATCH;
  if (real)
    gather_real(&token);
  else
    gather_integer(&token, base);
  if (!token.length || token.length > MAX_NUMBER_LENGTH) return MISMATCH;
  token.text[token.length] = 0;

  char *end;
  if (real) {
    long double value = length == LONG_DOUBLE ? strtold(token.text, &end)
                        : length == LONG      ? strtod(token.text, &end)
                                              : strtof(token.text, &end);
    if (*end) return MISMATCH;
    if (to && length == LONG_DOUBLE) *(long double *)to = value;
    if (to && length == LONG) *(double *)to = (double)value;
    if (to && length < LONG) *(float *)to = (float)value;
  } else {
    bool is_signed = letter == 'd' || letter == 'i';
    uint64_t value = is_signed ? (uint64_t)strtol(token.text, &end, base) : strtoul(token.text, &end, base);
    if (*end) return MISMATCH;
    if (to) store_integer(to, letter == 'p' ? LONG : length, value);
  }
  return MATCHED;
}

/* Reads what follows "%[". False if the bracket is never closed. */
static bool read_set(const char **format, bool set[UCHAR_MAX + 1]) {
  bool inverted = **format == '^';
  const unsigned char *first = (const unsigned char *)*format + inverted, *at = first;
  memset(set, inverted, UCHAR_MAX + 1);
  for (; *at && (*at != ']' || at == first); at++) {
    int low = *at;
    if (at[1] == '-' && at[2] != ']' && at[2] >= low) at += 2;
    while (low <= *at) set[low++] = !inverted;
  }
  *format = (const char *)at + (*at == ']');
  return *at == ']';
}

static enum outcome scan_text(struct scanner *scanner, const char **format, char letter, size_t width,
                              char *to) {
  bool set[UCHAR_MAX + 1];
  if (letter == '[' && !read_set(format, set)) return MISMATCH;
  size_t length = 0;
  for (int byte; length < width; length++) {
    byte = next(scanner);
    if (byte == EOF && !length) return NO_INPUT;
    if (byte == EOF || (letter == 's' && isspace(byte)) || (letter == '[' && !set[byte])) {
      put_back(scanner, byte);
      break;
    }
    if (to) to[length] = (char)byte;
  }
  if (to && length && letter != 'c') to[length] = 0;
  return (letter == 'c' ? length == width : length > 0) ? MATCHED : MISMATCH;
}

static enum outcome scan_literal(struct scanner *scanner, char wanted) {
  int byte = next(scanner);
  if (byte == (unsigned char)wanted) return MATCHED;
  put_back(scanner, byte);
  return byte == EOF ? NO_INPUT : MISMATCH;
}

/* Handles what follows a % in the format. */
static enum outcome scan_conversion(struct scanner *scanner, const char **format, va_list *arguments,
                                    int *assigned) {
  bool suppressed = **format == '*';
  *format += suppressed;
  size_t width = (size_t)read_count(format);
  enum length length = read_length(format);
  char letter = *(*format)++;
  if (!letter || !strchr("%n[csdiouxXpaAeEfFgG", letter)) return MISMATCH;
  if (!strchr("n[c", letter) && skip_spaces(scanner) == EOF) return NO_INPUT;
  if (letter == '%') return scan_literal(scanner, '%');

  void *to = suppressed ? NULL : va_arg(*arguments, void *);
  if (letter == 'n') {
    if (to) store_integer(to, length, scanner->consumed);
    return MATCHED;
  }
  if (!width) width = letter == 'c' ? 1 : SIZE_MAX;
  enum outcome outcome = strchr("[cs", letter) ? scan_text(scanner, format, letter, width, to)
                                               : scan_number(scanner, letter, width, length, to);
  *assigned += outcome == MATCHED && !suppressed;
  return outcome;
}

int vfscanf(FILE *restrict file, const char *restrict format, va_list arguments) {
  if (!file_lock(file)) return EOF;
  va_list rest;
  va_copy(rest, arguments);
  struct scanner scanner = {file, 0};
  enum outcome outcome = MATCHED;
  int assigned = 0;
  for (const char *at = format; outcome == MATCHED && *at;) {
    char wanted = *at++;
    if (isspace(wanted))
      skip_spaces(&scanner);
    else
      outcome =
          wanted == '%' ? scan_conversion(&scanner, &at, &rest, &assigned) : scan_literal(&scanner, wanted);
  }
  va_end(rest);
  file_unlock(file);
  return outcome == NO_INPUT && !assigned ? EOF : assigned;
}

int vscanf(const char *restrict format, va_list arguments) { return vfscanf(stdin, format, arguments); }

int vsscanf(const char *restrict text, const char *restrict format, va_list arguments) {
  return vfscanf(&(FILE){.kind = FILE_STRING, .bytes = (const unsigned char *)text}, format, arguments);
}

int scanf(const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int assigned = vscanf(format, arguments);
  va_end(arguments);
  return assigned;
}

int fscanf(FILE *restrict file, const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int assigned = vfscanf(file, format, arguments);
  va_end(arguments);
  return assigned;
}

int sscanf(const char *restrict text, const char *restrict format, ...) {
  PREEMPTION_POINT();
  va_list arguments;
  va_start(arguments, format);
  int assigned = vsscanf(text, format, arguments);
  va_end(arguments);
  return assigned;
}
