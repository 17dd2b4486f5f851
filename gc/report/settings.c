#include "settings.h"
#include <bellows/options.h>
#include <bellows/system.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_SETTINGS = 4096, MIB = 1 << 20 };

/* The linker names the ends of the section. */
extern struct bellows_option *const options_begin[] __asm__("__start_bellows_options");
extern struct bellows_option *const options_end[] __asm__("__stop_bellows_options");

static bool is_setting(const struct bellows_option *option) {
  static const char *const others[] = {"report",       "log",       "noise",     "trace",
                                       "trace_buffer", "collector", "input_name"};
  for (size_t i = 0; i < sizeof others / sizeof others[0]; i++)
    if (strcmp(option->name, others[i]) == 0) return false;
  return option->given;
}

static const struct bellows_option *setting_after(const char *name) {
  const struct bellows_option *next = NULL;
  for (struct bellows_option *const *option = options_begin; option != options_end; option++)
    if (is_setting(*option) && strcmp((*option)->name, name) > 0 &&
        (!next || strcmp((*option)->name, next->name) < 0))
      next = *option;
  return next;
}

static void write_setting(char *to, size_t size, const struct bellows_option *option) {
  unsigned long value = option->value;
  bool is_word = option->kind == BELLOWS_SIZE && option->choices && value < option->min;
  if (is_word || option->kind == BELLOWS_CHOICE || option->kind == BELLOWS_TEXT)
    snprintf(to, size, " %s=%s", option->name,
             option->kind == BELLOWS_TEXT ? option->text : option->choices[value]);
  else if (option->kind == BELLOWS_SIZE && value && value % MIB == 0)
    snprintf(to, size, " %s=%luM", option->name, value / MIB);
  else
    snprintf(to, size, " %s=%lu", option->name, value);
}

void add_settings(struct field **list) {
  static char text[LONGEST_SETTINGS];
  for (const struct bellows_option *option = setting_after(""); option; option = setting_after(option->name))
    write_setting(text + strlen(text), sizeof text - strlen(text), option);
  if (*text) fields_set_text(list, "options", text + 1);
  struct bellows_input input = bellows_input();
  if (input.bytes && input.name) fields_set_text(list, "input", input.name);
}
