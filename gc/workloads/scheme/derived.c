/* The derived forms. They build nodes and not other forms, so they need no renaming to be hygienic. */
#include "syntax.h"

/* Returns a root in the caller's scope, at the first of the bindings, each a list of 2 to `most` items. */
static value *checked_bindings(value bindings, int most) {
  value *first = gc_root(bindings), *rest = gc_root(bindings);
  scm_check_shape(*first, 0, ANY, "list of bindings");
  for (; *rest != NIL; *rest = cdr(*rest)) scm_check_shape(car(*rest), 2, most, "binding");
  return first;
}

/* Declares each binding's variable in `inner`, and adds its value, expanded in `outer`, to the node. */
static void bind(struct node *node, value bindings, int most, struct scope *inner, struct scope *outer) {
  GC_SCOPE;
  for (value *rest = checked_bindings(bindings, most); *rest != NIL; *rest = cdr(*rest)) {
    scm_add(node, scm_expand_car(cdr(car(*rest)), outer));
    scm_declare(inner, car(car(*rest)));
    inner->function->required += node->kind == NODE_CALL;
  }
}

/* A loop is ((letrec ((name (lambda (variable ...) body))) name) value ...). */
struct loop {
  struct node *call, *lambda; /* the lambda awaits its body */
  struct variable *name;
  struct scope *inside;
};

static struct loop begin_loop(value identifier, value bindings, int most, struct scope *outer) {
  GC_SCOPE;
  value *name = gc_root(identifier), *list = gc_root(bindings);
  struct scope *around = scm_scope(outer);
  struct loop loop = {.name = *name == FALSE ? scm_temporary(around) : scm_declare(around, *name)};
  loop.inside = scm_function_scope(around, scm_symbol_of(*name));
  loop.lambda = scm_scoped(NODE_LAMBDA, loop.inside);
  struct node *steps = scm_node(NODE_SEQUENCE);
  scm_add(steps, scm_add(scm_local(NODE_SET_LOCAL, loop.name, around), loop.lambda));
  scm_add(steps, scm_local(NODE_LOCAL, loop.name, around));
  loop.call = scm_add(scm_node(NODE_CALL), scm_add(scm_scoped(NODE_LETREC, around), steps));
  bind(loop.call, *list, most, loop.inside, outer);
  return loop;
}

static struct node *expand_let(value *form, struct scope *outer) {
  if (is_identifier(second(*form))) {
    struct loop loop = begin_loop(second(*form), car(after_second(*form)), 2, outer);
    scm_add(loop.lambda, scm_expand_body(cdr(after_second(*form)), loop.inside));
    return loop.call;
  }
  struct node *node = scm_scoped(NODE_LET, scm_scope(outer));
  bind(node, second(*form), 2, node->scope, outer);
  return scm_add(node, scm_expand_body(after_second(*form), node->scope));
}

static struct node *expand_let_star(value *form, struct scope *scope) {
  GC_SCOPE;
  struct node *outermost = scm_node(NODE_SEQUENCE), *innermost = outermost;
  for (value *rest = checked_bindings(second(*form), 2); *rest != NIL; *rest = cdr(*rest)) {
    struct node *node = scm_scoped(NODE_LET, scm_scope(scope));
    scm_add(node, scm_expand_car(cdr(car(*rest)), scope));
    scope = node->scope;
    scm_declare(scope, car(car(*rest)));
    scm_add(innermost, node);
    innermost = node;
  }
  scm_add(innermost, scm_expand_body(after_second(*form), scope));
  return outermost;
}

static struct node *expand_letrec(value *form, struct scope *outer) {
  GC_SCOPE;
  struct scope *scope = scm_scope(outer);
  value *rest = checked_bindings(second(*form), 2);
  for (; *rest != NIL; *rest = cdr(*rest)) scm_declare(scope, car(car(*rest)));
  struct node *steps = scm_node(NODE_SEQUENCE);
  *rest = second(*form);
  for (struct variable *variable = scope->variables; variable;
       variable = variable->next, *rest = cdr(*rest)) {
    struct node *initial = scm_expand_car(cdr(car(*rest)), scope);
    scm_add(steps, scm_add(scm_local(NODE_SET_LOCAL, variable, scope), initial));
  }
  scm_add(steps, scm_expand_body(after_second(*form), scope));
  return scm_add(scm_scoped(NODE_LETREC, scope), steps);
}

