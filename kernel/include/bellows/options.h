/* The key=value words of the command line. Any file of an image may declare keys. All are parsed before main;
 * an unknown or malformed one ends the run with status 2, and --help lists them. */
#pragma once
#include <bellows/language.h>
#include <stdbool.h>
#include <stdint.h>

BELLOWS_BEGIN_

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
  const char *const *choices; /* ends with NULL; of a size, words for the values from 0, below min */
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
 * declares the static variable `depth`; read depth.value. C++ wants the members in their order above. */
#define BELLOWS_OPTION(variable, ...)                                                                        \
  BELLOWS_ENTRY_(struct bellows_option, "bellows_options", variable, __VA_ARGS__)

#define BELLOWS_COMMAND(variable, ...)                                                                       \
  BELLOWS_ENTRY_(const struct bellows_command, "bellows_commands", variable, __VA_ARGS__)

/* In C++, -Wextra would warn of each member that is left out. */
/* clang-format off */
#define BELLOWS_ENTRY_(type, list, variable, ...)                                                            \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wmissing-field-initializers\"")          \
  __extension__ static type variable = {__VA_ARGS__};                                                        \
  _Pragma("GCC diagnostic pop")                                                                              \
  static __typeof__(variable) *const variable##_entry __attribute__((__used__, __section__(list))) = &variable
/* clang-format on */

BELLOWS_END_
