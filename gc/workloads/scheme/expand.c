/* Variables, calls, bodies, and the forms that define, assign and quote. */
#include "syntax.h"
#include <string.h>

value scm_find_keyword(const char *name) {
  static const struct keyword *const tables[] = {scm_core_keywords, scm_derived_keywords};
  for (size_t i = 0; i < sizeof tables / sizeof tables[0]; i++)
    for (const struct keyword *keyword = tables[i]; keyword->name; keyword++)
      if (*keyword->name == *name && !strcmp(keyword->name, name)) return tag_address(keyword, TAG_KEYWORD);
  return NULL;
}

static void note_line(value form) {
  if (has_type(form, &scm_pair_types[1])) scm.line = ((struct source_pair *)form)->line;
}

void scm_check_shape(value form, int least, int most, const char *what) {
  GC_SCOPE;
  value *list = gc_root(form);
  int64_t length = scm_length(*list);
  if (length >= least && (most == ANY || length <= most)) return;
  note_line(*list);
  scm_error(*list, "malformed %s", what);
}

struct node *scm_scoped(enum node_kind kind, struct scope *scope) {
  struct node *node = scm_node(kind);
  node->scope = scope;
  return node;
}

/* The keyword that a form starts with, after a check of its operands; or NULL. */
static const struct keyword *keyword_of(value *form, const struct scope *scope) {
  if (!is_pair(*form) || !is_identifier(car(*form)) || scm_lookup(car(*form), scope)) return NULL;
  value symbol = scm_symbol_of(car(*form));
  value meaning = scm_tree_is_library() ? scm_find_keyword(name_of(symbol)) : global_of(symbol);
  if (tag_of(meaning) != TAG_KEYWORD) return NULL;
  const struct keyword *keyword = address_of(meaning);
  scm_check_shape(*form, keyword->least + 1, keyword->most == ANY ? ANY : keyword->most + 1, keyword->name);
  return keyword;
}

/* If the form uses a macro, replaces it with one step of its expansion. */
static bool rewrite(value *form, struct scope *scope) {
  if (scm_tree_is_library() || !is_pair(*form) || !is_identifier(car(*form))) return false;
  const struct variable *variable = scm_lookup(car(*form), scope);
  value global = global_of(scm_symbol_of(car(*form))), expansion;
  if (variable && variable->macro)
    expansion = scm_apply_rules(fetch(variable->rules), variable->macro, *form, scope);
  else if (!variable && global && has_type(global, &scm_macro_type))
    expansion = scm_apply_rules(unbox(global), NULL, *form, scope);
  else
    return false;
  *form = expansion;
  return true;
}

static struct node *reference(value identifier, struct scope *scope, bool assign) {
  if (!is_identifier(identifier)) scm_wrong_type(identifier, "a variable's name");
  struct variable *variable = scm_lookup(identifier, scope);
  if (!variable) return scm_global(assign ? NODE_SET_GLOBAL : NODE_GLOBAL, scm_symbol_of(identifier));
  if (variable->macro) scm_error(identifier, "a macro is used as a variable");
  return scm_local(assign ? NODE_SET_LOCAL : NODE_LOCAL, variable, scope);
}

static bool names_missing_form(value name, const struct scope *scope) {
  return is_identifier(name) && !scm_lookup(name, scope) && !global_of(scm_symbol_of(name)) &&
         scm_is_missing_form(scm_symbol_of(name));
}

/* The program may yet define a procedure of that name, so this is a call. The name is looked up before the
 * operands run, and takes the blame if they are no expressions. */
static struct node *call_missing_form(value *form, struct scope *scope) {
  GC_SCOPE;
  value *outer = gc_root(*scm.missing_form);
  struct node *steps = scm_add(scm_node(NODE_SEQUENCE), reference(car(*form), scope, false));
  if (!*outer) *scm.missing_form = scm_symbol_of(car(*form));
  scm_check_shape(*form, 1, ANY, "call");
  scm_add(steps, scm_expand_all(scm_node(NODE_CALL), *form, scope));
  *scm.missing_form = *outer;
  return steps;
}

