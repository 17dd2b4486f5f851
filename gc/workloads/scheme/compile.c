/* From the tree to code. */
#include "opcodes.h"
#include "syntax.h"
#include <string.h>

/* The words gather outside the heap. An even word stands for the constant kept at half of it. */
struct emitter {
  const struct function *function;
  uint64_t *words;
  size_t count, capacity;
  size_t depth, most_depth; /* slots of the frame in use */
  bool push_first;          /* for the next instruction */
};

static const struct {
  const char *name;
  size_t arguments;
  enum opcode opcode;
} inlined[] = {
    {"car", 1, OP_CAR},       {"cdr", 1, OP_CDR},       {"cadr", 1, OP_CADR},
    {"not", 1, OP_NOT},       {"null?", 1, OP_IS_NULL}, {"pair?", 1, OP_IS_PAIR},
    {"zero?", 1, OP_IS_ZERO}, {"cons", 2, OP_CONS},     {"eq?", 2, OP_EQ},
    {"+", 2, OP_ADD},         {"-", 2, OP_SUBTRACT},    {"vector-ref", 2, OP_VECTOR_REF},
    {"=", 2, OP_EQUAL},       {"<", 2, OP_LESS},        {">", 2, OP_GREATER},
};

static void add_word(struct emitter *out, uint64_t word) {
  if (out->count >= MAX_OPERAND) scm_error(NULL, "a procedure is too large to compile");
  if (out->count == out->capacity) {
    out->capacity = 2 * out->capacity + 32;
    uint64_t *words = scm_tree_memory(out->capacity * sizeof *words);
    if (out->count) memcpy(words, out->words, out->count * sizeof *words);
    out->words = words;
  }
  out->words[out->count++] = word;
  poll_at(out->count);
}

static void emit(struct emitter *out, enum opcode opcode, size_t operand, uint32_t line) {
  add_word(out, instruction(opcode, operand, line) | (out->push_first ? PUSH_FIRST : 0));
  out->push_first = false;
}

static void emit_with(struct emitter *out, enum opcode opcode, size_t operand, uint32_t line, kept constant) {
  emit(out, opcode, operand, line);
  add_word(out, 2 * constant);
}

static size_t take_slot(struct emitter *out) {
  if (++out->depth > out->most_depth) out->most_depth = out->depth;
  return out->depth - 1;
}

/* An instruction always follows before any label does, so the push can ride on it. */
static size_t emit_push(struct emitter *out) {
  out->push_first = true;
  return take_slot(out);
}

/* Jumps that await one label are chained through their operands. A chain is an index plus 1, or 0. */
static size_t emit_jump(struct emitter *out, enum opcode opcode, size_t chain) {
  emit(out, opcode, chain, 0);
  return out->count;
}

static void land(struct emitter *out, size_t chain) {
  while (chain) {
    uint64_t *jump = &out->words[chain - 1];
    chain = operand_of(*jump);
    *jump ^= (chain ^ out->count) << OPERAND_SHIFT;
  }
}

static void emit_variable(struct emitter *out, const struct variable *variable, enum opcode local,
                          enum opcode captured, uint32_t line) {
  if (variable->owner == out->function) {
    emit(out, local, variable->slot, line);
    return;
  }
  size_t index = 0;
  for (const struct capture *c = out->function->captures; c->variable != variable; c = c->next) index++;
  emit(out, captured, index, line);
}

static void generate(struct emitter *out, const struct node *node, bool tail);

static value finish_code(struct emitter *out, kept name, uint32_t required, uint32_t slots) {
  struct code *code = scm_allocate(&scm_code_type, out->count);
  gc_store(code, name, fetch(name));
  code->required = required;
  code->slots = slots;
  code->frame_size = out->most_depth + 1 + LINK_SLOTS; /* an inlined primitive may turn into a call */
  for (size_t i = 0; i < out->count; i++)
    gc_store(code, words[i], out->words[i] & 1 ? (value)out->words[i] : fetch(out->words[i] / 2));
  return code;
}

static value function_code(const struct node *lambda) {
  const struct function *function = lambda->scope->function;
  struct emitter out = {.function = function};
  for (struct variable *variable = lambda->scope->variables; variable; variable = variable->next) {
    variable->slot = take_slot(&out);
    if (variable->boxed) emit(&out, OP_BOX, variable->slot, 0);
  }
  for (int i = 0; i < LINK_SLOTS; i++) take_slot(&out);
  generate(&out, lambda->first, true);
  return finish_code(&out, function->name, function->required, function->required + function->has_rest);
}

static void generate_lambda(struct emitter *out, const struct node *node) {
  kept code = scm_keep(function_code(node));
  size_t count = 0;
  for (const struct capture *c = node->scope->function->captures; c; c = c->next, count++) {
    emit_variable(out, c->variable, OP_LOCAL, OP_CAPTURED, 0);
    emit_push(out);
  }
  emit_with(out, OP_CLOSURE, count, 0, code);
  out->depth -= count;
}

static void generate_let(struct emitter *out, const struct node *node, bool tail) {
  size_t depth = out->depth;
  const struct node *initial = node->first;
  for (struct variable *variable = node->scope->variables; variable; variable = variable->next) {
    if (node->kind == NODE_LET) {
      generate(out, initial, false);
      initial = initial->next;
      variable->slot = emit_push(out);
    } else if (!variable->macro) {
      emit(out, OP_PUSH_EMPTY_BOX, 0, 0);
      variable->slot = take_slot(out);
    }
  }
  /* Only now, so that a continuation taken in a later value makes new boxes each time it returns. */
  for (const struct variable *variable = node->scope->variables; variable; variable = variable->next)
    if (node->kind == NODE_LET && variable->boxed) emit(out, OP_BOX, variable->slot, 0);
  generate(out, node->last, tail);
  if (!tail && out->depth > depth) emit(out, OP_DROP, out->depth - depth, 0);
  out->depth = depth;
}

