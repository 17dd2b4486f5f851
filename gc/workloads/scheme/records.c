/* define-record-type. The form becomes ordinary definitions, so it works wherever they do. */
#include "primitive.h"
#include "syntax.h"
#include <stdio.h>
#include <string.h>

/* ---- From the form to its definitions ---- */

/* A symbol outside the table keeps its built-in meaning, whatever the program binds. */
static value builtin(const char *name) { return scm_fresh_symbol(name, strlen(name)); }

/* Starts the list (name ...). */
static struct builder begin_form(const char *name) {
  struct builder form = new_builder();
  scm_append(form, builtin(name));
  return form;
}

static void define(struct builder out, const value *target, const value *meaning) {
  GC_SCOPE;
  struct builder definition = begin_form("define");
  scm_append(definition, *target);
  scm_append(definition, *meaning);
  scm_append(out, *definition.head);
}

/* Adds (define name (maker 'name type index)), without the last two if `type` is NULL. */
static void define_made(struct builder out, const value *target, const char *maker, const value *name,
                        const value *type, int64_t index) {
  GC_SCOPE;
  struct builder call = begin_form(maker), quoted = begin_form("quote");
  scm_append(quoted, *name);
  scm_append(call, *quoted.head);
  if (type) {
    scm_append(call, *type);
    scm_append(call, integer(index));
  }
  define(out, target, call.head);
}

static void define_procedure(struct builder out, value identifier, const char *maker, const value *type,
                             int64_t index) {
  GC_SCOPE;
  value *name = gc_root(need(is_identifier(identifier), identifier, "a procedure's name"));
  define_made(out, name, maker, name, type, index);
}

static bool contains(value list, value item) {
  while (list != NIL && car(list) != item) list = cdr(list);
  return list != NIL;
}

/* Each field is (name accessor [modifier]). */
static value field_names(value fields) {
  GC_SCOPE;
  value *rest = gc_root(fields);
  struct builder names = new_builder();
  for (; *rest != NIL; *rest = cdr(*rest)) {
    scm_check_shape(car(*rest), 2, 3, "field of a record");
    value name = need(is_identifier(car(car(*rest))), car(car(*rest)), "a field's name");
    if (contains(*names.head, name)) scm_error(name, "a record has a field twice");
    scm_append(names, name);
  }
  return *names.head;
}

/* `header` is (constructor field ...). The fields that it leaves out start unspecified. */
static void define_constructor(struct builder out, const value *header, const value *names,
                               const value *type) {
  GC_SCOPE;
  scm_check_shape(*header, 1, ANY, "constructor of a record");
  for (value rest = cdr(*header); rest != NIL; rest = cdr(rest))
    need(contains(*names, car(rest)), car(rest), "a field of the record");
  struct builder call = begin_form("%record");
  scm_append(call, *type);
  for (value *rest = gc_root(*names); *rest != NIL; *rest = cdr(*rest))
    scm_append(call, contains(cdr(*header), car(*rest)) ? car(*rest) : UNSPECIFIED);
  define(out, header, call.head);
}

/* The procedures reach their type through a hidden variable, since a field or the constructor may have the
 * type's name. */
value scm_record_definitions(value *form) {
  GC_SCOPE;
  value *name = gc_root(need(is_identifier(second(*form)), second(*form), "a record type's name"));
  value *header = gc_root(car(after_second(*form))), *fields = gc_root(after_second(after_second(*form)));
  value *names = gc_root(field_names(*fields)), *type = gc_root(builtin("record type"));
  struct builder out = begin_form("begin");
  define_made(out, type, "%record-type", name, NULL, 0);
  define_constructor(out, header, names, type);
  if (car(*header) != *name) define(out, name, type);
  define_procedure(out, second(after_second(*form)), "%record-predicate", type, 0);
  for (int64_t index = 0; *fields != NIL; *fields = cdr(*fields), index++) {
    define_procedure(out, second(car(*fields)), "%record-accessor", type, index);
    if (after_second(car(*fields)) != NIL)
      define_procedure(out, car(after_second(car(*fields))), "%record-modifier", type, index);
  }
  return *out.head;
}

/* ---- What those definitions call ---- */

static value need_type(value v) { return need(has_type(v, &scm_record_kind_type), v, "a record type"); }

static bool is_of_type(value v, value type) {
  return has_type(v, &scm_record_type) && gc_load((struct record *)v, kind) == type;
}

static value new_type(struct call call) {
  return scm_box(&scm_record_kind_type, need(is_symbol(call.arg[0]), call.arg[0], "a symbol"));
}

static value new_record(struct call call) {
  need_type(call.arg[0]);
  struct record *record = scm_allocate(&scm_record_type, call.count - 1);
  gc_store(record, kind, call.arg[0]);
  for (unsigned i = 1; i < call.count; i++) gc_store(record, fields[i - 1], call.arg[i]);
  return record;
}

static value is_record(struct call call) { return boolean(is_of_type(call.arg[0], call.arg[1])); }

/* The arguments are the record, its type, the index and the caller's name; then, to store, the value. */
static value field(struct call call) {
  if (!is_of_type(call.arg[0], call.arg[1])) {
    char caller[64], type[64];
    need(is_symbol(call.arg[3]), call.arg[3], "a symbol");
    snprintf(caller, sizeof caller, "%s", name_of(call.arg[3]));
    snprintf(type, sizeof type, "%s", name_of(unbox(need_type(call.arg[1]))));
    scm.primitive = caller;
    scm_error(call.arg[0], "not a record of type %s", type);
  }
  struct record *record = call.arg[0];
  size_t index = need_index(call.arg[2], record->length);
  if (call.count == 4) return gc_load(record, fields[index]);
  gc_store(record, fields[index], call.arg[4]);
  return UNSPECIFIED;
}

const struct primitive scm_record_primitives[] = {
    {"%record-type", new_type, 1, 1, 0},
    {"%record", new_record, 1, ANY, 0},
    {"%record?", is_record, 2, 2, 0},
    {"%record-field", field, 4, 5, 0},
    {0},
};
