/* From a form to a tree with its variables resolved, and from the tree to code. The tree lies outside the
 * heap and lasts for one compilation. Nearly every function here is a safepoint. */
#pragma once
#include "machine.h"

/* A value that the tree needs: the height at which it waits on the value stack. */
typedef size_t kept;
static inline value fetch(kept place) { return scm.stack[place]; }

struct variable {
  struct variable *next; /* in its scope */
  kept name;
  struct function *owner;
  size_t slot;         /* in the owner's frame */
  bool boxed;          /* it is assigned, so closures and continuations must share it and not copy it */
  struct scope *macro; /* for a local macro, where it was defined */
  kept rules;          /* of that macro */
};

struct capture {
  struct capture *next;
  struct variable *variable;
};

struct function {
  struct function *outer;
  struct capture *captures;
  kept name;
  uint32_t required;
  bool has_rest;
};

struct scope {
  struct scope *outer; /* NULL at top level */
  struct function *function;
  struct variable *variables, *last;
};

enum node_kind {
  NODE_CONSTANT,   /* datum */
  NODE_TESTED,     /* the value of the test just before; only as a consequent, or its first argument */
  NODE_LOCAL,      /* variable */
  NODE_GLOBAL,     /* datum is the symbol */
  NODE_SET_LOCAL,  /* variable; child: the value */
  NODE_SET_GLOBAL, /* datum; child: the value */
  NODE_DEFINE,     /* likewise */
  NODE_IF,         /* children: any number of tests, each with its consequent, then the alternative */
  NODE_AND,        /* children: at least one */
  NODE_SEQUENCE,   /* children: at least one */
  NODE_LAMBDA,     /* scope holds the parameters; child: the body */
  NODE_LET,        /* scope; children: a value for each variable, then the body */
  NODE_LETREC,     /* scope, whose variables start without a value; child: the body */
  NODE_CALL,       /* children: the procedure, then the arguments */
};

struct node {
  enum node_kind kind;
  uint32_t line; /* 0 in the library */
  struct node *first, *last, *next;
  kept datum;
  struct variable *variable;
  struct scope *scope;
};

struct keyword {
  const char *name;
  struct node *(*expand)(value *form, struct scope *scope);
  int least, most; /* operands; most may be ANY */
};

/* ---- tree.c ---- */

void scm_begin_tree(bool is_library); /* frees the last one */
bool scm_tree_is_library(void);
void *scm_tree_memory(size_t size);
kept scm_keep(value v);
struct node *scm_node(enum node_kind kind);
struct node *scm_add(struct node *parent, struct node *child); /* returns the parent */
struct node *scm_constant(value datum);
struct node *scm_global(enum node_kind kind, value symbol);
struct node *scm_local(enum node_kind kind, struct variable *variable, struct scope *from);
struct node *scm_call_builtin(const char *name); /* add the arguments */

struct scope *scm_scope(struct scope *outer);
struct scope *scm_function_scope(struct scope *outer, value name);
struct variable *scm_declare(struct scope *scope, value identifier);
struct variable *scm_temporary(struct scope *scope); /* one that no identifier names */

/* Not safepoints. An identifier that names no variable means the global of its symbol. */
struct variable *scm_lookup(value identifier, const struct scope *scope);
value scm_symbol_of(value identifier);
bool scm_means(value form, const char *global, const struct scope *scope);

static inline bool is_identifier(value v) { return is_symbol(v) || has_type(v, &scm_alias_type); }
static inline value second(value list) { return car(cdr(list)); }
static inline value after_second(value list) { return cdr(cdr(list)); }

/* ---- expand.c ---- */

extern const struct keyword scm_core_keywords[], scm_derived_keywords[]; /* each ends with a NULL name */
value scm_find_keyword(const char *name);                                /* or NULL; not a safepoint */

struct node *scm_expand(value form, struct scope *scope);
struct node *scm_expand_car(value pair, struct scope *scope); /* the pair knows the line even of an atom */
struct node *scm_expand_all(struct node *parent, value forms, struct scope *scope); /* adds them to parent */
struct node *scm_expand_body(value forms, struct scope *outer);
struct node *scm_scoped(enum node_kind kind, struct scope *scope);
void scm_check_shape(value form, int least, int most, const char *what); /* a list of that many items */

/* ---- macro.c ---- */

void scm_check_rules(value rules, struct scope *scope);
value scm_apply_rules(value rules, struct scope *home, value form, struct scope *scope);
value scm_strip(value datum); /* turns aliases back into symbols */

/* ---- records.c ---- */

value scm_record_definitions(value *form); /* what a define-record-type stands for */

/* ---- missing.c ---- */

bool scm_is_missing_form(value symbol); /* not a safepoint */
_Noreturn void scm_unbound(value symbol);

/* ---- compile.c ---- */

value scm_compile(value form);               /* a procedure of no arguments that evaluates it */
value scm_compile_library(value definition); /* the procedure that it defines; nothing is assigned */
bool scm_is_inlined(value symbol);           /* not a safepoint */
value scm_compile_halt(void);                /* what a top-level form returns to */
