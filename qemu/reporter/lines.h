/* The lines of a log, as Bellows printed them: without what a terminal, an editor, a web page or a CI has
 * added. Blank lines are left out. */
#pragma once
#include "base.h"

struct log_text {
  const char *text;
  size_t number; /* in the file, from 1 */
};

struct lines {
  const char *path;
  LIST(struct log_text) all;
  size_t taken;
};

/* "-" is standard input. */
struct lines lines_load(const char *path);

/* Each is NULL past the end. */
const char *lines_ahead(const struct lines *lines, size_t distance);
const char *lines_peek(const struct lines *lines);
const char *lines_take(struct lines *lines);

/* Fails, naming the file and the line taken last. */
_Noreturn void lines_fail(const struct lines *lines, const char *cause);

/* Takes a whole number and the space after it, or fails. */
uint64_t lines_number(const struct lines *lines, const char **text);
