/* Primitives for types, control, output and the collector. Those that start with % serve the library. */
#include "io.h"
#include "primitive.h"
#include <stdlib.h>
#include <string.h>

enum kind { PAIR, EMPTY, FALSITY, BOOLEAN, SYMBOL, CHARACTER, STRING, VECTOR, PROCEDURE, END, OUTPUT };
enum { NANOSECONDS = 1000000000, MAX_EXIT_STATUS = 63 };

value scm_find_primitive(const char *name) {
  static const struct primitive *const tables[] = {scm_list_primitives,   scm_number_primitives,
                                                   scm_string_primitives, scm_record_primitives,
                                                   scm_input_primitives,  scm_system_primitives};
  for (size_t i = 0; i < sizeof tables / sizeof tables[0]; i++)
    for (const struct primitive *primitive = tables[i]; primitive->name; primitive++)
      if (*primitive->name == *name && !strcmp(primitive->name, name))
        return tag_address(primitive, TAG_PRIMITIVE);
  return NULL;
}

static value is_kind(struct call call) {
  value v = call.arg[0];
  switch ((enum kind)call.variant) {
  case PAIR: return boolean(is_pair(v));
  case EMPTY: return boolean(v == NIL);
  case FALSITY: return boolean(v == FALSE);
  case BOOLEAN: return boolean(v == FALSE || v == TRUE);
  case SYMBOL: return boolean(is_symbol(v));
  case CHARACTER: return boolean(is_character(v));
  case STRING: return boolean(is_string(v));
  case VECTOR: return boolean(is_vector(v));
  case PROCEDURE: return boolean(tag_of(v) == TAG_PRIMITIVE || has_type(v, &scm_closure_type));
  case END: return boolean(v == END_OF_FILE);
  case OUTPUT: break;
  }
  return boolean(v == OUTPUT_PORT);
}

static value constant(struct call call) { return call.variant == OUTPUT ? OUTPUT_PORT : ENVIRONMENT; }

static value values(struct call call) {
  return call.count == 1 ? call.arg[0] : scm_box(&scm_values_type, scm_list(call.arg, call.count, NIL));
}

static value values_to_list(struct call call) {
  return has_type(call.arg[0], &scm_values_type) ? unbox(call.arg[0]) : scm_cons(call.arg[0], NIL);
}

/* A promise holds (#f . thunk), and once forced, (#t . value). */
static value delay(struct call call) { return scm_box(&scm_promise_type, scm_cons(FALSE, call.arg[0])); }

static value promise_state(struct call call) {
  return has_type(call.arg[0], &scm_promise_type) ? unbox(call.arg[0]) : scm_cons(TRUE, call.arg[0]);
}

static value winders(struct call call) {
  (void)call;
  return *scm.winders;
}

static value raise_error(struct call call) { scm_user_error(scm_list(call.arg, call.count, NIL)); }

static value end_run(struct call call) {
  value status = !call.count || call.arg[0] == TRUE ? integer(0)
                 : call.arg[0] == FALSE             ? integer(1)
                                                    : call.arg[0];
  need(is_integer(status) && (uint64_t)integer_of(status) <= MAX_EXIT_STATUS, status,
       "a status from 0 to 63");
  scm_fresh_line(stdout);
  exit((int)integer_of(status));
}

static void need_output_port(struct call call, unsigned index) {
  if (call.count > index) need(call.arg[index] == OUTPUT_PORT, call.arg[index], "an output port");
}

static value print(struct call call) {
  need_output_port(call, 1);
  if (call.variant == CHARACTER) need_character(call.arg[0]);
  if (call.variant == STRING) need_string(call.arg[0]);
  scm_print(stdout, call.arg[0], call.variant == WRITE ? WRITE : DISPLAY, SIZE_MAX);
  return UNSPECIFIED;
}

static value newline(struct call call) {
  need_output_port(call, 0);
  scm_put(stdout, "\n");
  return UNSPECIFIED;
}

static value flush(struct call call) {
  need_output_port(call, 0);
  fflush(stdout);
  return UNSPECIFIED;
}

static value no_files(struct call call) { scm_error(call.arg[0], "this machine has no files to write"); }

enum figure { JIFFY, JIFFIES_PER_SECOND, SECOND, CYCLES, LIVE_BYTES, SYMBOLS };

static value figure(struct call call) {
  switch ((enum figure)call.variant) {
  case JIFFY: return integer((int64_t)bellows_clock_ns());
  case JIFFIES_PER_SECOND: return integer(NANOSECONDS);
  case SECOND: return scm_real((double)bellows_clock_ns() / NANOSECONDS);
  case CYCLES: return integer((int64_t)gc_stats().cycles);
  case LIVE_BYTES: gc_collect(); return integer((int64_t)gc_stats().live_bytes);
  case SYMBOLS: break;
  }
  return integer((int64_t)scm_count_symbols());
}

const struct primitive scm_system_primitives[] = {
    {"pair?", is_kind, 1, 1, PAIR},
    {"null?", is_kind, 1, 1, EMPTY},
    {"not", is_kind, 1, 1, FALSITY},
    {"boolean?", is_kind, 1, 1, BOOLEAN},
    {"symbol?", is_kind, 1, 1, SYMBOL},
    {"char?", is_kind, 1, 1, CHARACTER},
    {"string?", is_kind, 1, 1, STRING},
    {"vector?", is_kind, 1, 1, VECTOR},
    {"procedure?", is_kind, 1, 1, PROCEDURE},
    {"eof-object?", is_kind, 1, 1, END},
    {"output-port?", is_kind, 1, 1, OUTPUT},
    {"apply", NULL, 2, ANY, CONTROL_APPLY},
    {"eval", NULL, 1, 2, CONTROL_EVAL},
    {"%call/cc", NULL, 1, 1, CONTROL_CALL_CC},
    {"values", values, 0, ANY, 0},
    {"%values->list", values_to_list, 1, 1, 0},
    {"%delay", delay, 1, 1, 0},
    {"%promise-state", promise_state, 1, 1, 0},
    {"%winders", winders, 0, 0, 0},
    {"error", raise_error, 1, ANY, 0},
    {"exit", end_run, 0, 1, 0},
    {"interaction-environment", constant, 0, 0, 0},
    {"scheme-report-environment", constant, 1, 1, 0},
    {"null-environment", constant, 1, 1, 0},
    {"current-output-port", constant, 0, 0, OUTPUT},
    {"current-error-port", constant, 0, 0, OUTPUT},
    {"display", print, 1, 2, DISPLAY},
    {"write", print, 1, 2, WRITE},
    {"write-char", print, 1, 2, CHARACTER},
    {"write-string", print, 1, 2, STRING},
    {"newline", newline, 0, 1, 0},
    {"flush-output-port", flush, 0, 1, 0},
    {"open-output-file", no_files, 1, 1, 0},
    {"call-with-output-file", no_files, 2, 2, 0},
    {"with-output-to-file", no_files, 2, 2, 0},
    {"current-jiffy", figure, 0, 0, JIFFY},
    {"jiffies-per-second", figure, 0, 0, JIFFIES_PER_SECOND},
    {"current-second", figure, 0, 0, SECOND},
    {"gc", figure, 0, 0, LIVE_BYTES},
    {"gc-cycles", figure, 0, 0, CYCLES},
    {"symbol-count", figure, 0, 0, SYMBOLS},
    {0},
};
