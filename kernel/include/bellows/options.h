/* The key=value words of the command line. Any file of an image may declare keys. All are parsed before main;
 * an unknown or malformed one ends the run with status 2, and --help lists them. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum bellows_option_kind {
  BELLOWS_NUMBER, /* a whole number from min to max */
  BELLOWS_SIZE,   /* bytes from min to max, written 4096, 64M, 64m, 64MB or 64MiB */
  BELLOWS_CHOICE, /* one of choices; the value is its index */
  BELLOWS_TEXT,   /* any word, in text */
};

struct bellows_option {
  const char *name, *help;
  const char *commands; /* the commands that take the key, with spaces between; NULL for any run */
  enum bellows_option_kind kind;
  uint64_t min, max;
  const char *const *choices; /* ends with NULL */
  const char *default_text;   /* what --help shows where the initial value does not tell the default */
  uint64_t value;             /* the default, until the command line has been read */
  const char *text;           /* the same for BELLOWS_TEXT; may be NULL */
  bool given;
};

/* A word that may stand first on the command line, such as a workload's name. It reaches main as argv[1]. */
struct bellows_command {
  const char *name, *help;
  int (*run)(void); /* for main to call; returns the exit status */
  bool is_default;  /* taken when no command is named */
};

/* The command that was chosen, or NULL in an image that declares none. */
const struct bellows_command *bellows_command(void);

/* BELLOWS_OPTION(depth, .name = "depth", .help = "height of a tree", .max = 30, .value = 6);
 * declares the static variable `depth`; read depth.value. */
#define BELLOWS_OPTION(variable, ...)                                                                        \
  static struct bellows_option variable;                                                                     \
  static struct bellows_option *const variable##_entry __attribute__((used, section("bellows_options"))) =   \
      &variable;                                                                                             \
  static struct bellows_option variable = {__VA_ARGS__}

#define BELLOWS_COMMAND(variable, ...)                                                                       \
  static const struct bellows_command variable = {__VA_ARGS__};                                              \
  static const struct bellows_command *const variable##_entry                                                \
      __attribute__((used, section("bellows_commands"))) = &variable
