/* The machine's loop. A Scheme call never becomes a C call, so recursion costs only value stack.
 *
 * The loop has the partial read barrier. Its loads are plain, so any value may be a forwarder. That fails the
 * type check of an instruction, which then falls back on a call, and a call of anything but a closure follows
 * its operands. So primitives get no forwarder. The running closure and the boxes of its frame are none
 * either: they were none when they came into their roots. */
#include "opcodes.h"
#include "primitive.h"
#include "syntax.h"

#define INLINE static inline __attribute__((always_inline))

/* For the code, symbols and boxes, whose type the machine knows and so would not check. */
#define LOAD_OBJECT(object, field)                                                                           \
  (gc_is_forwarder((object)->field) ? gc_load(object, field) : (object)->field)

/* None of these is a root. Each safepoint lies between suspend and resume, and the accumulator is
 * dead there. */
struct registers {
  value accumulator;
  struct code *code; /* of *scm.self */
  size_t pc;
  value *frame, *top;
  size_t frame_height; /* while suspended */
};

INLINE void suspend(struct registers *r) {
  scm.top = r->top;
  r->frame_height = (size_t)(r->frame - scm.stack);
}

INLINE void resume(struct registers *r) {
  r->top = scm.top;
  r->frame = scm.stack + r->frame_height;
  r->code = LOAD_OBJECT(*scm.self, code);
}

INLINE value next_word(struct registers *r) { return r->code->words[r->pc++]; }

INLINE struct symbol *next_symbol(struct registers *r) {
  size_t pc = r->pc++;
  return LOAD_OBJECT(r->code, words[pc]);
}

/* A slot that is left behind would keep its object alive. Volatile keeps the loop from becoming a call. */
INLINE void clear_to(struct registers *r, const value *top) {
  while (r->top > top) *(value volatile *)--r->top = NULL;
}

/* The library has no lines, so its errors get that of the program's latest call. */
INLINE void note_line(uint64_t word) {
  if (line_of(word)) scm.line = line_of(word);
}

INLINE value position(size_t frame_height, size_t pc) { return integer((int64_t)(frame_height << 32 | pc)); }

INLINE void follow_link(struct registers *r, const value *link) {
  uint64_t place = (uint64_t)integer_of(link[1]);
  *scm.self = link[0];
  r->code = LOAD_OBJECT(*scm.self, code);
  r->frame = scm.stack + (place >> 32);
  r->pc = (uint32_t)place;
}

/* Ends the frame, and leaves the top `count` values where it began. */
INLINE void leave(struct registers *r, size_t count) {
  value *frame = r->frame, *arguments = r->top - count;
  follow_link(r, frame + r->code->slots);
  for (size_t i = 0; i < count; i++) ((value volatile *)frame)[i] = arguments[i];
  clear_to(r, frame + count);
}

/* ---- Calls. The registers are those of the caller, and the arguments are on top of the stack. ---- */

static _Noreturn void wrong_count(value procedure, size_t count, size_t least, int most) {
  const char *bound = most == (int)least ? "" : count < least ? "at least " : "at most ";
  size_t expected = count < least ? least : (size_t)most;
  scm_error(procedure, "expected %s%zu argument%s, got %zu", bound, expected, expected == 1 ? "" : "s",
            count);
}

/* Checks the count, gathers a rest list, and makes room for the frame. Returns the closure. */
static struct closure *prepare_frame(struct closure *procedure, size_t count) {
  GC_SCOPE;
  struct closure **closure = gc_root(procedure);
  struct code *code = gc_load(procedure, code);
  size_t required = code->required;
  bool has_rest = code->slots > required;
  if (count < required || (count > required && !has_rest))
    wrong_count(procedure, count, required, has_rest ? ANY : (int)required);
  reserve(code->frame_size);
  if (has_rest) {
    value rest = scm_list(scm.top - (count - required), count - required, NIL);
    drop_to(height() - (count - required));
    push(rest);
  }
  return *closure;
}

INLINE void enter(struct registers *r, struct closure *closure, size_t count) {
  struct code *code = LOAD_OBJECT(closure, code);
  suspend(r);
  if (count != code->required || count != code->slots || (size_t)(scm.end - r->top) < code->frame_size) {
    closure = prepare_frame(closure, count);
    count = gc_load(closure, code)->slots;
  }
  value *link = scm.top;
  link[0] = *scm.self;
  link[1] = position(r->frame_height, r->pc);
  *scm.self = closure;
  gc_poll(); /* every loop passes here, and one may allocate nothing */
  r->code = LOAD_OBJECT(*scm.self, code);
  r->frame = link - count;
  r->top = link + LINK_SLOTS;
  r->pc = 0;
}

