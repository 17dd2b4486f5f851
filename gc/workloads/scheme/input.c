/* Input ports: the console, and the one file that the run was given. */
#include "io.h"
#include "primitive.h"
#include <string.h>

struct file_port {
  gc_header header;
  struct source source; /* points outside the heap */
  bool is_closed;
};
const struct gc_type scm_file_port_type = GC_TYPE(struct file_port);

enum reading { DATUM, PEEK, CHARACTER, LINE, READY };

const struct text *scm_input_file(void) {
  static struct text text;
  if (!text.name) text = text_open(bellows_input());
  return &text;
}

static const char *last_part(const char *path) { return strrchr(path, '/') ? strrchr(path, '/') + 1 : path; }

/* The guest has no folders, so only the last part of a name counts. */
static bool names_the_input(value name) {
  const struct buffer *path = scm_text_of(need_string(name));
  return bellows_input().bytes && strlen(path->bytes) == path->size &&
         !strcmp(last_part(path->bytes), last_part(bellows_input().name));
}

static value file_exists(struct call call) { return boolean(names_the_input(call.arg[0])); }

static value open_file(struct call call) {
  if (!names_the_input(call.arg[0])) {
    if (!bellows_input().bytes) scm_error(call.arg[0], "there is no file without --input");
    scm_error(call.arg[0], "the only file is that of --input, %s", bellows_input().name);
  }
  const struct text *text = scm_input_file();
  struct file_port *port = gc_new(&scm_file_port_type);
  port->source = (struct source){.next = text->bytes, .end = text->bytes + text->size};
  return port;
}

static bool is_input_port(value v) { return v == INPUT_PORT || has_type(v, &scm_file_port_type); }
static value need_input_port(value v) { return need(is_input_port(v), v, "an input port"); }
static value input_port(struct call call) { return boolean(is_input_port(call.arg[0])); }

static value close_port(struct call call) {
  if (need_input_port(call.arg[0]) != INPUT_PORT) ((struct file_port *)call.arg[0])->is_closed = true;
  return UNSPECIFIED;
}

/* Given a port, makes it the current one. Returns the one that was. */
static value current_port(struct call call) {
  value port = *scm.input_port;
  if (call.count) *scm.input_port = need_input_port(call.arg[0]);
  return port;
}

static value read_line(struct source *source) {
  static struct buffer line;
  scm_clear(&line);
  for (int byte; (byte = scm_peek(source)) != EOF; poll_at(line.size)) {
    source->next++;
    if (byte == '\n') break;
    scm_add_byte(&line, byte);
  }
  return scm_string(line.bytes, line.size);
}

static value read_from(struct source *source, enum reading reading) {
  if (reading == DATUM) return scm_read(source);
  if (reading == READY) return boolean(source->next < source->end || !source->is_console);
  if (scm_peek(source) == EOF) return END_OF_FILE;
  if (reading == LINE) return read_line(source);
  const char *next = source->next;
  return character(scm_decode(reading == CHARACTER ? &source->next : &next, source->end));
}

/* A port may move while it is read, so its state is taken out and put back. */
static value read_port(struct call call) {
  GC_SCOPE;
  struct file_port **port = gc_root(call.count ? need_input_port(call.arg[0]) : *scm.input_port);
  if (*port == INPUT_PORT) return read_from(&scm_console, (enum reading)call.variant);
  if ((*port)->is_closed) scm_error(NULL, "the port is closed");
  struct source source = (*port)->source;
  value result = read_from(&source, (enum reading)call.variant);
  (*port)->source = source;
  return result;
}

const struct primitive scm_input_primitives[] = {
    {"input-port?", input_port, 1, 1, 0},
    {"current-input-port", current_port, 0, 0, 0},
    {"%swap-input-port", current_port, 1, 1, 0},
    {"file-exists?", file_exists, 1, 1, 0},
    {"open-input-file", open_file, 1, 1, 0},
    {"close-input-port", close_port, 1, 1, 0},
    {"read", read_port, 0, 1, DATUM},
    {"peek-char", read_port, 0, 1, PEEK},
    {"read-char", read_port, 0, 1, CHARACTER},
    {"read-line", read_port, 0, 1, LINE},
    {"char-ready?", read_port, 0, 1, READY},
    {0},
};
