/* The heap types, their constructors, and equality. */
#include "machine.h"
#include <string.h>

const struct gc_type scm_pair_types[2] = {GC_TYPE(struct pair, car, cdr),
                                          GC_TYPE(struct source_pair, pair.car, pair.cdr)};
const struct gc_type scm_real_type = GC_TYPE(struct real);
const struct gc_type scm_string_type = GC_TYPE_WITH_DATA(struct string, characters);
const struct gc_type scm_symbol_type = GC_TYPE_WITH_DATA(struct symbol, name, global);
const struct gc_type scm_box_type = GC_TYPE(struct box, content);
const struct gc_type scm_promise_type = GC_TYPE(struct box, content);
const struct gc_type scm_values_type = GC_TYPE(struct box, content);
const struct gc_type scm_macro_type = GC_TYPE(struct box, content);
const struct gc_type scm_code_type = GC_TYPE_WITH_POINTERS(struct code, words, name);
const struct gc_type scm_closure_type = GC_TYPE_WITH_POINTERS(struct closure, captured, code);
const struct gc_type scm_continuation_type = GC_TYPE_WITH_POINTERS(struct continuation, slots);
const struct gc_type scm_alias_type = GC_TYPE(struct alias, name);
const struct gc_type scm_record_type = GC_TYPE_WITH_POINTERS(struct record, fields, kind);
const struct gc_type scm_record_kind_type = GC_TYPE(struct box, content);

value scm_cons(value first, value rest) {
  GC_SCOPE;
  value *kept_first = gc_root(first), *kept_rest = gc_root(rest);
  struct pair *pair = gc_new(&scm_pair_types[0]);
  gc_store(pair, car, *kept_first);
  gc_store(pair, cdr, *kept_rest);
  return pair;
}

value scm_source_cons(value first, value rest, uint32_t line) {
  if (!line) return scm_cons(first, rest);
  GC_SCOPE;
  value *kept_first = gc_root(first), *kept_rest = gc_root(rest);
  struct source_pair *pair = gc_new(&scm_pair_types[1]);
  set_car(pair, *kept_first);
  set_cdr(pair, *kept_rest);
  pair->line = line;
  return pair;
}

value scm_real(double number) {
  struct real *real = gc_new(&scm_real_type);
  real->number = number;
  return real;
}

value scm_box(const struct gc_type *type, value content) {
  GC_SCOPE;
  value *kept = gc_root(content);
  value box = gc_new(type);
  set_box(box, *kept);
  return box;
}

void *scm_allocate(const struct gc_type *type, size_t length) {
  if (length < GC_LARGE_BYTES / sizeof(value)) return gc_new_with_tail(type, length);
  void *object = gc_alloc(type, length, GC_MAY_FAIL);
  if (!object) scm_error(NULL, "no room in the heap for %zu items", length);
  return object;
}

value scm_list(value *items, size_t count, value tail) {
  while (count) tail = scm_cons(items[--count], tail);
  return tail;
}

value scm_list_to_vector(value list) {
  GC_SCOPE;
  value *rest = gc_root(list);
  size_t length = scm_need_list(*rest);
  value *vector = gc_root(scm_allocate(&gc_array_type, length));
  for (size_t i = 0; i < length; i++, *rest = cdr(*rest)) {
    vector_set(*vector, i, car(*rest));
    poll_at(i);
  }
  return *vector;
}

value scm_vector_to_list(value vector) {
  GC_SCOPE;
  value *kept = gc_root(vector);
  value list = NIL;
  for (size_t i = vector_length(*kept); i > 0; i--) list = scm_cons(vector_ref(*kept, i - 1), list);
  return list;
}

/* The mark jumps ahead at each power of two, so a walk round a circle meets it. */
int64_t scm_length(value list) {
  GC_SCOPE;
  value *rest = gc_root(list), *mark = gc_root(NULL);
  size_t length = 0;
  for (; is_pair(*rest); *rest = cdr(*rest)) {
    if (*rest == *mark) return CIRCULAR;
    if (!(length & (length - 1))) *mark = *rest;
    poll_at(length++);
  }
  return *rest == NIL ? (int64_t)length : DOTTED;
}

void scm_append(struct builder list, value item) {
  value pair = scm_cons(item, NIL);
  scm_finish(list, pair);
  *list.last = pair;
}

value scm_finish(struct builder list, value tail) {
  if (*list.last == NIL)
    *list.head = tail;
  else
    set_cdr(*list.last, tail);
  return *list.head;
}

static uint64_t bits_of(value real) {
  uint64_t bits;
  memcpy(&bits, &((struct real *)real)->number, sizeof bits);
  return bits;
}

bool scm_eqv(value a, value b) { return a == b || (is_real(a) && is_real(b) && bits_of(a) == bits_of(b)); }

static bool same_text(const struct string *a, const struct string *b) {
  return a->length == b->length && !memcmp(a->characters, b->characters, a->length * sizeof(uint32_t));
}

/* Compares the two on top of the stack, and replaces them with the parts that remain to be compared. */
static bool compare_top(void) {
  size_t parts = is_vector(scm.top[-1]) ? vector_length(scm.top[-1]) : 2;
  reserve(2 * parts);
  value b = pop(), a = pop();
  if (scm_eqv(a, b)) return true;
  if (is_pair(a) && is_pair(b)) {
    push(cdr(a));
    push(cdr(b));
    push(car(a));
    push(car(b));
    return true;
  }
  if (!is_vector(a) || !is_vector(b)) return is_string(a) && is_string(b) && same_text(a, b);
  if (vector_length(a) != parts) return false;
  for (size_t i = 0; i < parts; i++) {
    push(vector_ref(a, i));
    push(vector_ref(b, i));
  }
  return true;
}

bool scm_equal(value a, value b) {
  if (tag_of(a) || is_symbol(a)) return a == b;
  GC_SCOPE;
  value *left = gc_root(a), *right = gc_root(b);
  size_t base = height();
  reserve(2);
  push(*left);
  push(*right);
  bool same = true;
  for (size_t step = 0; same && height() > base; step++) {
    same = compare_top();
    poll_at(step);
  }
  drop_to(base);
  return same;
}