static void generate_if(struct emitter *out, const struct node *node, bool tail) {
  size_t exits = 0;
  for (const struct node *test = node->first; test != node->last; test = test->next->next) {
    generate(out, test, false);
    size_t otherwise = emit_jump(out, OP_JUMP_IF_FALSE, 0);
    generate(out, test->next, tail);
    if (!tail) exits = emit_jump(out, OP_JUMP, exits);
    land(out, otherwise);
  }
  generate(out, node->last, tail);
  land(out, exits);
}

static void generate_series(struct emitter *out, const struct node *node, bool tail) {
  size_t exits = 0;
  for (const struct node *child = node->first; child != node->last; child = child->next) {
    generate(out, child, false);
    if (node->kind == NODE_AND) exits = emit_jump(out, OP_JUMP_IF_FALSE, exits);
  }
  generate(out, node->last, tail);
  land(out, exits);
  if (tail && exits) emit(out, OP_RETURN, 0, 0);
}

bool scm_is_inlined(value symbol) {
  for (size_t i = 0; i < sizeof inlined / sizeof *inlined; i++)
    if (!strcmp(inlined[i].name, name_of(symbol))) return true;
  return false;
}

/* The instruction that does a call's work in place, or else OP_CALL. */
static enum opcode inline_opcode(const struct node *procedure, size_t arguments) {
  if (procedure->kind != NODE_GLOBAL) return OP_CALL;
  const struct symbol *symbol = fetch(procedure->datum);
  for (size_t i = 0; !symbol->redefined && i < sizeof inlined / sizeof *inlined; i++)
    if (inlined[i].arguments == arguments && !strcmp(inlined[i].name, symbol->name)) return inlined[i].opcode;
  return OP_CALL;
}

static void generate_call(struct emitter *out, const struct node *node, bool tail) {
  const struct node *procedure = node->first;
  size_t depth = out->depth, count = 0;
  for (const struct node *argument = procedure->next; argument; argument = argument->next) count++;
  enum opcode opcode = inline_opcode(procedure, count);
  for (const struct node *argument = procedure->next; argument; argument = argument->next) {
    generate(out, argument, false);
    if (argument->next || opcode == OP_CALL) emit_push(out);
  }
  if (opcode != OP_CALL) {
    emit_with(out, opcode, count, node->line, procedure->datum);
    if (tail) emit(out, OP_RETURN, 0, 0);
  } else if (procedure->kind == NODE_GLOBAL) {
    emit_with(out, tail ? OP_TAIL_CALL_GLOBAL : OP_CALL_GLOBAL, count, node->line, procedure->datum);
  } else {
    generate(out, procedure, false);
    emit(out, tail ? OP_TAIL_CALL : OP_CALL, count, node->line);
  }
  out->depth = depth;
}

/* Leaves the node's value in the accumulator, or in tail position, returns it. */
static void generate(struct emitter *out, const struct node *node, bool tail) {
  scm_check_nesting();
  switch (node->kind) {
  case NODE_IF: generate_if(out, node, tail); return;
  case NODE_AND:
  case NODE_SEQUENCE: generate_series(out, node, tail); return;
  case NODE_LET:
  case NODE_LETREC: generate_let(out, node, tail); return;
  case NODE_CALL: generate_call(out, node, tail); return;
  case NODE_TESTED: break;
  case NODE_LAMBDA: generate_lambda(out, node); break;
  case NODE_CONSTANT: emit_with(out, OP_CONSTANT, 0, 0, node->datum); break;
  case NODE_GLOBAL: emit_with(out, OP_GLOBAL, 0, node->line, node->datum); break;
  case NODE_LOCAL:
    if (node->variable->boxed) {
      emit_variable(out, node->variable, OP_LOCAL_BOX, OP_CAPTURED_BOX, node->line);
      add_word(out, 2 * node->variable->name);
    } else {
      emit_variable(out, node->variable, OP_LOCAL, OP_CAPTURED, 0);
    }
    break;
  case NODE_SET_LOCAL:
    generate(out, node->first, false);
    emit_variable(out, node->variable, OP_SET_LOCAL_BOX, OP_SET_CAPTURED_BOX, 0);
    break;
  case NODE_SET_GLOBAL:
  case NODE_DEFINE:
    generate(out, node->first, false);
    emit_with(out, node->kind == NODE_DEFINE ? OP_DEFINE : OP_SET_GLOBAL, 0, node->line, node->datum);
    break;
  }
  if (tail) emit(out, OP_RETURN, 0, 0);
}

static value close_over_nothing(value code) {
  GC_SCOPE;
  value *root = gc_root(code);
  struct closure *closure = gc_new_with_tail(&scm_closure_type, 0);
  gc_store(closure, code, *root);
  return closure;
}

static value compile(value form, bool is_library) {
  size_t base = height();
  scm_begin_tree(is_library);
  kept source = scm_keep(form);
  struct scope *top = scm_function_scope(NULL, FALSE);
  struct node *body = scm_expand(fetch(source), top);
  if (is_library) body = body->first;
  value code = function_code(is_library ? body : scm_add(scm_scoped(NODE_LAMBDA, top), body));
  drop_to(base);
  return close_over_nothing(code);
}

value scm_compile(value form) { return compile(form, false); }
value scm_compile_library(value definition) { return compile(definition, true); }

value scm_compile_halt(void) {
  struct code *code = gc_new_with_tail(&scm_code_type, 1);
  gc_store(code, words[0], (value)instruction(OP_HALT, 0, 0));
  return close_over_nothing(code);
}
