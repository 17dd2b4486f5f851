#include "parser.h"
#include <bellows/gc.h>
#include <stdio.h>

enum { QUOTED_BYTES = 32, POLL_BYTES = 16384 };

/* In order: a name starts with a LETTER and goes on with IN_NAME or above; a word is made of IN_WORD or
 * above. */
enum character_class { OTHER, SPACE, IN_WORD, IN_NAME, LETTER };

static const uint8_t classes[256] = {
    ['\t' ... '\r'] = SPACE, [' '] = SPACE,           ['!'] = IN_WORD,         ['#' ... '&'] = IN_WORD,
    ['*' ... ','] = IN_WORD, ['-' ... '.'] = IN_NAME, ['/'] = IN_WORD,         ['0' ... '9'] = IN_NAME,
    [':' ... '@'] = IN_WORD, ['A' ... 'Z'] = LETTER,  ['[' ... '^'] = IN_WORD, ['_'] = LETTER,
    ['`'] = IN_WORD,         ['a' ... 'z'] = LETTER,  ['{' ... '~'] = IN_WORD, [0x80 ... 0xff] = LETTER,
};

static enum character_class class_of(char c) { return classes[(unsigned char)c]; }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static bool next_is(const struct mse_parser *p, char c) { return p->at < p->end && *p->at == c; }

static const char *skip(const char *at, const char *end, enum character_class least) {
  while (at < end && class_of(*at) >= least) at++;
  return at;
}

__attribute__((cold)) static enum mse_event fail(struct mse_parser *p, const char *at, const char *cause) {
  p->error.status = BELLOWS_BAD_INPUT;
  p->error.at = text_position(p->text, (size_t)(at - p->text->bytes));
  snprintf(p->error.cause, sizeof p->error.cause, "%s", cause);
  return MSE_ERROR;
}

__attribute__((cold)) static enum mse_event expected(struct mse_parser *p, const char *at, const char *what) {
  char cause[sizeof p->error.cause];
  const char *stop = skip(at, p->end, IN_WORD);
  if (stop - at > QUOTED_BYTES)
    for (stop = at + QUOTED_BYTES; (*stop & 0xc0) == 0x80;) stop--;
  if (at == p->end)
    snprintf(cause, sizeof cause, "the file is cut off: expected %s", what);
  else if (*at == '\'')
    snprintf(cause, sizeof cause, "expected %s, found a string", what);
  else if (stop == at && *at != '(' && *at != ')')
    snprintf(cause, sizeof cause, "expected %s, found the control character 0x%02x", what, (unsigned)*at);
  else
    snprintf(cause, sizeof cause, "expected %s, found '%.*s'", what, stop == at ? 1 : (int)(stop - at), at);
  return fail(p, at, cause);
}

static const char *find_quote(const char *at, const char *end, char quote) {
  while (at < end) {
    const char *stop = end - at > POLL_BYTES ? at + POLL_BYTES : end;
    for (; at < stop; at++)
      if (*at == quote) return at;
    gc_poll();
  }
  return NULL;
}

static bool skip_comment(struct mse_parser *p) {
  const char *close = find_quote(p->at + 1, p->end, '"');
  if (close)
    p->at = close + 1;
  else
    fail(p, p->at, "the comment that starts here never ends: the file is cut off or lacks a \"");
  return close != NULL;
}

/* Skips comments too; false after an error. */
static inline bool skip_space(struct mse_parser *p) {
  for (;;) {
    const char *at = p->at, *end = p->end;
    while (at < end && class_of(*at) == SPACE) at++;
    p->at = at;
    if (at == end || *at != '"') return true;
    if (!skip_comment(p)) return false;
  }
}

static struct mse_word take(struct mse_parser *p, enum character_class least) {
  const char *start = p->at;
  p->at = skip(start, p->end, least);
  return (struct mse_word){start, (size_t)(p->at - start)};
}

bool mse_read_integer(struct mse_word word, struct mse_integer *integer) {
  size_t i = word.length && (*word.start == '-' || *word.start == '+');
  if (i == word.length) return false;
  uint64_t value = 0;
  for (; i < word.length; i++) {
    if (!is_digit(word.start[i]) || __builtin_mul_overflow(value, 10, &value) ||
        __builtin_add_overflow(value, word.start[i] - '0', &value))
      return false;
  }
  *integer = (struct mse_integer){value, value != 0 && *word.start == '-'};
  return true;
}

