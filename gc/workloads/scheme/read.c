/* The reader. Lists that are still open lie on the value stack, so nesting costs no C stack. */
#include "io.h"
#include "machine.h"
#include <stdlib.h>
#include <string.h>

struct source scm_console = {.is_console = true};

enum { DOS_END_OF_FILE = 0x1a };

static struct buffer token;

/* What an open form awaits, and its slots counted from the top of the stack. */
enum form { LIST, VECTOR, AFTER_DOT, AFTER_TAIL, ABBREVIATION, COMMENT };
enum { HEAD = -4, LAST = -3, FORM = -2, LINE = -1, FORM_SLOTS = 4 };

static void refill_console(struct source *source) {
  static struct buffer line;
  if (source->prompt && !source->within_datum) fputs(source->prompt, stdout);
  fflush(stdout);
  scm_clear(&line);
  for (int byte = 0; byte != '\n' && (byte = getchar()) != EOF;) scm_add_byte(&line, byte);
  source->next = line.bytes;
  source->end = line.bytes + line.size;
  source->is_console = line.size > 0;
}

int scm_peek(struct source *source) {
  if (source->next == source->end && source->is_console) refill_console(source);
  return source->next == source->end ? EOF : (unsigned char)*source->next;
}

static int take(struct source *source) {
  int byte = scm_peek(source);
  if (byte != EOF) source->next++;
  if (byte == '\n' && source->line) source->line++;
  poll_at((uintptr_t)source->next);
  return byte;
}

static bool accept(struct source *source, int byte) {
  if (scm_peek(source) != byte) return false;
  take(source);
  return true;
}

static size_t blank_bytes(struct source *source) {
  int byte = scm_peek(source);
  if (byte == EOF) return 0;
  if (byte < 0x80) return is_blank((uint32_t)byte) || byte == DOS_END_OF_FILE;
  const char *next = source->next;
  uint32_t point = scm_decode(&next, source->end);
  return is_wide_blank(point) ? (size_t)(next - source->next) : 0;
}

static void skip_blanks(struct source *source) {
  for (;;) {
    size_t blanks = blank_bytes(source);
    if (!blanks && !accept(source, ';')) return;
    if (!blanks)
      while (scm_peek(source) != '\n' && scm_peek(source) != EOF) take(source);
    while (blanks--) take(source);
  }
}

static void skip_block_comment(struct source *source) {
  for (size_t depth = 1; depth;) {
    int byte = take(source);
    if (byte == EOF) scm_error(NULL, "this #| comment is never closed");
    if (byte == '|' && accept(source, '#'))
      depth--;
    else if (byte == '#' && accept(source, '|'))
      depth++;
  }
}

/* Adds to the token, up to a delimiter. */
static void take_word(struct source *source) {
  for (int byte; (byte = scm_peek(source)) != EOF && !blank_bytes(source);) {
    if (is_control((uint32_t)byte)) scm_error(NULL, "stray control character 0x%02x", (unsigned)byte);
    if (strchr("()[]\";|", byte)) return;
    scm_add_byte(&token, take(source));
  }
}

static void fold_token(void) {
  for (size_t i = 0; i < token.size; i++) token.bytes[i] = (char)downcase((uint8_t)token.bytes[i]);
}

static uint32_t take_hex_escape(struct source *source) {
  char digits[8] = {0};
  for (size_t i = 0; i + 1 < sizeof digits && digit_of((uint32_t)scm_peek(source)) < 16; i++)
    digits[i] = (char)take(source);
  int64_t point = strtol(digits, NULL, 16);
  if (!*digits || !accept(source, ';') || !is_code_point(point))
    scm_error(NULL, "\\x needs a character's number in hexadecimal, then a semicolon");
  return (uint32_t)point;
}

static void take_escape(struct source *source) {
  static const char letters[] = "abtnrf\"\\|", meanings[] = "\a\b\t\n\r\f\"\\|";
  int byte = take(source);
  if (byte == EOF) return;
  const char *letter = byte ? strchr(letters, byte) : NULL;
  if (letter) {
    scm_add_byte(&token, meanings[letter - letters]);
  } else if (byte == 'x') {
    scm_add_character(&token, take_hex_escape(source));
  } else {
    while (byte == ' ' || byte == '\t' || byte == '\r') byte = take(source);
    if (byte != '\n') scm_error(NULL, "unknown escape after a backslash; write \\\\ for a backslash itself");
    while (scm_peek(source) == ' ' || scm_peek(source) == '\t') take(source);
  }
}

static void take_quoted(struct source *source, int quote) {
  for (int byte; (byte = take(source)) != quote;) {
    if (byte == EOF) scm_error(NULL, "this %s is never closed", quote == '"' ? "string" : "|symbol|");
    if (byte == '\\')
      take_escape(source);
    else
      scm_add_byte(&token, byte);
  }
}

static value read_character(struct source *source) {
  if (scm_peek(source) == EOF) scm_error(NULL, "the text ends after #\\");
  do scm_add_byte(&token, take(source));
  while (source->next < source->end && (*source->next & 0xc0) == 0x80);
  if (is_letter((uint8_t)*token.bytes)) take_word(source);
  const char *next = token.bytes, *end = next + token.size;
  uint32_t point = scm_decode(&next, end);
  if (next == end) return character(point);
  fold_token();
  value named = scm_named_character(token.bytes);
  if (named) return named;
  int64_t number = point == 'x' && !next[strspn(next, "0123456789abcdef")] ? strtol(next, NULL, 16) : -1;
  if (!is_code_point(number)) scm_error(NULL, "unknown character #\\%.40s", token.bytes);
  return character((uint32_t)number);
}

static void open_form(enum form form, uint32_t line) {
  reserve(FORM_SLOTS);
  push(NIL);
  push(NIL);
  push(integer(form));
  push(integer(line));
}