struct node *scm_expand(value form, struct scope *scope) {
  scm_check_nesting();
  if (is_identifier(form)) return reference(form, scope, false);
  if (form == NIL) scm_error(NULL, "() is not an expression; write '() for the empty list");
  if (!is_pair(form)) return scm_constant(scm_strip(form));
  GC_SCOPE;
  value *list = gc_root(form);
  uint32_t outer_line = scm.line;
  note_line(*list);
  struct node *node;
  const struct keyword *keyword = keyword_of(list, scope);
  if (keyword) {
    node = keyword->expand(list, scope);
  } else if (rewrite(list, scope)) {
    node = scm_expand(*list, scope);
  } else if (names_missing_form(car(*list), scope)) {
    node = call_missing_form(list, scope);
  } else {
    scm_check_shape(*list, 1, ANY, "call");
    node = scm_expand_all(scm_node(NODE_CALL), *list, scope);
  }
  scm.line = outer_line;
  return node;
}

struct node *scm_expand_car(value pair, struct scope *scope) {
  uint32_t outer_line = scm.line;
  note_line(pair);
  struct node *node = scm_expand(car(pair), scope);
  scm.line = outer_line;
  return node;
}

struct node *scm_expand_all(struct node *parent, value forms, struct scope *scope) {
  GC_SCOPE;
  for (value *rest = gc_root(forms); *rest != NIL; *rest = cdr(*rest))
    scm_add(parent, scm_expand_car(*rest, scope));
  return parent;
}

static struct node *procedure(value name, value parameters, value forms, struct scope *outer) {
  GC_SCOPE;
  value *rest = gc_root(parameters), *body = gc_root(forms);
  struct scope *scope = scm_function_scope(outer, name);
  for (; is_pair(*rest); *rest = cdr(*rest), scope->function->required++) scm_declare(scope, car(*rest));
  scope->function->has_rest = *rest != NIL;
  if (*rest != NIL) scm_declare(scope, *rest);
  struct node *node = scm_scoped(NODE_LAMBDA, scope);
  return scm_add(node, scm_expand_body(*body, scope));
}

static struct node *expand_lambda(value *form, struct scope *scope) {
  return procedure(FALSE, second(*form), after_second(*form), scope);
}

static value defined_name(value definition) {
  value name = is_pair(second(definition)) ? car(second(definition)) : second(definition);
  if (!is_identifier(name)) scm_error(definition, "malformed define");
  return name;
}

static struct node *defined_value(value *form, struct scope *scope) {
  if (is_pair(second(*form)))
    return procedure(scm_symbol_of(defined_name(*form)), cdr(second(*form)), after_second(*form), scope);
  scm_check_shape(*form, 2, 3, "define");
  if (after_second(*form) == NIL) return scm_constant(UNSPECIFIED);
  struct node *node = scm_expand_car(after_second(*form), scope);
  if (node->kind == NODE_LAMBDA) scm.stack[node->scope->function->name] = scm_symbol_of(second(*form));
  return node;
}

static struct node *expand_define(value *form, struct scope *scope) {
  if (scope->outer) scm_error(*form, "a definition where an expression belongs");
  struct node *node = scm_global(NODE_DEFINE, scm_symbol_of(defined_name(*form)));
  scm_claim_symbol(fetch(node->datum));
  struct symbol *symbol = fetch(node->datum);
  value old = global_of(symbol);
  if (old && (tag_of(old) == TAG_KEYWORD || has_type(old, &scm_macro_type))) gc_store(symbol, global, NULL);
  return scm_add(node, defined_value(form, scope));
}

static struct node *expand_define_syntax(value *form, struct scope *scope) {
  if (scope->outer) scm_error(*form, "a definition where an expression belongs");
  if (!is_identifier(second(*form))) scm_error(*form, "malformed define-syntax");
  scm_check_rules(second(cdr(*form)), scope);
  scm_claim_symbol(scm_symbol_of(second(*form)));
  value macro = scm_box(&scm_macro_type, second(cdr(*form)));
  struct symbol *symbol = scm_symbol_of(second(*form));
  gc_store(symbol, global, macro);
  return scm_constant(UNSPECIFIED);
}

/* The binding is (name rules). */
static void declare_macro(struct scope *scope, value binding, struct scope *home) {
  GC_SCOPE;
  value *list = gc_root(binding);
  scm_check_shape(*list, 2, 2, "macro binding");
  scm_check_rules(second(*list), home);
  struct variable *variable = scm_declare(scope, car(*list));
  variable->macro = home;
  variable->rules = scm_keep(second(*list));
}

static struct node *bind_macros(value *form, struct scope *scope, struct scope *home) {
  GC_SCOPE;
  scm_check_shape(second(*form), 0, ANY, "list of bindings");
  for (value *rest = gc_root(second(*form)); *rest != NIL; *rest = cdr(*rest))
    declare_macro(scope, car(*rest), home);
  return scm_expand_body(after_second(*form), scope);
}

