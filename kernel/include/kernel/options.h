/* Reading the command line, `[COMMAND] [key=value ...] [-- ARGUMENT ...]`, into the keys that the image
 * declares with <bellows/options.h>. Needs no malloc, thread-local storage or vector register. */
#pragma once
#include <bellows/options.h>
#include <stddef.h>

enum { OPTIONS_MAX_WORDS = 1024, OPTIONS_MAX_LINE = 16384, OPTIONS_MAX_MESSAGE = 1024 };

/* For main: "bellows", the command if the image has any, then the arguments. */
struct arguments {
  int argc;
  char **argv;
};

/* Reads words that are separated by spaces and percent-encoded; a lone % is the empty word. Keeps a copy of
 * the line. Ends the run with status 2 on a mistake, and with 0 after printing the answer to --help. */
struct arguments options_parse(const char *line);

/* The same for plain words, without the program's name. They must last for the rest of the run. */
struct arguments options_parse_words(size_t count, char *const *words);

/* ---- The core, which neither prints nor ends the run ---- */

struct options_table {
  struct bellows_option *const *options;
  size_t option_count;
  const struct bellows_command *const *commands;
  size_t command_count;
};

enum options_verdict { OPTIONS_ACCEPTED, OPTIONS_HELP, OPTIONS_REFUSED };

struct options_result {
  const struct bellows_command *command;
  size_t first_argument;             /* index of the word after `--`; the word count if there is none */
  char message[OPTIONS_MAX_MESSAGE]; /* the cause of a refusal */
};

/* Splits and decodes the line in place. Returns NULL, or the cause of a refusal. */
const char *options_split(char *line, char *words[OPTIONS_MAX_WORDS], size_t *count);

/* Sets the table's options from the words. After a refusal, some may have been set. */
enum options_verdict options_apply(const struct options_table *table, size_t count, char *const *words,
                                   struct options_result *result);
