#include "lines.h"
#include "gc/events/trace_format.h"
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ESCAPE = 0x1b, LATIN1_NO_BREAK_SPACE = 0xa0 };
#define DIGITS "0123456789"

const char *lines_ahead(const struct lines *lines, size_t distance) {
  return lines->taken + distance < lines->all.count ? lines->all.items[lines->taken + distance].text : NULL;
}

const char *lines_peek(const struct lines *lines) { return lines_ahead(lines, 0); }

const char *lines_take(struct lines *lines) {
  const char *line = lines_peek(lines);
  if (line) lines->taken++;
  return line;
}

void lines_fail(const struct lines *lines, const char *cause) {
  fail("%s:%zu: %s", lines->path, lines->taken ? lines->all.items[lines->taken - 1].number : 0, cause);
}

uint64_t lines_number(const struct lines *lines, const char **text) {
  char *end;
  errno = 0;
  uint64_t number = strtoull(*text, &end, 10);
  if (!isdigit((unsigned char)**text) || errno || (*end && *end != ' '))
    lines_fail(lines, lines_peek(lines) ? "expected a whole number" : "the log is cut off within this line");
  *text = end + strspn(end, " ");
  return number;
}

/* ---- Characters ---- */

/* Without its NULs and its byte-order mark, ASCII in UTF-16 is ASCII. */
static char *read_file(FILE *file, const char *path) {
  LIST(char) text = {0};
  for (int byte; (byte = getc(file)) != EOF;)
    if (byte) *APPEND(text) = (char)byte;
  if (ferror(file)) fail("cannot read %s: %s", path, strerror(errno));
  *APPEND(text) = '\0';
  return after(text.items, "\xff\xfe") || after(text.items, "\xfe\xff") ? text.items + 2 : text.items;
}

/* The length of the first of the texts that starts here, or 0. */
static size_t length_of_any(const char *at, const char *const *texts) {
  for (; *texts; texts++)
    if (after(at, *texts)) return strlen(*texts);
  return 0;
}

/* Drops escape sequences, invisible characters and trailing spaces, and makes every space a plain one. */
static void clean(char *line) {
  static const char *const spaces[] = {"\t", "\u00a0", "\u2007", "\u202f", NULL};
  static const char *const invisible[] = {"\ufeff", "\u200b", "\u2060", NULL};
  char *out = line;
  for (const char *in = line; *in;) {
    bool is_plain = *in >= ' ' && isascii(*in), follows_ascii = out == line || isascii(out[-1]);
    size_t length = 0;
    if (is_plain) {
      *out++ = *in++;
    } else if (in[0] == ESCAPE && in[1] == '[') {
      for (in += 2; *in && *in++ < '@';) continue;
    } else if ((length = length_of_any(in, spaces))) {
      *out++ = ' ';
    } else if (!(length = length_of_any(in, invisible))) {
      *out++ = (unsigned char)*in == LATIN1_NO_BREAK_SPACE && follows_ascii ? ' ' : *in;
      in++;
    }
    in += length;
  }
  while (out > line && out[-1] == ' ') out--;
  *out = '\0';
}

/* ---- Margins ----
 * A margin is what stands before every line: a time, a job's name, a quoting mark. It is learnt from a line
 * whose own start can be recognised, and then taken off the lines that follow. */

struct margin {
  const char *text;
  size_t length;
};

static bool starts_own_text(const char *at) {
  static const char *const openings[] = {TRACE_PREFIX "trace ", TRACE_PREFIX "section ",
                                         TRACE_PREFIX "label ", TRACE_PREFIX "note ",
                                         "workload ",           NULL};
  if (*at == '[') return isdigit((unsigned char)at[1]) && after(at + 1 + strspn(at + 1, DIGITS "."), "s][");
  if (*at == '{') return !at[1] || at[1 + strspn(at + 1, " ")] == '"';
  return length_of_any(at, openings) > 0;
}

/* The texts of a report may hold anything, so nothing is learnt after a quote or in a row of the table. */
static const char *find_own_text(const char *line) {
  size_t name = strspn(line, "abcdefghijklmnopqrstuvwxyz_");
  bool is_row = name && after(line + name, "   ");
  for (const char *at = line; *at && *at != '"'; at++) {
    if (starts_own_text(at)) return at;
    if (is_row) break;
  }
  return NULL;
}

/* Any number matches any other, and spaces do not count. A line that lacks the margin stays whole. */
static const char *without(struct margin margin, const char *line) {
  const char *at = line;
  for (size_t i = 0; i < margin.length;) {
    at += strspn(at, " ");
    if (margin.text[i] == ' ') {
      i++;
    } else if (isdigit((unsigned char)margin.text[i]) && isdigit((unsigned char)*at)) {
      i += strspn(margin.text + i, DIGITS);
      at += strspn(at, DIGITS);
    } else if (margin.text[i++] != *at++) {
      return line + strspn(line, " ");
    }
  }
  return at + strspn(at, " ");
}

static const char *own_text(struct margin *margin, const char *line) {
  const char *rest = without(*margin, line), *found = find_own_text(rest);
  if (!found) return rest;
  *margin = (struct margin){line, (size_t)(found - line)};
  return found;
}

struct lines lines_load(const char *path) {
  FILE *file = same(path, "-") ? stdin : fopen(path, "rb");
  if (!file) fail("cannot open %s: %s", path, strerror(errno));
  struct lines lines = {.path = file == stdin ? "standard input" : path};
  struct margin margin = {0};
  char *next = read_file(file, path);
  if (file != stdin) fclose(file);
  for (size_t number = 1; *next; number++) {
    char *line = next, *end = line + strcspn(line, "\r\n");
    next = end + strspn(end, "\r");
    next += *next == '\n';
    *end = '\0';
    clean(line);
    const char *text = own_text(&margin, line);
    if (*text) *APPEND(lines.all) = (struct log_text){text, number};
  }
  return lines;
}