/* Each of these replaces the arguments on the stack with those of the procedure that it returns. */

static value spread_arguments(size_t count) {
  size_t length = scm_need_list(scm.top[-1]);
  reserve(length);
  value list = pop(), *first = scm.top - (count - 1), procedure = *first;
  for (; first + 1 < scm.top; first++) first[0] = first[1];
  pop();
  for (; list != NIL; list = cdr(list)) push(car(list));
  return procedure;
}

static value capture_continuation(value place) {
  size_t below = height() - 1;
  struct continuation *continuation = scm_allocate(&scm_continuation_type, below + LINK_SLOTS);
  continuation->capacity = (size_t)(scm.end - scm.stack);
  for (size_t i = 0; i < below; i++) gc_store(continuation, slots[i], scm.stack[i]);
  gc_store(continuation, slots[below], *scm.self);
  gc_store(continuation, slots[below + 1], place);
  value procedure = pop();
  push(continuation);
  return procedure;
}

static value compile_argument(size_t count) {
  drop_to(height() - (count - 1));
  scm.primitive = NULL;
  return scm_compile(pop());
}

/* Puts the continuation's stack in place with its link on top, and returns the one argument. */
static value reinstate(struct continuation *target) {
  GC_SCOPE;
  struct continuation **continuation = gc_root(target);
  value *result = gc_root(pop());
  drop_to(0);
  reserve(target->capacity);
  for (size_t i = 0; i < (*continuation)->length; i++) push(gc_load(*continuation, slots[i]));
  return *result;
}

/* Calls an accumulator that failed the check for a closure. True if that leaves a closure there, to be
 * entered with *arguments arguments. */
INLINE bool call_other(struct registers *r, size_t *arguments) {
  value procedure = r->accumulator;
  size_t count = *arguments;
  while (tag_of(procedure) == TAG_PRIMITIVE) {
    const struct primitive *primitive = address_of(procedure);
    if (count < (size_t)primitive->least || count > (size_t)primitive->most)
      wrong_count(procedure, count, (size_t)primitive->least, primitive->most);
    size_t base = (size_t)(r->top - scm.stack) - count;
    suspend(r);
    scm.primitive = primitive->name;
    if (primitive->run) {
      r->accumulator = primitive->run((struct call){r->top - count, (unsigned)count, primitive->variant});
      scm.primitive = NULL;
      resume(r);
      clear_to(r, r->top - count);
      return false;
    }
    switch ((enum control)primitive->variant) {
    case CONTROL_APPLY: procedure = spread_arguments(count); break;
    case CONTROL_CALL_CC: procedure = capture_continuation(position(r->frame_height, r->pc)); break;
    case CONTROL_EVAL: procedure = compile_argument(count); break;
    }
    scm.primitive = NULL;
    count = height() - base;
    resume(r);
  }
  if (has_type(procedure, &scm_closure_type)) {
    r->accumulator = procedure;
    *arguments = count;
    return true;
  }
  if (!has_type(procedure, &scm_continuation_type)) scm_wrong_type(procedure, "a procedure");
  if (count != 1) wrong_count(procedure, count, 1, 1);
  suspend(r);
  r->accumulator = reinstate(procedure);
  r->top = scm.top;
  follow_link(r, r->top - LINK_SLOTS);
  clear_to(r, r->top - LINK_SLOTS);
  return false;
}

INLINE void follow_operands(struct registers *r, size_t count) {
  bool found = is_forwarder(r->accumulator);
  for (const value *argument = r->top - count; !found && argument < r->top; argument++)
    found = is_forwarder(*argument);
  if (!found) return;
  r->accumulator = scm_follow(r->accumulator);
  scm_follow_frame(r->frame, r->top, r->pc);
}

/* The operands are followed while the frame that they came from is still there. */
INLINE void call(struct registers *r, size_t count, bool is_tail) {
  bool is_closure = has_type(r->accumulator, &scm_closure_type);
  if (!is_closure) follow_operands(r, count);
  if (is_tail) leave(r, count);
  if (is_closure || call_other(r, &count)) enter(r, r->accumulator, count);
}

/* ---- Instructions ---- */

