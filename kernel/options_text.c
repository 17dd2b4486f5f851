/* Describing keys: in refusals, and in the answer to --help. */
#include "options_text.h"
#include <kernel/console.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void options_append(struct options_text *text, const char *format, ...) {
  size_t room = text->capacity - text->length;
  va_list arguments;
  va_start(arguments, format);
  size_t wanted = (size_t)vsnprintf(text->bytes + text->length, room, format, arguments);
  va_end(arguments);
  text->length += wanted < room ? wanted : room - 1;
}

void options_append_value(struct options_text *text, const struct bellows_option *option, uint64_t value) {
  static const char *const units[] = {"", "K", "M", "G", "T"};
  size_t unit = 0;
  if (option->kind == BELLOWS_SIZE)
    for (; value && value % 1024 == 0 && unit + 1 < sizeof units / sizeof *units; unit++) value /= 1024;
  options_append(text, "%lu%s", value, units[unit]);
}

void options_append_range(struct options_text *text, const struct bellows_option *option) {
  if (option->kind == BELLOWS_TEXT) {
    options_append(text, "any text");
  } else if (option->kind == BELLOWS_CHOICE) {
    for (size_t i = 0; option->choices[i]; i++)
      options_append(text, "%s%s", i ? ", " : "one of ", option->choices[i]);
  } else {
    for (size_t i = 0; option->kind == BELLOWS_SIZE && option->choices && option->choices[i]; i++)
      options_append(text, "%s%s", option->choices[i], option->choices[i + 1] ? ", " : " or ");
    options_append(text, "%s from ", option->kind == BELLOWS_SIZE ? "a size" : "a whole number");
    options_append_value(text, option, option->min);
    options_append(text, " to ");
    options_append_value(text, option, option->max);
  }
}

bool options_names_command(const struct bellows_option *option, const struct bellows_command *command) {
  if (!option->commands || !command) return false;
  for (const char *name = option->commands; *name; name += strspn(name, " ")) {
    size_t length = strcspn(name, " ");
    if (length == strlen(command->name) && strncmp(name, command->name, length) == 0) return true;
    name += length;
  }
  return false;
}

static void append_default(struct options_text *text, const struct bellows_option *option) {
  if (option->default_text)
    options_append(text, "%s", option->default_text);
  else if (option->kind == BELLOWS_TEXT)
    options_append(text, "%s", option->text ? option->text : "none");
  else if (option->kind == BELLOWS_CHOICE)
    options_append(text, "%s", option->choices[option->value]);
  else
    options_append_value(text, option, option->value);
}

static void print(const char *text) { console_write(text, strlen(text)); }

static void print_key(const struct bellows_option *option) {
  enum { NAME_COLUMNS = 12 };
  char line[OPTIONS_MAX_MESSAGE];
  struct options_text text = {line, sizeof line, 0};
  int padding = NAME_COLUMNS - (int)strnlen(option->name, NAME_COLUMNS);
  options_append(&text, "  %s=%*s %s (", option->name, padding, "", option->help ? option->help : "");
  options_append_range(&text, option);
  options_append(&text, "; default ");
  append_default(&text, option);
  print(line);
  print(")\n");
}

void options_print_help(const struct options_table *table) {
  print(table->command_count ? "usage: bellows-run [FLAG ...] [WORKLOAD]" : "usage: bellows-run [FLAG ...]");
  print(" [key=value ...] [-- ARGUMENT ...]\n\nKeys for any run:\n");
  for (size_t i = 0; i < table->option_count; i++)
    if (!table->options[i]->commands) print_key(table->options[i]);

  for (size_t c = 0; c < table->command_count; c++) {
    const struct bellows_command *command = table->commands[c];
    print("\n");
    print(command->name);
    print(command->is_default ? " (the default): " : ": ");
    print(command->help ? command->help : "");
    print("\n");
    for (size_t i = 0; i < table->option_count; i++)
      if (options_names_command(table->options[i], command)) print_key(table->options[i]);
  }
}
