/* Primitives for pairs, lists, vectors and equality. */
#include "primitive.h"

enum sameness { BY_EQ, BY_EQV, BY_EQUAL, OF_KEYS = 4 };

static bool same(int how, value a, value b) {
  return how == BY_EQ ? a == b : how == BY_EQV ? scm_eqv(a, b) : scm_equal(a, b);
}

static value compare(struct call call) { return boolean(same(call.variant, call.arg[0], call.arg[1])); }
static value cons(struct call call) { return scm_cons(call.arg[0], call.arg[1]); }
static value list(struct call call) { return scm_list(call.arg, call.count, NIL); }
static value length(struct call call) { return integer((int64_t)scm_need_list(call.arg[0])); }
static value is_list(struct call call) { return boolean(scm_length(call.arg[0]) >= 0); }

static value set_field(struct call call) {
  (call.variant ? set_cdr : set_car)(need_pair(call.arg[0]), call.arg[1]);
  return UNSPECIFIED;
}

/* The variant is a 1, then a bit for each letter between c and r: 0 for a, and 1 for d. */
static value follow_path(struct call call) {
  value v = call.arg[0];
  for (int path = call.variant; path > 1; path >>= 1) v = path & 1 ? cdr(need_pair(v)) : car(need_pair(v));
  return v;
}

#define PATH1(name, path)                                                                                    \
  {name "ar", follow_path, 1, 1, 2 * (path)}, { name "dr", follow_path, 1, 1, 2 * (path) + 1 }
#define PATH2(name, path) PATH1(name "a", 2 * (path)), PATH1(name "d", 2 * (path) + 1)
#define PATH3(name, path) PATH2(name "a", 2 * (path)), PATH2(name "d", 2 * (path) + 1)
#define PATH4(name, path) PATH3(name "a", 2 * (path)), PATH3(name "d", 2 * (path) + 1)

static value append(struct call call) {
  if (!call.count) return NIL;
  GC_SCOPE;
  struct builder result = new_builder();
  for (value *rest = call.arg; rest < call.arg + call.count - 1; rest++)
    for (size_t left = scm_need_list(*rest); left > 0; left--, *rest = cdr(*rest))
      scm_append(result, car(*rest));
  return scm_finish(result, call.arg[call.count - 1]);
}

static value reverse(struct call call) {
  value result = NIL;
  for (size_t left = scm_need_list(call.arg[0]); left > 0; left--, call.arg[0] = cdr(call.arg[0]))
    result = scm_cons(car(call.arg[0]), result);
  return result;
}

/* list-tail, or with a variant, list-ref. */
static value walk(struct call call) {
  size_t steps = need_count(call.arg[1]), step = 0;
  for (; step < steps && is_pair(call.arg[0]); poll_at(step++)) call.arg[0] = cdr(call.arg[0]);
  if (step < steps || (call.variant && !is_pair(call.arg[0])))
    scm_error(call.arg[1], "the list is too short for the index");
  return call.variant ? car(call.arg[0]) : call.arg[0];
}

/* The member and assoc families. equal? may grow the stack, so the arguments get roots of their own. */
static value search(struct call call) {
  GC_SCOPE;
  value *wanted = gc_root(call.arg[0]), *whole = gc_root(call.arg[1]), *rest = gc_root(call.arg[1]);
  bool of_keys = call.variant & OF_KEYS;
  for (size_t step = 1; is_pair(*rest); *rest = cdr(*rest), step++) {
    if (same(call.variant & ~OF_KEYS, *wanted, of_keys ? car(need_pair(car(*rest))) : car(*rest)))
      return of_keys ? car(*rest) : *rest;
    if (step == 1 << 20) scm_need_list(*whole); /* a search this long may be going round a circle */
    poll_at(step);
  }
  need(*rest == NIL, *whole, "a proper list");
  return FALSE;
}

static void fill(value *vector, struct span span, const value *filler) {
  for (size_t i = span.start; i < span.end; poll_at(i++)) vector_set(*vector, i, *filler);
}

static value make_vector(struct call call) {
  GC_SCOPE;
  size_t count = need_count(call.arg[0]);
  value *vector = gc_root(scm_allocate(&gc_array_type, count));
  fill(vector, (struct span){0, count}, gc_root(call.count > 1 ? call.arg[1] : integer(0)));
  return *vector;
}

static value vector(struct call call) {
  value result = scm_allocate(&gc_array_type, call.count);
  for (size_t i = 0; i < call.count; i++) vector_set(result, i, call.arg[i]);
  return result;
}

static size_t need_length(value v) { return vector_length(need_vector(v)); }
static value size(struct call call) { return integer((int64_t)need_length(call.arg[0])); }
static value to_list(struct call call) { return scm_vector_to_list(need_vector(call.arg[0])); }
static value from_list(struct call call) { return scm_list_to_vector(call.arg[0]); }

static value get(struct call call) {
  return vector_ref(call.arg[0], need_index(call.arg[1], need_length(call.arg[0])));
}

static value put(struct call call) {
  vector_set(call.arg[0], need_index(call.arg[1], need_length(call.arg[0])), call.arg[2]);
  return UNSPECIFIED;
}

static value vector_fill(struct call call) {
  fill(&call.arg[0], need_span(call, 2, need_length(call.arg[0])), &call.arg[1]);
  return UNSPECIFIED;
}

const struct primitive scm_list_primitives[] = {
    {"eq?", compare, 2, 2, BY_EQ},
    {"eqv?", compare, 2, 2, BY_EQV},
    {"equal?", compare, 2, 2, BY_EQUAL},
    {"cons", cons, 2, 2, 0},
    PATH1("c", 1),
    PATH2("c", 1),
    PATH3("c", 1),
    PATH4("c", 1),
    {"set-car!", set_field, 2, 2, 0},
    {"set-cdr!", set_field, 2, 2, 1},
    {"list", list, 0, ANY, 0},
    {"list?", is_list, 1, 1, 0},
    {"length", length, 1, 1, 0},
    {"append", append, 0, ANY, 0},
    {"reverse", reverse, 1, 1, 0},
    {"list-tail", walk, 2, 2, 0},
    {"list-ref", walk, 2, 2, 1},
    {"memq", search, 2, 2, BY_EQ},
    {"memv", search, 2, 2, BY_EQV},
    {"member", search, 2, 2, BY_EQUAL},
    {"assq", search, 2, 2, OF_KEYS | BY_EQ},
    {"assv", search, 2, 2, OF_KEYS | BY_EQV},
    {"assoc", search, 2, 2, OF_KEYS | BY_EQUAL},
    {"make-vector", make_vector, 1, 2, 0},
    {"vector", vector, 0, ANY, 0},
    {"vector-length", size, 1, 1, 0},
    {"vector-ref", get, 2, 2, 0},
    {"vector-set!", put, 3, 3, 0},
    {"vector-fill!", vector_fill, 2, 4, 0},
    {"vector->list", to_list, 1, 1, 0},
    {"list->vector", from_list, 1, 1, 0},
    {0},
};