INLINE value read_global(struct registers *r, uint64_t word) {
  struct symbol *symbol = next_symbol(r);
  value content = symbol->global;
  if (content) return content;
  note_line(word);
  suspend(r);
  content = scm_load_library(symbol);
  resume(r);
  return content;
}

INLINE void write_global(struct registers *r, uint64_t word) {
  struct symbol *symbol = next_symbol(r);
  note_line(word);
  if (opcode_of(word) == OP_SET_GLOBAL && !global_of(symbol) && !scm_in_library(symbol))
    scm_error(symbol, "set! of an unbound variable");
  gc_store(symbol, global, r->accumulator);
  r->accumulator = UNSPECIFIED;
}

INLINE void read_box(struct registers *r, const struct box *box, uint64_t word) {
  value name = next_word(r);
  r->accumulator = box->content;
  if (r->accumulator) return;
  note_line(word);
  scm_error(gc_follow(name), "a variable is used before it has a value");
}

INLINE void write_box(struct registers *r, value box) {
  set_box(box, r->accumulator);
  r->accumulator = UNSPECIFIED;
}

/* Allocating first and filling in from the stack afterwards needs no other roots. */
INLINE void *allocate(struct registers *r, const struct gc_type *type) {
  void *object = gc_new(type);
  r->code = LOAD_OBJECT(*scm.self, code);
  return object;
}

INLINE void make_box(struct registers *r, size_t slot) {
  value box = allocate(r, &scm_box_type);
  set_box(box, r->frame[slot]);
  r->frame[slot] = box;
}

INLINE void make_closure(struct registers *r, size_t count) {
  struct closure *closure = gc_new_with_tail(&scm_closure_type, count);
  r->code = LOAD_OBJECT(*scm.self, code);
  gc_store(closure, code, next_word(r));
  for (size_t i = 0; i < count; i++) gc_store(closure, captured[i], (r->top - count)[i]);
  clear_to(r, r->top - count);
  r->accumulator = closure;
}

INLINE value make_pair(struct registers *r) {
  *r->top++ = r->accumulator;
  value pair = allocate(r, &scm_pair_types[0]);
  set_car(pair, r->top[-2]);
  set_cdr(pair, r->top[-1]);
  *--r->top = NULL;
  return pair;
}

INLINE value add_or_null(value a, intptr_t doubled) {
  intptr_t sum;
  return __builtin_add_overflow((intptr_t)a, doubled, &sum) ? NULL : (value)sum;
}

INLINE value subtract_or_null(value a, intptr_t doubled) {
  intptr_t difference;
  return __builtin_sub_overflow((intptr_t)a, doubled, &difference) ? NULL : (value)difference;
}

/* Two forwarders stand for two objects. */
INLINE bool may_be_one_object(value a, value b) {
  return !tag_of(a) && !tag_of(b) && gc_is_forwarder(a) != gc_is_forwarder(b);
}

/* The result of an inlined primitive, or NULL if it takes the real one to say. */
INLINE value shortcut(struct registers *r, enum opcode opcode) {
  value a = r->top[-1], b = r->accumulator;
  bool integers = is_integer(a) && is_integer(b);
  switch (opcode) {
  case OP_CAR: return is_pair(b) ? plain_car(b) : NULL;
  case OP_CDR: return is_pair(b) ? plain_cdr(b) : NULL;
  case OP_CADR: return is_pair(b) && is_pair(plain_cdr(b)) ? plain_car(plain_cdr(b)) : NULL;
  case OP_NOT: return boolean(b == FALSE);
  case OP_IS_NULL: return boolean(b == NIL);
  case OP_IS_PAIR: return is_pair(b) ? TRUE : is_forwarder(b) ? NULL : FALSE;
  case OP_IS_ZERO: return is_integer(b) ? boolean(b == integer(0)) : NULL;
  case OP_CONS: return make_pair(r);
  case OP_EQ: return a == b ? TRUE : may_be_one_object(a, b) ? NULL : FALSE;
  case OP_VECTOR_REF:
    if (!is_vector(a) || !is_integer(b) || (size_t)integer_of(b) >= vector_length(a)) return NULL;
    return ((const struct gc_array *)a)->items[integer_of(b)];
  case OP_ADD: return integers ? add_or_null(a, (intptr_t)b - 1) : NULL;
  case OP_SUBTRACT: return integers ? subtract_or_null(a, (intptr_t)b - 1) : NULL;
  case OP_EQUAL: return integers ? boolean(a == b) : NULL;
  case OP_LESS: return integers ? boolean((intptr_t)a < (intptr_t)b) : NULL;
  case OP_GREATER: return integers ? boolean((intptr_t)a > (intptr_t)b) : NULL;
  default: return NULL;
  }
}

