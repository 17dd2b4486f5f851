#include "read.h"
#include "trace_format.h"
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ESCAPE = 0x1b };

const char *lines_peek(const struct lines *lines) {
  return lines->taken < lines->all.count ? lines->all.items[lines->taken] : NULL;
}

const char *lines_take(struct lines *lines) {
  const char *line = lines_peek(lines);
  if (line) lines->taken++;
  return line;
}

void lines_fail(const struct lines *lines, const char *cause) {
  fail("%s:%zu: %s", lines->path, lines->taken, cause);
}

uint64_t lines_number(const struct lines *lines, const char **text) {
  char *end;
  errno = 0;
  uint64_t number = strtoull(*text, &end, 10);
  if (!isdigit((unsigned char)**text) || errno || (*end && *end != ' '))
    lines_fail(lines, lines_peek(lines) ? "expected a whole number" : "the log is cut off within this line");
  *text = end + (*end == ' ');
  return number;
}

static char *cleaned(const char *raw, size_t length) {
  char *line = allocate(length + 1, 1), *out = line;
  for (size_t i = 0; i < length; i++) {
    if (raw[i] == ESCAPE && raw[i + 1] == '[') {
      for (i += 2; i < length && raw[i] < '@';) i++;
    } else if (raw[i] && raw[i] != '\r' && raw[i] != '\n') {
      *out++ = raw[i];
    }
  }
  return line;
}

static struct lines load(const char *path) {
  FILE *file = same(path, "-") ? stdin : fopen(path, "rb");
  if (!file) fail("cannot open %s: %s", path, strerror(errno));
  struct lines lines = {.path = file == stdin ? "standard input" : path};
  char *raw = NULL;
  size_t capacity = 0;
  for (ssize_t length; (length = getline(&raw, &capacity, file)) >= 0;) {
    if (!lines.all.count && (after(raw, "\xff\xfe") || after(raw, "\xfe\xff"))) raw[0] = raw[1] = 0;
    if (after(raw, "\xef\xbb\xbf")) raw[0] = raw[1] = raw[2] = 0;
    *APPEND(lines.all) = cleaned(raw, (size_t)length);
  }
  if (ferror(file)) fail("cannot read %s: %s", path, strerror(errno));
  free(raw);
  if (file != stdin) fclose(file);
  return lines;
}

/* What a script has written between the runs to arrange them. */
struct placement {
  const char *series, *x;
};

static void annotate(struct page *page, struct placement *placement, const struct lines *lines,
                     const char *line) {
  struct section *section = &page->sections.items[page->sections.count - 1];
  const char *text = line + strcspn(line, " ");
  text += *text == ' ';
  if (after(line, "section ")) {
    APPEND(page->sections)->title = text;
    *placement = (struct placement){0};
  } else if (after(line, "note ")) {
    *APPEND(section->notes) = text;
  } else if (after(line, "plot ")) {
    *APPEND(section->plots) = text;
  } else if (after(line, "axis ")) {
    section->axis = text;
  } else if (after(line, "label ")) {
    *placement = (struct placement){.series = text};
  } else if (after(line, "at ")) {
    placement->x = text;
  } else {
    lines_fail(lines, lines_peek(lines) ? "this line belongs to a trace whose start is missing"
                                        : "the log is cut off within this line");
  }
}

static bool starts_run(const struct lines *lines) {
  return starts_gc_log(lines) || starts_trace(lines) || starts_report(lines);
}

static struct run read_run(struct lines *lines) {
  struct run run = {.path = lines->path};
  if (starts_gc_log(lines)) read_gc_log(lines, &run);
  if (starts_trace(lines)) read_trace(lines, &run);
  if (starts_report(lines)) read_report(lines, &run);
  run_derive_fields(&run);
  return run;
}

void read_log(struct page *page, const char *path, const char *label) {
  struct lines lines = load(path);
  struct placement placement = {.series = label};
  const char *failure = NULL;
  bool useful = false;
  while (lines_peek(&lines)) {
    if (starts_run(&lines)) {
      struct run run = read_run(&lines);
      section_add_run(&page->sections.items[page->sections.count - 1], &run, placement.series, placement.x);
      useful = true;
      continue;
    }
    const char *line = lines_take(&lines), *annotation = after(line, TRACE_PREFIX);
    if (annotation) annotate(page, &placement, &lines, annotation);
    useful |= annotation != NULL;
    if (after(line, "error: ") || after(line, "panic: ")) failure = line;
  }
  if (!useful && failure) fail("%s: the run failed before its report: %s", lines.path, failure);
  if (!useful)
    fail("%s holds no figures: it is cut off, or the run had none of report=json, log=gc and trace=1",
         lines.path);
}
