/* Applies the command line to the keys and commands that this image declares. */
#include "options_text.h"
#include <bellows/system.h>
#include <kernel/console.h>
#include <string.h>

/* Made by the linker, and absent where a section is empty. */
extern struct bellows_option *const __start_bellows_options[] __attribute__((weak));
extern struct bellows_option *const __stop_bellows_options[] __attribute__((weak));
extern const struct bellows_command *const __start_bellows_commands[] __attribute__((weak));
extern const struct bellows_command *const __stop_bellows_commands[] __attribute__((weak));

static const struct bellows_command *chosen;

const struct bellows_command *bellows_command(void) { return chosen; }

static size_t entries(const void *start, const void *stop) {
  return ((uintptr_t)stop - (uintptr_t)start) / sizeof(void *);
}

struct arguments options_parse_words(size_t count, char *const *words) {
  static char program[] = "bellows";
  static char *argv[OPTIONS_MAX_WORDS + 3];
  if (count > OPTIONS_MAX_WORDS)
    bellows_fail(BELLOWS_BAD_INPUT, "the command line has more than %d words", OPTIONS_MAX_WORDS);

  const struct options_table table = {
      .options = __start_bellows_options,
      .option_count = entries(__start_bellows_options, __stop_bellows_options),
      .commands = __start_bellows_commands,
      .command_count = entries(__start_bellows_commands, __stop_bellows_commands),
  };
  struct options_result result;
  switch (options_apply(&table, count, words, &result)) {
  case OPTIONS_REFUSED: bellows_fail(BELLOWS_BAD_INPUT, "%s", result.message);
  case OPTIONS_HELP: options_print_help(&table); machine_exit(BELLOWS_SUCCESS);
  case OPTIONS_ACCEPTED: break;
  }

  chosen = result.command;
  int argc = 0;
  argv[argc++] = program;
  if (chosen) argv[argc++] = (char *)chosen->name;
  for (size_t i = result.first_argument; i < count; i++) argv[argc++] = words[i];
  argv[argc] = NULL;
  return (struct arguments){argc, argv};
}

struct arguments options_parse(const char *line) {
  static char copy[OPTIONS_MAX_LINE + 1];
  static char *words[OPTIONS_MAX_WORDS];
  size_t length = strnlen(line, sizeof copy), count;
  if (length > OPTIONS_MAX_LINE)
    bellows_fail(BELLOWS_BAD_INPUT, "the command line is longer than %d bytes", OPTIONS_MAX_LINE);
  memcpy(copy, line, length + 1);
  const char *cause = options_split(copy, words, &count);
  if (cause) bellows_fail(BELLOWS_BAD_INPUT, "%s", cause);
  return options_parse_words(count, words);
}
