/* The one place that turns an input file into UTF-8 with LF line ends. Nothing here is a safepoint. */
#pragma once
#include <bellows/system.h>

/* Valid UTF-8 without a byte-order mark, CR or NUL. It is NOT terminated: stop at size. */
struct text {
  const char *name; /* of the file, for messages */
  const char *bytes;
  size_t size;
  char *copy;          /* from malloc; NULL where bytes points into the file itself */
  size_t legacy_bytes; /* how many were read as Windows-1252 */
  size_t first_legacy; /* the offset in bytes of the first of them */
};

/* Both count from 1; a column counts characters. */
struct text_position {
  size_t line, column;
};

struct text_error {
  enum bellows_status status;
  struct text_position at;
  char cause[200];
};

/* Accepts UTF-8, UTF-16 and UTF-32 with or without a byte-order mark, Windows-1252, and any line ends. Prints
 * nothing. After a failure there is nothing to free. */
bool text_decode(struct text *text, struct bellows_input file, struct text_error *error);

/* As text_decode, but warns of Windows-1252 on stderr, and ends the run on a failure. */
struct text text_open(struct bellows_input file);

void text_close(struct text *text);

/* Takes time in proportion to offset, so keep offsets and call it only for a message. */
struct text_position text_position(const struct text *text, size_t offset);

/* Ends the run with "NAME: line L, column C: CAUSE". */
_Noreturn void text_fail(const char *name, const struct text_error *error);
