/* What the parser and --help both say about a key. */
#pragma once
#include <kernel/options.h>

/* A string under construction; what does not fit is dropped. */
struct options_text {
  char *bytes;
  size_t capacity, length;
};

void options_append(struct options_text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A value as a user would type it. */
void options_append_value(struct options_text *text, const struct bellows_option *option, uint64_t value);

/* The values that the key takes, such as "a whole number from 1 to 9". */
void options_append_range(struct options_text *text, const struct bellows_option *option);

/* Whether the key names the command. A key for any run names none. */
bool options_names_command(const struct bellows_option *option, const struct bellows_command *command);

void options_print_help(const struct options_table *table);
