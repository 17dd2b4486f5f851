/* Reads MSE text as a stream of events. Elements and attributes alternate, so the state is mostly a depth. */
#pragma once
#include "gc/workloads/text.h"

enum { MSE_MAX_NESTING = 1000000 }; /* elements inside elements */
enum { MSE_MAX_WRAPPED = 256 };     /* of those, the ones that stand in a (value: ...) */
#define MSE_MAX_BYTES UINT32_MAX    /* of decoded text; keeps every count within 32 bits */

enum mse_event {
  MSE_ELEMENT,   /* word, and number if has_id */
  MSE_ATTRIBUTE, /* word */
  MSE_ELEMENT_END,
  MSE_ATTRIBUTE_END,
  MSE_STRING,          /* word, with its quotes still doubled; string_bytes */
  MSE_WORD,            /* word: a number, true, false, nil or a symbol */
  MSE_REFERENCE,       /* number */
  MSE_NAMED_REFERENCE, /* word */
  MSE_END,
  MSE_ERROR,
};

struct mse_word {
  const char *start;
  size_t length;
};

struct mse_integer {
  uint64_t magnitude;
  bool negative; /* never with magnitude 0 */
};

/* An open element inside that many (value: ...), and the depth of the attribute that holds it. */
struct mse_wrapped {
  uint32_t depth, wrappers;
};

struct mse_parser {
  const struct text *text;
  const char *at, *end;
  size_t depth; /* open elements and attributes: odd inside an element, even inside an attribute */
  enum { MSE_START, MSE_IN_LIST, MSE_IN_LONE_ELEMENT, MSE_FINISHED } state;
  struct mse_wrapped wrapped[MSE_MAX_WRAPPED];
  size_t wrapped_count;

  /* The last event's details. */
  struct mse_word word;
  struct mse_integer number;
  bool has_id;
  size_t string_bytes;
  struct text_error error;
};

struct mse_parser mse_parser(const struct text *text);

/* Safepoint. Not to be called again after MSE_END or MSE_ERROR. */
enum mse_event mse_next(struct mse_parser *parser);

/* False unless the word is a whole number whose magnitude fits 64 bits. */
bool mse_read_integer(struct mse_word word, struct mse_integer *integer);

/* Whether the word is a number: digits with an optional sign, fraction and exponent. */
bool mse_is_number(struct mse_word word);

#define MSE_WORD_IS(word, literal)                                                                           \
  ((word).length == sizeof(literal) - 1 && __builtin_memcmp((word).start, literal, sizeof(literal) - 1) == 0)