static enum form open_kind(void) { return (enum form)integer_of(scm.top[FORM]); }
static uint32_t open_line(void) { return (uint32_t)integer_of(scm.top[LINE]); }

static void add_item(value item, uint32_t line) {
  value pair = scm_source_cons(item, NIL, scm.top[HEAD] == NIL ? open_line() : line);
  scm_finish((struct builder){&scm.top[HEAD], &scm.top[LAST]}, pair);
  scm.top[LAST] = pair;
}

static void open_abbreviation(const char *name, uint32_t line) {
  open_form(ABBREVIATION, line);
  add_item(scm_intern(name, strlen(name)), line);
}

/* Sets scm.line to where the form opened. */
static value close_form(void) {
  value list = scm.top[HEAD];
  enum form form = open_kind();
  scm.line = open_line() ? open_line() : scm.line;
  drop_to(height() - FORM_SLOTS);
  return form == VECTOR ? scm_list_to_vector(list) : list;
}

/* Like read_token, these return NULL for text that is not a whole datum. */
static value read_hash(struct source *source) {
  if (accept(source, '\\')) return read_character(source);
  if (accept(source, '(')) {
    open_form(VECTOR, source->line);
  } else if (accept(source, ';')) {
    open_form(COMMENT, source->line);
  } else if (accept(source, '|')) {
    skip_block_comment(source);
  } else {
    scm_add_byte(&token, '#');
    take_word(source);
    fold_token();
    if (!strcmp(token.bytes, "#t") || !strcmp(token.bytes, "#true")) return TRUE;
    if (!strcmp(token.bytes, "#f") || !strcmp(token.bytes, "#false")) return FALSE;
    if (!strcmp(token.bytes, "#!fold-case") || !strcmp(token.bytes, "#!no-fold-case")) {
      source->fold_case = token.bytes[2] == 'f';
      return NULL;
    }
    if (!strcmp(token.bytes, "#u8")) scm_error(NULL, "R7RS's bytevectors, #u8(...), are not implemented");
    size_t digits = strspn(token.bytes + 1, "0123456789");
    if (digits && (token.bytes[1 + digits] == '=' || token.bytes[1 + digits] == '#'))
      scm_error(NULL, "R7RS's datum labels, such as %.40s, are not implemented", token.bytes);
    value number = scm_parse_number(token.bytes, 10);
    if (number == FALSE) scm_error(NULL, "unknown syntax %.40s", token.bytes);
    return number;
  }
  return NULL;
}

static value read_word(struct source *source, bool nested) {
  take_word(source);
  const char *next = token.bytes;
  uint32_t first = scm_decode(&next, token.bytes + token.size);
  if (is_curly_quote(first)) scm_error(NULL, "a typographic quotation mark; write ' or \"");
  if (!strcmp(token.bytes, ".")) {
    if (!nested || open_kind() != LIST || scm.top[HEAD] == NIL) scm_error(NULL, "misplaced dot");
    scm.top[FORM] = integer(AFTER_DOT);
    return NULL;
  }
  if (source->fold_case) fold_token();
  value number = scm_parse_number(token.bytes, 10);
  return number != FALSE ? number : scm_intern(token.bytes, token.size);
}

static value read_token(struct source *source, bool nested) {
  scm_clear(&token);
  if (accept(source, '(') || accept(source, '[')) {
    open_form(LIST, source->line);
  } else if (accept(source, ')') || accept(source, ']')) {
    if (!nested) scm_error(NULL, "a closing parenthesis with no list open");
    if (open_kind() != LIST && open_kind() != VECTOR && open_kind() != AFTER_TAIL)
      scm_error(NULL, "a datum is missing before the closing parenthesis");
    return close_form();
  } else if (accept(source, '\'')) {
    open_abbreviation("quote", source->line);
  } else if (accept(source, '`')) {
    open_abbreviation("quasiquote", source->line);
  } else if (accept(source, ',')) {
    open_abbreviation(accept(source, '@') ? "unquote-splicing" : "unquote", source->line);
  } else if (accept(source, '"')) {
    take_quoted(source, '"');
    return scm_string(token.bytes, token.size);
  } else if (accept(source, '|')) {
    take_quoted(source, '|');
    return scm_intern(token.bytes, token.size);
  } else {
    return accept(source, '#') ? read_hash(source) : read_word(source, nested);
  }
  return NULL;
}

/* Gives a datum to the innermost open form. Returns that form if it is now whole. */
static value deliver(value datum, uint32_t line) {
  switch (open_kind()) {
  case LIST:
  case VECTOR: add_item(datum, line); break;
  case ABBREVIATION: add_item(datum, line); return close_form();
  case AFTER_DOT:
    set_cdr(scm.top[LAST], datum);
    scm.top[FORM] = integer(AFTER_TAIL);
    break;
  case AFTER_TAIL: scm_error(NULL, "more than one datum after a dot");
  case COMMENT: close_form(); break;
  }
  return NULL;
}

value scm_read(struct source *source) {
  size_t base = height();
  value datum = NULL;
  while (!datum) {
    source->within_datum = height() > base;
    skip_blanks(source);
    if (scm_peek(source) == EOF) {
      if (height() == base) return END_OF_FILE;
      if (source->line) scm.line = (uint32_t)integer_of(scm.stack[base + FORM_SLOTS - 1]);
      scm_error(NULL, "the text ends inside this form: a closing parenthesis or a datum is missing");
    }
    if (source->line) scm.line = source->line;
    source->within_datum = true;
    datum = read_token(source, height() > base);
    while (datum && height() > base) datum = deliver(datum, source->line ? scm.line : 0);
  }
  source->within_datum = false;
  return datum;
}