static struct node *expand_let_syntax(value *form, struct scope *outer) {
  return bind_macros(form, scm_scope(outer), scm_scope(outer));
}

static struct node *expand_letrec_syntax(value *form, struct scope *outer) {
  struct scope *scope = scm_scope(outer);
  return bind_macros(form, scope, scope);
}

static struct node *expand_begin(value *form, struct scope *scope) {
  if (cdr(*form) == NIL) return scm_constant(UNSPECIFIED);
  return scm_expand_all(scm_node(NODE_SEQUENCE), cdr(*form), scope);
}

static struct node *expand_record(value *form, struct scope *scope) {
  if (scope->outer) scm_error(*form, "a definition where an expression belongs");
  return scm_expand(scm_record_definitions(form), scope);
}

/* First pass over a body: declares what the form defines, and adds a node that holds the form itself. */
static void scan(value form, struct scope *scope, struct node *pending) {
  scm_check_nesting();
  GC_SCOPE;
  value *item = gc_root(form);
  note_line(*item);
  const struct keyword *keyword = keyword_of(item, scope);
  if (rewrite(item, scope)) {
    scan(*item, scope, pending);
  } else if (keyword && keyword->expand == expand_begin) {
    for (*item = cdr(*item); *item != NIL; *item = cdr(*item)) scan(car(*item), scope, pending);
  } else if (keyword && keyword->expand == expand_record) {
    scan(scm_record_definitions(item), scope, pending);
  } else if (keyword && keyword->expand == expand_define_syntax) {
    declare_macro(scope, cdr(*item), scope);
  } else {
    scm_add(pending, scm_constant(*item));
    if (keyword && keyword->expand == expand_define)
      pending->last->variable = scm_declare(scope, defined_name(*item));
  }
}

struct node *scm_expand_body(value forms, struct scope *outer) {
  GC_SCOPE;
  value *form = gc_root(forms);
  uint32_t outer_line = scm.line;
  struct scope *scope = scm_scope(outer);
  struct node *pending = scm_node(NODE_SEQUENCE), *body = scm_node(NODE_SEQUENCE);
  for (; *form != NIL; *form = cdr(*form)) {
    note_line(*form);
    scan(car(*form), scope, pending);
  }
  if (!pending->first) scm_error(NULL, "a body has no expression");
  for (const struct node *item = pending->first; item; item = item->next) {
    *form = fetch(item->datum);
    if (item->line) scm.line = item->line;
    struct node *definition = item->variable ? scm_local(NODE_SET_LOCAL, item->variable, scope) : NULL;
    scm_add(body, definition ? scm_add(definition, defined_value(form, scope)) : scm_expand(*form, scope));
  }
  scm.line = outer_line;
  return scm_add(scm_scoped(NODE_LETREC, scope), body);
}

static struct node *expand_set(value *form, struct scope *scope) {
  struct node *node = reference(second(*form), scope, true);
  if (node->kind == NODE_SET_GLOBAL) scm_claim_symbol(fetch(node->datum));
  return scm_add(node, scm_expand_car(after_second(*form), scope));
}

static struct node *expand_if(value *form, struct scope *scope) {
  struct node *node = scm_expand_all(scm_node(NODE_IF), cdr(*form), scope);
  return cdr(after_second(*form)) == NIL ? scm_add(node, scm_constant(UNSPECIFIED)) : node;
}

static struct node *expand_quote(value *form, struct scope *scope) {
  (void)scope;
  return scm_constant(scm_strip(second(*form)));
}

/* There is one library, and it is always there. */
static struct node *expand_import(value *form, struct scope *scope) {
  if (scope->outer) scm_error(*form, "import belongs at top level");
  return scm_constant(UNSPECIFIED);
}

const struct keyword scm_core_keywords[] = {
    {"quote", expand_quote, 1, 1},
    {"if", expand_if, 2, 3},
    {"set!", expand_set, 2, 2},
    {"lambda", expand_lambda, 2, ANY},
    {"begin", expand_begin, 0, ANY},
    {"define", expand_define, 1, ANY},
    {"define-syntax", expand_define_syntax, 2, 2},
    {"define-record-type", expand_record, 3, ANY},
    {"let-syntax", expand_let_syntax, 2, ANY},
    {"letrec-syntax", expand_letrec_syntax, 2, ANY},
    {"import", expand_import, 0, ANY},
    {0},
};