static const char *skip_digits(const char *at, const char *end, bool sign) {
  if (sign && at < end && (*at == '-' || *at == '+')) at++;
  if (at == end || !is_digit(*at)) return NULL;
  while (at < end && is_digit(*at)) at++;
  return at;
}

bool mse_is_number(struct mse_word word) {
  const char *end = word.start + word.length, *at = skip_digits(word.start, end, true);
  if (at && at < end && *at == '.') at = skip_digits(at + 1, end, false);
  if (at && at < end && (*at == 'e' || *at == 'E')) at = skip_digits(at + 1, end, true);
  return at == end;
}

/* Reads what follows the colon of (id: ...), (ref: ...) and their kin, with the closing bracket. */
static enum mse_event read_target(struct mse_parser *p, bool by_number, bool by_name) {
  p->at++;
  if (!skip_space(p)) return MSE_ERROR;
  struct mse_word word = take(p, IN_WORD);
  enum mse_event event = MSE_REFERENCE;
  if (by_name && word.length && class_of(*word.start) == LETTER) {
    p->word = word;
    event = MSE_NAMED_REFERENCE;
  } else if (!by_number) {
    return expected(p, word.start, "a name");
  } else if (!mse_read_integer(word, &p->number)) {
    if (mse_is_number(word)) return expected(p, word.start, "a whole number within the limit of 64 bits");
    return expected(p, word.start, by_name ? "a number or a name" : "a number");
  }
  if (!skip_space(p)) return MSE_ERROR;
  if (!next_is(p, ')')) return expected(p, p->at, "')'");
  p->at++;
  return event;
}

/* A name must start with a letter, and reach the end of its word. */
static bool is_name(const struct mse_parser *p, struct mse_word word) {
  return word.length && class_of(*word.start) == LETTER && (p->at == p->end || class_of(*p->at) < IN_WORD);
}

/* The bracket and the name have been taken. */
static enum mse_event open_element(struct mse_parser *p, struct mse_word name) {
  if (!is_name(p, name)) return expected(p, name.start, "the name of an element");
  if (p->depth / 2 == MSE_MAX_NESTING)
    return fail(p, name.start, "elements are nested deeper than the limit of 1000000");
  p->depth++;
  p->word = name;
  p->has_id = false;
  if (!skip_space(p)) return MSE_ERROR;
  if (!next_is(p, '(')) return MSE_ELEMENT;
  const char *bracket = p->at++;
  if (!skip_space(p)) return MSE_ERROR;
  struct mse_word key = take(p, IN_NAME);
  p->has_id = MSE_WORD_IS(key, "id") && next_is(p, ':');
  if (p->has_id) return read_target(p, true, false) == MSE_ERROR ? MSE_ERROR : MSE_ELEMENT;
  p->at = bracket;
  return MSE_ELEMENT;
}

static enum mse_event read_string(struct mse_parser *p) {
  const char *start = p->at + 1, *close = find_quote(start, p->end, '\'');
  size_t doubled = 0;
  for (; close && close + 1 < p->end && close[1] == '\''; doubled++)
    close = find_quote(close + 2, p->end, '\'');
  if (!close)
    return fail(p, p->at, "the string that starts here never ends: the file is cut off or lacks a '");
  p->word = (struct mse_word){start, (size_t)(close - start)};
  p->string_bytes = p->word.length - doubled;
  p->at = close + 1;
  return MSE_STRING;
}

/* Takes the ')' of each (value: ...) that ends here. */
static enum mse_event unwrap(struct mse_parser *p, size_t wrappers, enum mse_event event) {
  for (; wrappers && event != MSE_ERROR; wrappers--, gc_poll()) {
    if (!skip_space(p)) return MSE_ERROR;
    if (!next_is(p, ')')) return expected(p, p->at, "the ')' that ends a (value: ...)");
    p->at++;
  }
  return event;
}

/* The bracket and the name have been taken, and a colon follows. */
static enum mse_event read_reference(struct mse_parser *p, struct mse_word name) {
  if (MSE_WORD_IS(name, "ref")) return read_target(p, true, true);
  if (MSE_WORD_IS(name, "idref")) return read_target(p, true, false);
  if (MSE_WORD_IS(name, "primitive")) return read_target(p, false, true);
  if (MSE_WORD_IS(name, "id"))
    return fail(p, name.start, "an id stands inside an attribute: a ')' may be missing before it");
  return expected(p, name.start, "ref:, idref:, primitive:, value: or the name of an element");
}

