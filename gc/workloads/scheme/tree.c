/* The nodes and scopes of one compilation. */
#include "io.h"
#include "syntax.h"
#include <stdlib.h>
#include <string.h>

/* An error may leave a compilation at any point, so the next one frees its memory. */
static struct block {
  struct block *next;
  uint64_t words[];
} * blocks;

static bool in_library;

void scm_begin_tree(bool is_library) {
  in_library = is_library;
  for (struct block *next; blocks; blocks = next) {
    next = blocks->next;
    free(blocks);
  }
}

bool scm_tree_is_library(void) { return in_library; }

void *scm_tree_memory(size_t size) {
  struct block *block = scm_need_memory(calloc(1, sizeof *block + size));
  block->next = blocks;
  blocks = block;
  return block->words;
}

kept scm_keep(value v) {
  GC_SCOPE;
  value *root = gc_root(v);
  reserve(1);
  push(*root);
  return height() - 1;
}

struct node *scm_node(enum node_kind kind) {
  struct node *node = scm_tree_memory(sizeof *node);
  node->kind = kind;
  node->line = in_library ? 0 : scm.line;
  return node;
}

struct node *scm_add(struct node *parent, struct node *child) {
  *(parent->last ? &parent->last->next : &parent->first) = child;
  parent->last = child;
  return parent;
}

struct node *scm_constant(value datum) {
  struct node *node = scm_node(NODE_CONSTANT);
  node->datum = scm_keep(datum);
  return node;
}

/* The library gets symbols of its own, so a program may define `reverse` without breaking `map`. */
struct node *scm_global(enum node_kind kind, value symbol) {
  if (in_library) {
    const struct buffer *name = scm_text_of(symbol);
    symbol = scm_fresh_symbol(name->bytes, name->size);
  }
  struct node *node = scm_node(kind);
  node->datum = scm_keep(symbol);
  return node;
}

struct node *scm_call_builtin(const char *name) {
  struct node *procedure = scm_node(NODE_GLOBAL);
  procedure->datum = scm_keep(scm_fresh_symbol(name, strlen(name)));
  return scm_add(scm_node(NODE_CALL), procedure);
}

/* Each function between the use and the owner has to carry the variable. */
struct node *scm_local(enum node_kind kind, struct variable *variable, struct scope *from) {
  for (struct function *function = from->function; function != variable->owner; function = function->outer) {
    struct capture **link = &function->captures;
    while (*link && (*link)->variable != variable) link = &(*link)->next;
    if (!*link) *link = scm_tree_memory(sizeof **link);
    (*link)->variable = variable;
  }
  struct node *node = scm_node(kind);
  node->variable = variable;
  if (kind == NODE_SET_LOCAL) variable->boxed = true;
  return node;
}

struct scope *scm_scope(struct scope *outer) {
  struct scope *scope = scm_tree_memory(sizeof *scope);
  scope->outer = outer;
  scope->function = outer ? outer->function : NULL;
  return scope;
}

struct scope *scm_function_scope(struct scope *outer, value name) {
  struct scope *scope = scm_scope(outer);
  struct function *function = scm_tree_memory(sizeof *function);
  function->outer = scope->function;
  function->name = scm_keep(name);
  scope->function = function;
  return scope;
}

static struct variable *add_variable(struct scope *scope, value name) {
  struct variable *variable = scm_tree_memory(sizeof *variable);
  variable->name = scm_keep(name);
  variable->owner = scope->function;
  *(scope->last ? &scope->last->next : &scope->variables) = variable;
  scope->last = variable;
  return variable;
}

struct variable *scm_declare(struct scope *scope, value identifier) {
  if (!is_identifier(identifier)) scm_wrong_type(identifier, "a variable's name");
  for (const struct variable *variable = scope->variables; variable; variable = variable->next)
    if (fetch(variable->name) == identifier) scm_error(identifier, "a variable is bound twice");
  return add_variable(scope, identifier);
}

struct variable *scm_temporary(struct scope *scope) {
  return add_variable(scope, FALSE);
}

struct variable *scm_lookup(value identifier, const struct scope *scope) {
  for (;;) {
    for (; scope; scope = scope->outer)
      for (struct variable *variable = scope->variables; variable; variable = variable->next)
        if (fetch(variable->name) == identifier) return variable;
    if (is_symbol(identifier)) return NULL;
    scope = ((struct alias *)identifier)->scope;
    identifier = gc_load((struct alias *)identifier, name);
  }
}

value scm_symbol_of(value identifier) {
  while (has_type(identifier, &scm_alias_type)) identifier = gc_load((struct alias *)identifier, name);
  return identifier;
}

bool scm_means(value form, const char *global, const struct scope *scope) {
  return is_identifier(form) && !strcmp(name_of(scm_symbol_of(form)), global) && !scm_lookup(form, scope);
}
