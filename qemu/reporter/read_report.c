/* The report: a JSON object, or the table for people. */
#include "read.h"
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPORT_FORMAT = 1, TABLE_NAME_WIDTH = 26, MOST_JSON_LINES = 10000 };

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

static unsigned long parse_hexadecimal(struct json *json) {
  char digits[5] = {0};
  for (size_t i = 0; i < 4; i++) {
    if (!isxdigit((unsigned char)*json->at)) expected(json, "four hexadecimal digits");
    digits[i] = *json->at++;
  }
  return strtoul(digits, NULL, 16);
}

/* Writes the character of a \u escape, or of a surrogate pair, as UTF-8. */
static char *parse_code(struct json *json, char *out) {
  static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
  unsigned long code = parse_hexadecimal(json);
  if (code >= 0xd800 && code < 0xdc00 && after(json->at, "\\u")) {
    json->at += strlen("\\u");
    code = 0x10000 + ((code & 0x3ff) << 10 | (parse_hexadecimal(json) & 0x3ff));
  }
  int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *out++ = (char)(leads[following] | code >> 6 * following);
  while (following--) *out++ = (char)(0x80 | (code >> 6 * following & 0x3f));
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

/* An object that has been pretty-printed or wrapped takes several lines. */
struct object {
  LIST(char) text;
  size_t lines;
};

/* Joins lines from the next one, up to the first closing brace outside a string. */
static struct object join_object(const struct lines *lines) {
  struct object object = {0};
  bool quoted = false, escaped = false, closed = false;
  for (const char *at;
       !closed && object.lines < MOST_JSON_LINES && (at = lines_ahead(lines, object.lines));) {
    if (object.lines && *at == '{') break;
    for (object.lines++; *at && !closed; at++) {
      *APPEND(object.text) = *at;
      closed = !quoted && *at == '}';
      quoted ^= !escaped && *at == '"';
      escaped = !escaped && *at == '\\';
    }
  }
  *APPEND(object.text) = '\0';
  return object;
}

/* A program may print JSON of its own, and a formatter may have sorted the report's fields. */
static bool starts_json(const struct lines *lines) {
  if (!lines_peek(lines) || *lines_peek(lines) != '{') return false;
  char *text = join_object(lines).text.items;
  const char *format = strstr(text, "\"format\""), *value = format ? format + strlen("\"format\"") : "x";
  value += strspn(value, ": ");
  bool is_report = (!*value || isdigit((unsigned char)*value)) &&
                   (format == text + 1 + strspn(text + 1, " ") || strstr(text, "\"wall_us\""));
  free(text);
  return is_report;
}

static void read_json(struct lines *lines, struct run *run) {
  struct object object = join_object(lines);
  lines->taken += object.lines;
  struct json json = {lines, object.text.items + 1};
  do parse_member(&json, run);
  while (accept(&json, ','));
  if (!accept(&json, '}')) expected(&json, "a comma or a closing brace");
  const struct field *format = run_field(run, "format");
  if (!format) lines_fail(lines, "the report has no format");
  if (format->number != REPORT_FORMAT)
    lines_fail(lines, text_of("the report has format %s, and this tool reads format %d", format->text,
                              REPORT_FORMAT));
}

static const char *row_value(const char *line) {
  const char *end = line + strcspn(line, " ");
  return end + strspn(end, " ");
}

/* A web page may have shrunk the padding of every row to one space. A row whose text is empty has none. */
static bool is_row(const char *line, bool padded) {
  if (!line) return false;
  size_t name = strcspn(line, " "), value = (size_t)(row_value(line) - line);
  bool is_plain = strspn(line, "abcdefghijklmnopqrstuvwxyz0123456789_") == name;
  if (!padded || !line[name]) return is_plain;
  return value == (name > TABLE_NAME_WIDTH ? name : TABLE_NAME_WIDTH) + 1;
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
  const char *first = lines_peek(lines), *second = lines_ahead(lines, 1);
  return first && after(first, "workload ") &&
         (is_row(first, true) || (second && after(second, "collector ")));
}

static void read_table(struct lines *lines, struct run *run) {
  bool padded = is_row(lines_peek(lines), true);
  do read_row(lines_take(lines), run);
  while (is_row(lines_peek(lines), padded) && !starts_table(lines));
  if (!run_field(run, "side_table_bytes")) lines_fail(lines, "the log is cut off within its table");
}

bool starts_report(const struct lines *lines) { return starts_table(lines) || starts_json(lines); }

void read_report(struct lines *lines, struct run *run) {
  if (starts_table(lines))
    read_table(lines, run);
  else
    read_json(lines, run);
}