static enum mse_event open_wrapped_element(struct mse_parser *p, struct mse_word name, size_t wrappers) {
  if (wrappers) {
    if (p->wrapped_count == MSE_MAX_WRAPPED)
      return fail(p, name.start, "elements in (value: ...) are nested deeper than the limit of 256");
    p->wrapped[p->wrapped_count++] = (struct mse_wrapped){(uint32_t)p->depth, (uint32_t)wrappers};
  }
  return open_element(p, name);
}

static enum mse_event close_element(struct mse_parser *p) {
  p->at++;
  if (--p->depth == 0 && p->state == MSE_IN_LONE_ELEMENT) p->state = MSE_FINISHED;
  if (!p->wrapped_count || p->wrapped[p->wrapped_count - 1].depth != p->depth) return MSE_ELEMENT_END;
  return unwrap(p, p->wrapped[--p->wrapped_count].wrappers, MSE_ELEMENT_END);
}

/* A (value: ...) makes no event of its own. */
static enum mse_event in_attribute(struct mse_parser *p) {
  if (next_is(p, ')')) {
    p->at++;
    p->depth--;
    return MSE_ATTRIBUTE_END;
  }
  size_t wrappers = 0;
  for (; next_is(p, '('); wrappers++, gc_poll()) {
    p->at++;
    if (!skip_space(p)) return MSE_ERROR;
    struct mse_word name = take(p, IN_NAME);
    if (!next_is(p, ':')) return open_wrapped_element(p, name, wrappers);
    if (!MSE_WORD_IS(name, "value")) return unwrap(p, wrappers, read_reference(p, name));
    p->at++;
    if (!skip_space(p)) return MSE_ERROR;
  }
  if (next_is(p, '\'')) return unwrap(p, wrappers, read_string(p));
  p->word = take(p, IN_WORD);
  if (p->word.length) return unwrap(p, wrappers, MSE_WORD);
  return expected(p, p->at, wrappers ? "a value after value:" : "a value or the ')' that ends an attribute");
}

static enum mse_event in_element(struct mse_parser *p) {
  if (next_is(p, ')')) return close_element(p);
  if (!next_is(p, '(')) return expected(p, p->at, "an attribute or the ')' that ends an element");
  p->at++;
  if (!skip_space(p)) return MSE_ERROR;
  p->word = take(p, IN_NAME);
  if (MSE_WORD_IS(p->word, "id") && next_is(p, ':'))
    return fail(p, p->word.start, "an element has one id, directly after its name");
  if (!is_name(p, p->word)) return expected(p, p->word.start, "the name of an attribute");
  p->depth++;
  return MSE_ATTRIBUTE;
}

static enum mse_event after_document(struct mse_parser *p) {
  if (!skip_space(p)) return MSE_ERROR;
  return p->at == p->end ? MSE_END : expected(p, p->at, "the end of the file after the model's last ')'");
}

static enum mse_event in_list(struct mse_parser *p) {
  if (next_is(p, ')')) {
    p->at++;
    return after_document(p);
  }
  if (!next_is(p, '(')) return expected(p, p->at, "an element or the ')' that ends the model");
  p->at++;
  return skip_space(p) ? open_element(p, take(p, IN_NAME)) : MSE_ERROR;
}

static enum mse_event at_start(struct mse_parser *p) {
  if (p->text->size > MSE_MAX_BYTES) return fail(p, p->at, "the model is larger than the limit of 4 GiB");
  if (p->at == p->end) return MSE_END;
  if (*p->at == '[' || *p->at == '{') return fail(p, p->at, "this is JSON: export the model as MSE");
  if (*p->at == '<') return fail(p, p->at, "this is XML or HTML, not an MSE model");
  if (*p->at != '(') return expected(p, p->at, "the '(' that starts an MSE model");
  p->at++;
  if (!skip_space(p)) return MSE_ERROR;
  p->state = next_is(p, '(') || next_is(p, ')') ? MSE_IN_LIST : MSE_IN_LONE_ELEMENT;
  return p->state == MSE_IN_LIST ? in_list(p) : open_element(p, take(p, IN_NAME));
}

struct mse_parser mse_parser(const struct text *text) {
  return (struct mse_parser){.text = text, .at = text->bytes, .end = text->bytes + text->size};
}

enum mse_event mse_next(struct mse_parser *p) {
  gc_poll();
  if (!skip_space(p)) return MSE_ERROR;
  if (p->depth) return p->depth % 2 ? in_element(p) : in_attribute(p);
  if (p->state == MSE_IN_LIST) return in_list(p);
  return p->state == MSE_START ? at_start(p) : after_document(p);
}