/* Returns false with the stack and pc set for OP_CALL_GLOBAL. */
INLINE bool try_shortcut(struct registers *r, enum opcode opcode) {
  bool is_redefined =
      scm.inlined_is_redefined && ((const struct symbol *)LOAD_OBJECT(r->code, words[r->pc]))->redefined;
  value result = is_redefined ? NULL : shortcut(r, opcode);
  if (!result) {
    *r->top++ = r->accumulator;
    return false;
  }
  if (opcode >= OP_CONS) *--r->top = NULL;
  r->accumulator = result;
  r->pc++;
  return true;
}

/* Each case has its own copy of try_shortcut, cut down to its opcode. */
#define SHORTCUT(opcode)                                                                                     \
  case opcode:                                                                                               \
    if (try_shortcut(r, opcode)) continue;                                                                   \
    r->accumulator = read_global(r, word);                                                                   \
    break

/* A case either goes on to the next instruction, or breaks to call the accumulator. */
INLINE value run(struct registers *r) {
  for (;;) {
    uint64_t word = (uintptr_t)next_word(r);
    size_t n = operand_of(word);
    enum opcode opcode = opcode_of(word);
    if (word & PUSH_FIRST) *r->top++ = r->accumulator;
    switch (opcode) {
    case OP_CONSTANT: r->accumulator = next_word(r); continue;
    case OP_LOCAL: r->accumulator = r->frame[n]; continue;
    case OP_CAPTURED: r->accumulator = (*scm.self)->captured[n]; continue;
    case OP_LOCAL_BOX: read_box(r, r->frame[n], word); continue;
    case OP_CAPTURED_BOX: read_box(r, LOAD_OBJECT(*scm.self, captured[n]), word); continue;
    case OP_GLOBAL: r->accumulator = read_global(r, word); continue;
    case OP_SET_LOCAL_BOX: write_box(r, r->frame[n]); continue;
    case OP_SET_CAPTURED_BOX: write_box(r, LOAD_OBJECT(*scm.self, captured[n])); continue;
    case OP_SET_GLOBAL:
    case OP_DEFINE: write_global(r, word); continue;
    case OP_BOX: make_box(r, n); continue;
    case OP_PUSH_EMPTY_BOX:
      r->accumulator = allocate(r, &scm_box_type);
      *r->top++ = r->accumulator;
      continue;
    case OP_DROP: clear_to(r, r->top - n); continue;
    case OP_CLOSURE: make_closure(r, n); continue;
    case OP_JUMP: r->pc = n; continue;
    case OP_JUMP_IF_FALSE: r->pc = r->accumulator == FALSE ? n : r->pc; continue;
    case OP_RETURN: leave(r, 0); continue;
    case OP_HALT: suspend(r); return gc_follow(r->accumulator);
    case OP_CALL:
    case OP_TAIL_CALL: break;
    case OP_CALL_GLOBAL:
    case OP_TAIL_CALL_GLOBAL:
      r->accumulator = read_global(r, word);
      break;
      /* clang-format off */
    SHORTCUT(OP_CAR); SHORTCUT(OP_CDR); SHORTCUT(OP_CADR); SHORTCUT(OP_NOT); SHORTCUT(OP_IS_NULL);
    SHORTCUT(OP_IS_PAIR); SHORTCUT(OP_IS_ZERO); SHORTCUT(OP_CONS); SHORTCUT(OP_EQ); SHORTCUT(OP_VECTOR_REF);
    SHORTCUT(OP_ADD); SHORTCUT(OP_SUBTRACT); SHORTCUT(OP_EQUAL); SHORTCUT(OP_LESS); SHORTCUT(OP_GREATER);
      /* clang-format on */
    }
    note_line(word);
    call(r, n, opcode == OP_TAIL_CALL || opcode == OP_TAIL_CALL_GLOBAL);
  }
}

value scm_eval(value form) {
  GC_SCOPE;
  value *procedure = gc_root(scm_compile(form));
  value halt = scm_compile_halt();
  *scm.self = halt;
  struct registers registers = {.accumulator = UNSPECIFIED, .frame = scm.top, .top = scm.top};
  enter(&registers, *procedure, 0);
  return run(&registers);
}
