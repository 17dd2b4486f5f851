/* Between values and text. */
#pragma once
#include "gc/workloads/text.h"
#include "value.h"
#include <stdio.h>

/* The classes and case of ASCII. Unlike those of <ctype.h>, these take any code point. */
static inline bool is_upper(uint32_t point) { return point >= 'A' && point <= 'Z'; }
static inline bool is_lower(uint32_t point) { return point >= 'a' && point <= 'z'; }
static inline bool is_letter(uint32_t point) { return is_upper(point) || is_lower(point); }
static inline bool is_blank(uint32_t point) { return point == ' ' || (point >= '\t' && point <= '\r'); }
static inline bool is_control(uint32_t point) { return point < ' ' || point == 0x7f; }
static inline uint32_t downcase(uint32_t point) { return is_upper(point) ? point - 'A' + 'a' : point; }
static inline uint32_t upcase(uint32_t point) { return is_lower(point) ? point - 'a' + 'A' : point; }

/* Word processors put no-break spaces and curly quotes into programs, and joined files keep
 * byte-order marks. */
static inline bool is_wide_blank(uint32_t point) { return point == 0xa0 || point == 0xfeff; }
static inline bool is_curly_quote(uint32_t point) { return point >= 0x2018 && point <= 0x201e; }

/* From 0 to 35, or more for a character that is a digit in no radix. */
static inline uint32_t digit_of(uint32_t point) {
  if (point >= '0' && point <= '9') return point - '0';
  return is_letter(point) ? downcase(point) - 'a' + 10 : UINT32_MAX;
}

/* ---- characters.c ---- */

/* UTF-8 outside the heap, always followed by a NUL. */
struct buffer {
  char *bytes;
  size_t size, capacity;
};
void scm_clear(struct buffer *buffer);
void scm_add_byte(struct buffer *buffer, int byte);
void scm_add_character(struct buffer *buffer, uint32_t point);

size_t scm_encode(uint32_t point, char bytes[4]);
uint32_t scm_decode(const char **next, const char *end); /* U+FFFD for a byte that is not UTF-8 */

value scm_string(const char *bytes, size_t size); /* Safepoint. The bytes must lie outside the heap. */
const struct buffer *scm_text_of(value string_or_symbol); /* a copy, good until the next call */

const char *scm_character_name(uint32_t point); /* or NULL */
value scm_named_character(const char *name);    /* or NULL */

/* ---- numerals.c ---- */

enum { NUMERAL_BYTES = 72 };
value scm_parse_number(const char *text, unsigned radix); /* Safepoint. FALSE if it is no number. */
bool scm_is_numeral(const char *text);
void scm_format_number(value number, unsigned radix, char text[NUMERAL_BYTES]);

/* ---- read.c: safepoints ---- */

struct source {
  const char *next, *end;
  uint32_t line;      /* counts from 1 in a program file; elsewhere it stays 0 */
  bool is_console;    /* refilled from stdin, a line at a time */
  bool fold_case;     /* after #!fold-case */
  bool within_datum;  /* still true after an error in reading */
  const char *prompt; /* shown when a line is needed before a datum has begun */
};
extern struct source scm_console;

int scm_peek(struct source *source);   /* the next byte, or EOF */
value scm_read(struct source *source); /* END_OF_FILE at the end; sets scm.line to the datum's first line */

/* ---- input.c ---- */

const struct text *scm_input_file(void); /* that of --input, which must have been given */

/* ---- print.c ---- */

enum style { DISPLAY, WRITE };
void scm_print(FILE *out, value v, enum style style, size_t most_items); /* Safepoint. */
void scm_put(FILE *out, const char *text);
void scm_fresh_line(FILE *out);