static struct node *sequence(value forms, struct scope *scope) {
  return forms == NIL ? scm_constant(UNSPECIFIED) : scm_expand_all(scm_node(NODE_SEQUENCE), forms, scope);
}

static struct node *expand_do(value *form, struct scope *outer) {
  GC_SCOPE;
  value *ending = gc_root(car(after_second(*form)));
  scm_check_shape(*ending, 1, ANY, "test of do");
  struct loop loop = begin_loop(FALSE, second(*form), 3, outer);
  struct node *choice = scm_add(scm_node(NODE_IF), scm_expand_car(*ending, loop.inside));
  scm_add(choice, sequence(cdr(*ending), loop.inside));
  struct node *steps = scm_expand_all(scm_node(NODE_SEQUENCE), cdr(after_second(*form)), loop.inside);
  struct node *again = scm_add(scm_node(NODE_CALL), scm_local(NODE_LOCAL, loop.name, loop.inside));
  for (value *rest = gc_root(second(*form)); *rest != NIL; *rest = cdr(*rest)) {
    value step = after_second(car(*rest));
    scm_add(again, scm_expand_car(step == NIL ? car(*rest) : step, loop.inside));
  }
  scm_add(loop.lambda, scm_add(choice, scm_add(steps, again)));
  return loop.call;
}

/* What follows a clause's test: expressions, or => and a procedure to call with `tested`. */
static struct node *consequent(value *clause, struct node *tested, struct scope *scope) {
  if (cdr(*clause) == NIL) return tested;
  if (!scm_means(second(*clause), "=>", scope)) return sequence(cdr(*clause), scope);
  scm_check_shape(*clause, 3, 3, "=> clause");
  struct node *call = scm_node(NODE_CALL);
  return scm_add(scm_expand_all(call, after_second(*clause), scope), tested);
}

/* The clauses of cond, or with a key, those of case. */
static struct node *clauses(value list, struct variable *key, struct scope *scope) {
  GC_SCOPE;
  value *clause = gc_root(NULL);
  struct node *choice = scm_node(NODE_IF);
  for (value *rest = gc_root(list); *rest != NIL; *rest = cdr(*rest)) {
    *clause = car(*rest);
    scm_check_shape(*clause, key ? 2 : 1, ANY, "clause");
    struct node *tested = key ? scm_local(NODE_LOCAL, key, scope) : scm_node(NODE_TESTED);
    if (scm_means(car(*clause), "else", scope)) {
      if (cdr(*rest) != NIL) scm_error(*clause, "else is not the last clause");
      return scm_add(choice, key ? consequent(clause, tested, scope) : sequence(cdr(*clause), scope));
    }
    if (key) {
      scm_check_shape(car(*clause), 0, ANY, "list of cases");
      struct node *test = scm_add(scm_call_builtin("memv"), scm_local(NODE_LOCAL, key, scope));
      scm_add(choice, scm_add(test, scm_constant(scm_strip(car(*clause)))));
    } else {
      scm_add(choice, scm_expand_car(*clause, scope));
    }
    scm_add(choice, consequent(clause, tested, scope));
  }
  return scm_add(choice, scm_constant(UNSPECIFIED));
}

static struct node *expand_cond(value *form, struct scope *scope) { return clauses(cdr(*form), NULL, scope); }

static struct node *expand_case(value *form, struct scope *outer) {
  struct node *node = scm_scoped(NODE_LET, scm_scope(outer));
  scm_add(node, scm_expand_car(cdr(*form), outer));
  struct variable *key = scm_temporary(node->scope);
  return scm_add(node, clauses(after_second(*form), key, node->scope));
}

static struct node *expand_and(value *form, struct scope *scope) {
  return cdr(*form) == NIL ? scm_constant(TRUE) : scm_expand_all(scm_node(NODE_AND), cdr(*form), scope);
}

static struct node *expand_or(value *form, struct scope *scope) {
  if (cdr(*form) == NIL) return scm_constant(FALSE);
  GC_SCOPE;
  struct node *choice = scm_node(NODE_IF);
  for (value *rest = gc_root(cdr(*form)); *rest != NIL; *rest = cdr(*rest)) {
    scm_add(choice, scm_expand_car(*rest, scope));
    if (cdr(*rest) != NIL) scm_add(choice, scm_node(NODE_TESTED));
  }
  return choice;
}

