/* syntax-rules. Hygiene comes from giving each identifier that a template brings in a fresh alias.
 * A binding is (variable depth . match), where a match of depth n is a list of matches of depth n - 1. */
#include "syntax.h"
#include <string.h>

struct expansion {
  value *ellipsis; /* NULL stands for ... */
  value *literals;
  value *aliases; /* (identifier . alias) for those made so far */
  struct scope *home, *use;
  bool escaped; /* within (... template) */
};

static bool any_alias_made;

static value entry_for(value key, value entries) {
  while (entries != NIL && car(car(entries)) != key) entries = cdr(entries);
  return entries == NIL ? NULL : car(entries);
}

static void prepend(value *list, value item) {
  value pair = scm_cons(item, *list);
  *list = pair;
}

static void add_binding(value *bindings, value *variable, int64_t depth, value match) {
  value rest = scm_cons(integer(depth), match);
  prepend(bindings, scm_cons(*variable, rest));
}

static bool is_literal(const struct expansion *x, value identifier) {
  for (value rest = *x->literals; rest != NIL; rest = cdr(rest))
    if (car(rest) == identifier) return true;
  return false;
}

static bool is_named(value v, const char *name) {
  return is_identifier(v) && !strcmp(name_of(scm_symbol_of(v)), name);
}

static bool starts_with_ellipsis(const struct expansion *x, value list) {
  if (x->escaped || !is_pair(list) || is_literal(x, car(list))) return false;
  return *x->ellipsis ? car(list) == *x->ellipsis : is_named(car(list), "...");
}

/* Steps over one item and the ellipses after it, which it counts. */
static int64_t step(const struct expansion *x, value *list) {
  int64_t ellipses = 0;
  for (*list = cdr(*list); starts_with_ellipsis(x, *list); *list = cdr(*list)) ellipses++;
  return ellipses;
}

/* Adds a binding to an empty match for each identifier in a pattern or template, at its depth there. */
static void list_variables(const struct expansion *x, value form, int64_t depth, value *found) {
  scm_check_nesting();
  GC_SCOPE;
  value *rest = gc_root(is_vector(form) ? scm_vector_to_list(form) : form);
  while (is_pair(*rest)) {
    value item = car(*rest);
    list_variables(x, item, depth + step(x, rest), found);
  }
  if (is_vector(*rest))
    list_variables(x, *rest, depth, found);
  else if (is_identifier(*rest) && !is_literal(x, *rest) && !is_named(*rest, "_"))
    add_binding(found, rest, depth, NIL);
}

static size_t count_pairs(value list) {
  GC_SCOPE;
  value *whole = gc_root(list);
  if (scm_length(*whole) == CIRCULAR) scm_error(NULL, "a circular list in a macro or its use");
  size_t count = 0;
  for (value rest = *whole; is_pair(rest); rest = cdr(rest)) count++;
  return count;
}

static bool match(const struct expansion *x, value pattern, value form, value *bindings);

/* Matches (item ... . tail) up to its tail, and moves both lists on. */
static bool match_repeated(const struct expansion *x, value *pattern, value *form, value *bindings) {
  GC_SCOPE;
  value *item = gc_root(car(*pattern)), *variables = gc_root(NIL), *rounds = gc_root(NIL);
  value *one = gc_root(NIL);
  step(x, pattern);
  size_t reserved = count_pairs(*pattern);
  for (size_t left = count_pairs(*form); left > reserved; left--, *form = cdr(*form)) {
    *one = NIL;
    if (!match(x, *item, car(*form), one)) return false;
    prepend(rounds, *one);
  }
  for (list_variables(x, *item, 1, variables); *variables != NIL; *variables = cdr(*variables)) {
    value matches = NIL;
    for (*one = *rounds; *one != NIL; *one = cdr(*one))
      matches = scm_cons(after_second(entry_for(car(car(*variables)), car(*one))), matches);
    set_cdr(cdr(car(*variables)), matches);
    prepend(bindings, car(*variables));
  }
  return true;
}

static bool same_meaning(const struct expansion *x, value literal, value form) {
  if (!is_identifier(form)) return false;
  const struct variable *variable = scm_lookup(literal, x->home);
  return variable == scm_lookup(form, x->use) && (variable || scm_symbol_of(literal) == scm_symbol_of(form));
}

static bool match(const struct expansion *x, value pattern, value form, value *bindings) {
  scm_check_nesting();
  GC_SCOPE;
  value *wanted = gc_root(pattern), *given = gc_root(form);
  while (is_pair(*wanted)) {
    if (starts_with_ellipsis(x, cdr(*wanted))) {
      if (!match_repeated(x, wanted, given, bindings)) return false;
    } else {
      if (!is_pair(*given) || !match(x, car(*wanted), car(*given), bindings)) return false;
      *wanted = cdr(*wanted);
      *given = cdr(*given);
    }
  }
  if (is_vector(*wanted)) {
    if (!is_vector(*given)) return false;
    value *items = gc_root(scm_vector_to_list(*given));
    value patterns = scm_vector_to_list(*wanted);
    return match(x, patterns, *items, bindings);
  }
  if (!is_identifier(*wanted)) return scm_equal(*wanted, *given);
  if (is_literal(x, *wanted)) return same_meaning(x, *wanted, *given);
  if (!is_named(*wanted, "_")) add_binding(bindings, wanted, 0, *given);
  return true;
}

