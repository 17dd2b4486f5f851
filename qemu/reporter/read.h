/* Reading a console log. A run prints up to three parts, in this order: log=gc, the trace, the report. */
#pragma once
#include "model.h"

/* The lines of a log, without carriage returns, NULs or a terminal's escape sequences. */
struct lines {
  const char *path;
  LIST(const char *) all;
  size_t taken;
};

const char *lines_peek(const struct lines *lines); /* NULL at the end */
const char *lines_take(struct lines *lines);

/* Fails, naming the file and the line taken last. */
_Noreturn void lines_fail(const struct lines *lines, const char *cause);

/* Takes a whole number and the space after it, or fails. */
uint64_t lines_number(const struct lines *lines, const char **text);

/* Each `starts_` looks at the next line, and each `read_` takes the part that starts there. */
bool starts_gc_log(const struct lines *lines);
void read_gc_log(struct lines *lines, struct run *run);
bool starts_trace(const struct lines *lines);
void read_trace(struct lines *lines, struct run *run);
bool starts_report(const struct lines *lines);
void read_report(struct lines *lines, struct run *run);

/* Adds the log's runs to the page's last section. "-" is standard input, and the label may be NULL. */
void read_log(struct page *page, const char *path, const char *label);