static struct node *one_armed(value *form, struct scope *scope, bool when) {
  struct node *choice = scm_add(scm_node(NODE_IF), scm_expand_car(cdr(*form), scope));
  struct node *body = sequence(after_second(*form), scope), *nothing = scm_constant(UNSPECIFIED);
  return scm_add(scm_add(choice, when ? body : nothing), when ? nothing : body);
}

static struct node *expand_when(value *form, struct scope *scope) { return one_armed(form, scope, true); }
static struct node *expand_unless(value *form, struct scope *scope) { return one_armed(form, scope, false); }

static bool is_marked(value form, const char *mark, const struct scope *scope) {
  return is_pair(form) && scm_means(car(form), mark, scope) && is_pair(cdr(form)) &&
         after_second(form) == NIL;
}

/* By how much a form changes the depth of quasiquotation. */
static int depth_change(value form, const struct scope *scope) {
  if (is_marked(form, "quasiquote", scope)) return 1;
  return is_marked(form, "unquote", scope) || is_marked(form, "unquote-splicing", scope) ? -1 : 0;
}

/* A list becomes one call, (append (list item ...) spliced ... tail), however long it is. */
static struct node *quasiquote(value template, int depth, struct scope *scope) {
  scm_check_nesting();
  GC_SCOPE;
  value *rest = gc_root(template);
  if (is_vector(*rest)) {
    struct node *items = quasiquote(scm_vector_to_list(*rest), depth, scope);
    return scm_add(scm_call_builtin("list->vector"), items);
  }
  if (!is_pair(*rest)) return scm_constant(scm_strip(*rest));
  depth += depth_change(*rest, scope);
  if (!depth && !is_marked(*rest, "unquote", scope)) scm_error(*rest, "nothing to splice into");
  if (!depth) return scm_expand_car(cdr(*rest), scope);
  if (scm_length(*rest) == CIRCULAR) scm_error(*rest, "malformed quasiquote");
  struct node *call = scm_call_builtin("append"), *run = NULL;
  do {
    if (depth == 1 && is_marked(car(*rest), "unquote-splicing", scope)) {
      scm_add(call, scm_expand_car(cdr(car(*rest)), scope));
      run = NULL;
    } else {
      if (!run) run = scm_add(call, scm_call_builtin("list"))->last;
      scm_add(run, quasiquote(car(*rest), depth, scope));
    }
    *rest = cdr(*rest);
  } while (is_pair(*rest) && !depth_change(*rest, scope));
  return scm_add(call, quasiquote(*rest, depth, scope));
}

static struct node *expand_quasiquote(value *form, struct scope *scope) {
  return quasiquote(second(*form), 1, scope);
}

/* (builtin (lambda () operand)) */
static struct node *with_thunk(const char *builtin, value *form, struct scope *outer) {
  struct node *lambda = scm_scoped(NODE_LAMBDA, scm_function_scope(outer, FALSE));
  scm_add(lambda, scm_expand_car(cdr(*form), lambda->scope));
  return scm_add(scm_call_builtin(builtin), lambda);
}

static struct node *expand_delay(value *form, struct scope *scope) {
  return with_thunk("%delay", form, scope);
}
static struct node *expand_time(value *form, struct scope *scope) { return with_thunk("%time", form, scope); }

const struct keyword scm_derived_keywords[] = {
    {"let", expand_let, 2, ANY},
    {"let*", expand_let_star, 2, ANY},
    {"letrec", expand_letrec, 2, ANY},
    {"letrec*", expand_letrec, 2, ANY},
    {"do", expand_do, 2, ANY},
    {"cond", expand_cond, 0, ANY},
    {"case", expand_case, 1, ANY},
    {"and", expand_and, 0, ANY},
    {"or", expand_or, 0, ANY},
    {"when", expand_when, 1, ANY},
    {"unless", expand_unless, 1, ANY},
    {"quasiquote", expand_quasiquote, 1, 1},
    {"delay", expand_delay, 1, 1},
    {"time", expand_time, 1, 1},
    {0},
};