static value substitute(const struct expansion *x, value *identifier, value bindings) {
  value binding = entry_for(*identifier, bindings);
  if (binding && second(binding) != integer(0)) scm_error(*identifier, "a template lacks an ellipsis after");
  if (binding) return after_second(binding);
  if (!entry_for(*identifier, *x->aliases)) {
    struct alias *alias = gc_new(&scm_alias_type);
    gc_store(alias, name, *identifier);
    alias->scope = x->home;
    any_alias_made = true;
    prepend(x->aliases, scm_cons(*identifier, alias));
  }
  return cdr(entry_for(*identifier, *x->aliases));
}

static value fill(const struct expansion *x, value template, value *bindings);

/* Appends what a template yields when that many ellipses follow it. The outermost is driven by the variables
 * that are deeper than the ellipses inside it can account for. */
static void repeat(const struct expansion *x, value *template, int64_t ellipses, value *bindings,
                   struct builder out) {
  scm_check_nesting();
  if (!ellipses) {
    scm_append(out, fill(x, *template, bindings));
    return;
  }
  GC_SCOPE;
  value *rest = gc_root(NIL), *drivers = gc_root(NIL), *inner = gc_root(NIL), *variable = gc_root(NULL);
  for (list_variables(x, *template, ellipses - 1, rest); *rest != NIL; *rest = cdr(*rest)) {
    *variable = car(car(*rest));
    value binding = entry_for(*variable, *bindings);
    if (binding && integer_of(second(binding)) > integer_of(second(car(*rest))))
      add_binding(drivers, variable, integer_of(second(binding)) - 1, after_second(binding));
  }
  if (*drivers == NIL) scm_error(*template, "a template has an ellipsis with nothing to repeat");
  for (;;) {
    *inner = *bindings;
    for (*rest = *drivers; *rest != NIL; *rest = cdr(*rest)) {
      value driver = car(*rest), matches = after_second(driver);
      if (matches == NIL) return;
      *variable = car(driver);
      set_cdr(cdr(driver), cdr(matches));
      add_binding(inner, variable, integer_of(second(driver)), car(matches));
    }
    repeat(x, template, ellipses - 1, inner, out);
  }
}

static value fill(const struct expansion *x, value template, value *bindings) {
  scm_check_nesting();
  GC_SCOPE;
  value *rest = gc_root(template);
  if (is_identifier(*rest)) return substitute(x, rest, *bindings);
  if (is_vector(*rest)) return scm_list_to_vector(fill(x, scm_vector_to_list(*rest), bindings));
  if (!is_pair(*rest)) return *rest;
  if (starts_with_ellipsis(x, *rest) && is_pair(cdr(*rest))) {
    struct expansion escaped = *x;
    escaped.escaped = true;
    return fill(&escaped, second(*rest), bindings);
  }
  struct builder out = new_builder();
  for (value *item = gc_root(NULL); is_pair(*rest);) {
    *item = car(*rest);
    repeat(x, item, step(x, rest), bindings, out);
  }
  return scm_finish(out, fill(x, *rest, bindings));
}

/* From (syntax-rules [ellipsis] literals rule ...), the list that starts at the literals. */
static value from_literals(value rules) {
  return is_identifier(second(rules)) ? after_second(rules) : cdr(rules);
}

void scm_check_rules(value rules, struct scope *scope) {
  GC_SCOPE;
  value *rest = gc_root(rules);
  if (!is_pair(*rest) || !scm_means(car(*rest), "syntax-rules", scope)) scm_wrong_type(*rest, "syntax-rules");
  scm_check_shape(*rest, is_pair(cdr(*rest)) && is_identifier(second(*rest)) ? 3 : 2, ANY, "syntax-rules");
  *rest = from_literals(*rest);
  scm_check_shape(car(*rest), 0, ANY, "list of literals");
  for (*rest = cdr(*rest); *rest != NIL; *rest = cdr(*rest)) {
    scm_check_shape(car(*rest), 2, 2, "syntax rule");
    if (!is_pair(car(car(*rest)))) scm_error(car(*rest), "malformed syntax rule");
  }
}

value scm_apply_rules(value rules, struct scope *home, value form, struct scope *scope) {
  GC_SCOPE;
  struct expansion x = {.ellipsis = gc_root(is_identifier(second(rules)) ? second(rules) : NULL),
                        .literals = gc_root(car(from_literals(rules))),
                        .aliases = gc_root(NIL),
                        .home = home,
                        .use = scope};
  value *use = gc_root(form), *bindings = gc_root(NIL);
  for (value *rest = gc_root(cdr(from_literals(rules))); *rest != NIL; *rest = cdr(*rest), *bindings = NIL)
    if (match(&x, cdr(car(car(*rest))), cdr(*use), bindings)) return fill(&x, second(car(*rest)), bindings);
  scm_error(*use, "no syntax rule matches");
}

/* A copy of the datum with a symbol for each alias. It copies nothing that has no alias in it. */
static value without_aliases(value datum) {
  scm_check_nesting();
  if (!is_pair(datum) && !is_vector(datum)) return scm_symbol_of(datum);
  GC_SCOPE;
  value *original = gc_root(datum);
  value *rest = gc_root(is_vector(datum) ? scm_vector_to_list(datum) : datum);
  if (scm_length(*rest) == CIRCULAR) return *original;
  struct builder out = new_builder();
  bool changed = false;
  for (; is_pair(*rest); *rest = cdr(*rest)) {
    value item = without_aliases(car(*rest));
    changed |= item != car(*rest);
    scm_append(out, item);
  }
  value tail = without_aliases(*rest);
  if (!changed && tail == *rest) return *original;
  value list = scm_finish(out, tail);
  return is_vector(*original) ? scm_list_to_vector(list) : list;
}

value scm_strip(value datum) { return any_alias_made ? without_aliases(datum) : datum; }
