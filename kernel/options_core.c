/* The grammar of the command line. Nothing here prints or ends the run. */
#include "options_text.h"
#include <string.h>

/* A refusal quotes at most this much of a word, which leaves room for the valid choices. */
enum { QUOTED = 80 };

static int lower(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static int hex_digit(char c) {
  if (is_digit(c)) return c - '0';
  return lower(c) >= 'a' && lower(c) <= 'f' ? lower(c) - 'a' + 10 : -1;
}

static bool decode(char *word) {
  char *to = word;
  if (strcmp(word, "%") == 0) word++;
  for (; *word; word++) {
    int byte = (unsigned char)*word;
    if (byte == '%') {
      if (hex_digit(word[1]) < 0 || hex_digit(word[2]) < 0) return false;
      byte = hex_digit(word[1]) * 16 + hex_digit(word[2]);
      if (!byte) return false;
      word += 2;
    }
    *to++ = (char)byte;
  }
  *to = 0;
  return true;
}

const char *options_split(char *line, char *words[OPTIONS_MAX_WORDS], size_t *count) {
  *count = 0;
  while (*(line += strspn(line, " "))) {
    if (*count == OPTIONS_MAX_WORDS) return "the command line has more than 1024 words";
    char *word = line;
    line += strcspn(line, " ");
    if (*line) *line++ = 0;
    if (!decode(word)) return "a % on the command line must be followed by two hex digits other than 00";
    words[(*count)++] = word;
  }
  return NULL;
}

/* Reads what may follow a size's digits: nothing, B, or K, M, G or T alone or with B or iB. */
static bool read_unit(const char *text, uint64_t *unit) {
  static const char prefixes[] = "kmgt";
  const char *prefix = *text ? strchr(prefixes, lower(*text)) : NULL;
  if (prefix) {
    *unit = 1024UL << 10 * (prefix - prefixes);
    text++;
    if (lower(text[0]) == 'i' && lower(text[1]) == 'b') text++;
  }
  if (lower(*text) == 'b') text++;
  return !*text;
}

static bool read_number(const struct bellows_option *option, const char *text, uint64_t *value) {
  uint64_t unit = 1;
  if (!is_digit(*text)) return false;
  for (*value = 0; is_digit(*text); text++)
    if (__builtin_mul_overflow(*value, 10, value) || __builtin_add_overflow(*value, *text - '0', value))
      return false;
  if (option->kind == BELLOWS_SIZE ? !read_unit(text, &unit) : *text != 0) return false;
  return !__builtin_mul_overflow(*value, unit, value) && *value >= option->min && *value <= option->max;
}

static bool set_value(struct bellows_option *option, const char *text) {
  uint64_t value = 0;
  if (option->kind == BELLOWS_TEXT) {
    option->text = text;
  } else if (option->kind == BELLOWS_CHOICE || (option->kind == BELLOWS_SIZE && option->choices)) {
    while (option->choices[value] && strcmp(option->choices[value], text) != 0) value++;
    if (!option->choices[value] && (option->kind == BELLOWS_CHOICE || !read_number(option, text, &value)))
      return false;
  } else if (!read_number(option, text, &value)) {
    return false;
  }
  option->value = value;
  option->given = true;
  return true;
}

static bool applies(const struct bellows_option *option, const struct bellows_command *command) {
  return !option->commands || options_names_command(option, command);
}

static bool has_key(const char *word, const struct bellows_option *option) {
  size_t length = strlen(option->name);
  return strncmp(word, option->name, length) == 0 && word[length] == '=';
}

static void refuse_key(const struct options_table *table, const struct bellows_command *command,
                       const char *word, struct options_text *why) {
  size_t key_length = strcspn(word, "=");
  int length = key_length < QUOTED ? (int)key_length : QUOTED;
  size_t owners = 0, keys = 0;
  for (size_t i = 0; i < table->option_count; i++) {
    if (!has_key(word, table->options[i])) continue;
    if (!owners++) options_append(why, "key '%.*s' belongs to", length, word);
    options_append(why, " %s", table->options[i]->commands);
  }
  if (owners)
    options_append(why, ", not to %s", command ? command->name : "this image");
  else
    options_append(why, "unknown key '%.*s'", length, word);

  for (size_t i = 0; i < table->option_count; i++)
    if (applies(table->options[i], command))
      options_append(why, "%s%s", keys++ ? ", " : "; the keys are ", table->options[i]->name);
  if (!keys) options_append(why, "; this run takes no keys");
}

/* Sets every declaration of the word's key that applies to the command. */
static bool apply_key(const struct options_table *table, const struct bellows_command *command,
                      const char *word, struct options_text *why) {
  bool known = false;
  for (size_t i = 0; i < table->option_count; i++) {
    struct bellows_option *option = table->options[i];
    if (!has_key(word, option) || !applies(option, command)) continue;
    if (option->given) {
      options_append(why, "key '%s' is given twice", option->name);
      return false;
    }
    if (!set_value(option, strchr(word, '=') + 1)) {
      options_append(why, "bad value in '%.*s': %s must be ", QUOTED, word, option->name);
      options_append_range(why, option);
      if (option->kind == BELLOWS_SIZE) options_append(why, ", written like 4096, 64M or 2GiB");
      return false;
    }
    known = true;
  }
  if (!known) refuse_key(table, command, word, why);
  return known;
}

/* With a NULL name, finds the default. */
static const struct bellows_command *find_command(const struct options_table *table, const char *name) {
  for (size_t i = 0; i < table->command_count; i++)
    if (name ? strcmp(table->commands[i]->name, name) == 0 : table->commands[i]->is_default)
      return table->commands[i];
  return NULL;
}

static bool choose_command(const struct options_table *table, size_t count, char *const *words,
                           const struct bellows_command **command, struct options_text *why) {
  const char *name = NULL;
  for (size_t i = 0; i < count; i++) {
    if (strchr(words[i], '=')) continue;
    if (name || !table->command_count) {
      options_append(why,
                     "unexpected word '%.*s': %s; write key=value, or put a program's arguments after --",
                     QUOTED, words[i], name ? "a run has one workload" : "this image has no workloads");
      return false;
    }
    name = words[i];
    if (!find_command(table, name)) break;
  }
  *command = find_command(table, name);
  if (*command || !table->command_count) return true;

  if (name)
    options_append(why, "unknown workload '%.*s'", QUOTED, name);
  else
    options_append(why, "no workload is named");
  for (size_t i = 0; i < table->command_count; i++)
    options_append(why, "%s%s", i ? ", " : "; the workloads are ", table->commands[i]->name);
  return false;
}

enum options_verdict options_apply(const struct options_table *table, size_t count, char *const *words,
                                   struct options_result *result) {
  struct options_text why = {result->message, sizeof result->message, 0};
  result->message[0] = 0;
  result->command = NULL;

  size_t own = 0;
  while (own < count && strcmp(words[own], "--") != 0) own++;
  result->first_argument = own < count ? own + 1 : count;
  for (size_t i = 0; i < own; i++)
    if (strcmp(words[i], "--help") == 0) return OPTIONS_HELP;

  if (!choose_command(table, own, words, &result->command, &why)) return OPTIONS_REFUSED;
  for (size_t i = 0; i < own; i++)
    if (strchr(words[i], '=') && !apply_key(table, result->command, words[i], &why)) return OPTIONS_REFUSED;
  return OPTIONS_ACCEPTED;
}
