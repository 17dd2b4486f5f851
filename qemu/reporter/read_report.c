/* The report: one line of JSON, or the table for people. */
#include "read.h"
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPORT_FORMAT = 1, TABLE_NAME_WIDTH = 26 };
#define JSON_START "{\"format\":"

struct json {
  const struct lines *lines;
  const char *at;
};

static _Noreturn void expected(const struct json *json, const char *what) {
  lines_fail(json->lines, *json->at ? text_of("expected %s in the JSON report, at: %.20s", what, json->at)
                                    : "the log is cut off within its JSON report");
}

static bool accept(struct json *json, char character) {
  json->at += strspn(json->at, " \t");
  if (*json->at != character) return false;
  json->at++;
  return true;
}

/* Bellows writes other characters as they are, so each escape stands for one of 16 bits. */
static char *parse_code(struct json *json, char *out) {
  char digits[5] = {0};
  for (size_t i = 0; i < 4; i++) {
    if (!isxdigit((unsigned char)*json->at)) expected(json, "four hexadecimal digits");
    digits[i] = *json->at++;
  }
  unsigned long code = strtoul(digits, NULL, 16);
  if (code >= 0x800) {
    *out++ = (char)(0xe0 | code >> 12);
    *out++ = (char)(0x80 | (code >> 6 & 0x3f));
  } else if (code >= 0x80) {
    *out++ = (char)(0xc0 | code >> 6);
  }
  *out++ = (char)(code < 0x80 ? code : 0x80 | (code & 0x3f));
  return out;
}

static const char *parse_string(struct json *json) {
  static const char escapes[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
  char *string = allocate(strlen(json->at) + 1, 1), *out = string;
  while (*json->at != '"') {
    if (!*json->at) expected(json, "a quote");
    if (*json->at != '\\') {
      *out++ = *json->at++;
    } else if (*++json->at == 'u') {
      json->at++;
      out = parse_code(json, out);
    } else {
      const char *escape = *json->at ? strchr(escapes, *json->at) : NULL;
      if (!escape) expected(json, "an escape");
      *out++ = meanings[escape - escapes];
      json->at++;
    }
  }
  json->at++;
  return string;
}

static void parse_member(struct json *json, struct run *run) {
  if (!accept(json, '"')) expected(json, "a name");
  const char *name = parse_string(json);
  if (!accept(json, ':')) expected(json, "a colon");
  if (accept(json, '"')) {
    run_set_text(run, name, parse_string(json));
    return;
  }
  size_t length = strspn(json->at, "0123456789.eE+-");
  const char *digits = text_of("%.*s", (int)length, json->at);
  json->at += length;
  if (!*json->at || !run_set_digits(run, name, digits)) expected(json, "a string or a number");
}

static void read_json(struct lines *lines, struct run *run) {
  struct json json = {lines, lines_take(lines) + 1};
  do parse_member(&json, run);
  while (accept(&json, ','));
  if (!accept(&json, '}')) expected(&json, "a comma or a closing brace");
  const struct field *format = run_field(run, "format");
  if (format->number != REPORT_FORMAT)
    lines_fail(lines, text_of("the report has format %s, and this tool reads format %d", format->text,
                              REPORT_FORMAT));
}

/* The value of a row of the table, or NULL for any other line. */
static const char *row_value(const char *line) {
  size_t name = line ? strcspn(line, " ") : 0;
  if (!name || !line[name]) return NULL;
  size_t value = name + strspn(line + name, " ");
  return value == (name > TABLE_NAME_WIDTH ? name : TABLE_NAME_WIDTH) + 1 ? line + value : NULL;
}

static void read_row(const char *line, struct run *run) {
  static const struct {
    const char *unit, *suffix;
    double scale;
  } units[] = {{" us", "_us", 1}, {" ms", "_us", 1e3}, {" s", "_us", 1e6}, {"%", "", 0.01}};
  const char *name = text_of("%.*s", (int)strcspn(line, " "), line), *value = row_value(line);
  char *unit;
  double number = strtod(value, &unit);
  for (size_t i = 0; i < COUNT_OF(units) && unit != value && isfinite(number); i++) {
    if (!same(unit, units[i].unit)) continue;
    run_set_number(run, text_of("%s%s", name, units[i].suffix), number * units[i].scale);
    return;
  }
  bool is_number = !*unit || after(unit, " (");
  if (!is_number || !run_set_digits(run, name, text_of("%.*s", (int)(unit - value), value)))
    run_set_text(run, name, value);
}

static bool starts_table(const struct lines *lines) {
  return row_value(lines_peek(lines)) && after(lines_peek(lines), "workload ");
}

static void read_table(struct lines *lines, struct run *run) {
  do read_row(lines_take(lines), run);
  while (row_value(lines_peek(lines)) && !starts_table(lines));
  if (!run_field(run, "side_table_bytes")) lines_fail(lines, "the log is cut off within its table");
}

bool starts_report(const struct lines *lines) {
  return starts_table(lines) || (lines_peek(lines) && after(lines_peek(lines), JSON_START));
}

void read_report(struct lines *lines, struct run *run) {
  if (starts_table(lines))
    read_table(lines, run);
  else
    read_json(lines, run);
}
