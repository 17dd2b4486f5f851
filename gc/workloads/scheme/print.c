/* The printer. Lists and vectors that are still open lie on the value stack, so nesting costs no C stack. */
#include "io.h"
#include "machine.h"
#include <string.h>

static bool within_line;

static void put_bytes(FILE *out, const char *bytes, size_t size) {
  fwrite(bytes, 1, size, out);
  if (size) within_line = bytes[size - 1] != '\n';
}

void scm_put(FILE *out, const char *text) { put_bytes(out, text, strlen(text)); }

void scm_fresh_line(FILE *out) {
  if (within_line) scm_put(out, "\n");
}

static void put_quoted(FILE *out, const struct buffer *text, const char *quote) {
  scm_put(out, quote);
  for (size_t i = 0; i < text->size; i++) {
    unsigned char byte = (unsigned char)text->bytes[i];
    if (byte == '\\' || byte == (unsigned char)*quote)
      fprintf(out, "\\%c", byte);
    else if (byte == '\n' || byte == '\t')
      fputs(byte == '\n' ? "\\n" : "\\t", out);
    else if (is_control(byte))
      fprintf(out, "\\x%x;", byte);
    else
      fputc(byte, out);
    poll_at(i);
  }
  scm_put(out, quote);
}

/* Whether the reader would take the bare name for something other than this symbol. */
static bool needs_bars(const struct buffer *name) {
  const char *next = name->bytes, *end = next + name->size;
  if (next == end || strchr("#'`,", *next) || !strcmp(next, ".") || scm_is_numeral(next)) return true;
  while (next < end) {
    uint32_t point = scm_decode(&next, end);
    if (is_control(point) || is_blank(point) || is_wide_blank(point) || is_curly_quote(point)) return true;
    if (point < 0x80 && strchr("()[]\";|", (int)point)) return true;
  }
  return false;
}

static void put_character(FILE *out, uint32_t point, enum style style) {
  char bytes[4];
  if (style == WRITE) scm_put(out, "#\\");
  if (style == WRITE && scm_character_name(point))
    scm_put(out, scm_character_name(point));
  else if (style == WRITE && point < ' ')
    fprintf(out, "x%x", point);
  else
    put_bytes(out, bytes, scm_encode(point, bytes));
}

static void put_named(FILE *out, const char *kind, const char *name) {
  fprintf(out, name ? "#<%s " : "#<%s", kind);
  if (name) scm_put(out, name);
  scm_put(out, ">");
}

static const char *description(value v) {
  static const char *const constants[] = {
      "#f", "#t", "()", "#<unspecified>", "#<eof>", "#<input-port>", "#<output-port>", "#<environment>"};
  if (tag_of(v) == TAG_IMMEDIATE) return constants[(uintptr_t)v >> 3];
  if (is_pair(v)) return "#<circular list>";
  if (has_type(v, &scm_promise_type)) return "#<promise>";
  if (has_type(v, &scm_file_port_type)) return "#<input-port>";
  if (has_type(v, &scm_values_type)) return "#<values>";
  return has_type(v, &scm_continuation_type) ? "#<continuation>" : "#<syntax>";
}

static void put_atom(FILE *out, value v, enum style style) {
  while (has_type(v, &scm_alias_type)) v = gc_load((struct alias *)v, name);
  if (is_integer(v) || is_real(v)) {
    char text[NUMERAL_BYTES];
    scm_format_number(v, 10, text);
    scm_put(out, text);
  } else if (is_character(v)) {
    put_character(out, character_of(v), style);
  } else if (is_string(v) || is_symbol(v)) {
    const struct buffer *text = scm_text_of(v);
    if (style == WRITE && (is_string(v) || needs_bars(text)))
      put_quoted(out, text, is_string(v) ? "\"" : "|");
    else
      put_bytes(out, text->bytes, text->size);
  } else if (tag_of(v) == TAG_PRIMITIVE) {
    put_named(out, "procedure", ((const struct primitive *)address_of(v))->name);
  } else if (has_type(v, &scm_closure_type)) {
    struct code *code = gc_load((struct closure *)v, code);
    value name = gc_load(code, name);
    put_named(out, "procedure", name == FALSE ? NULL : name_of(name));
  } else if (has_type(v, &scm_record_type)) {
    put_named(out, "record", name_of(unbox(gc_load((struct record *)v, kind))));
  } else if (has_type(v, &scm_record_kind_type)) {
    put_named(out, "record-type", name_of(unbox(v)));
  } else {
    scm_put(out, description(v));
  }
}

/* An open form takes two slots: a vector and its next index, or what remains of a list and FALSE.
 * Returns its next item, or closes it and returns NULL. */
static value next_item(FILE *out) {
  value rest = scm.top[-2];
  if (is_integer(scm.top[-1])) {
    int64_t index = integer_of(scm.top[-1]);
    if ((size_t)index < vector_length(rest)) {
      if (index) scm_put(out, " ");
      scm.top[-1] = integer(index + 1);
      return vector_ref(rest, (size_t)index);
    }
  } else if (rest != NIL) {
    scm_put(out, is_pair(rest) ? " " : " . ");
    scm.top[-2] = is_pair(rest) ? cdr(rest) : NIL;
    return is_pair(rest) ? car(rest) : rest;
  }
  scm_put(out, ")");
  drop_to(height() - 2);
  return NULL;
}

void scm_print(FILE *out, value v, enum style style, size_t most_items) {
  GC_SCOPE;
  value *item = gc_root(v);
  size_t base = height();
  for (size_t count = 0; *item && count < most_items; count++) {
    poll_at(count);
    reserve(2);
    if (is_pair(*item) && scm_length(*item) != CIRCULAR) {
      scm_put(out, "(");
      push(cdr(*item));
      push(FALSE);
      *item = car(*item);
      continue;
    }
    if (is_vector(*item)) {
      scm_put(out, "#(");
      push(*item);
      push(integer(0));
    } else {
      put_atom(out, *item, style);
    }
    for (*item = NULL; !*item && height() > base;) *item = next_item(out);
  }
  if (*item) scm_put(out, "...");
  drop_to(base);
}
