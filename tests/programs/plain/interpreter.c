/* A stack machine with NaN-boxed values, whose stack is from malloc and grows, and whose errors are longjmps.
 */
#include "plain.h"
#include <bellows/header_tag.h>
#include <setjmp.h>

typedef union {
  uint64_t bits;
  double number;
} value;

#define NIL ((value){.bits = UINT64_C(0x7ffc) << 48})
#define OBJECT (UINT64_C(0xfffc) << 48)
static const struct gc_tagging boxes = GC_TAGGING(UINT64_C(0xffff) << 48, OBJECT);

enum kind { PAIR = 1, VECTOR };
struct pair {
  gc_header header;
  value left, right;
};
struct vector {
  gc_header header;
  size_t length;
  value items[];
};
static const struct gc_type pair_type = GC_TAGGED_TYPE(struct pair, &boxes, (left, right)),
                            vector_type = GC_TAGGED_TYPE_WITH_VALUES(struct vector, items, &boxes, ());

static value box(void *object, enum kind kind) {
  gc_set_tag(object, kind);
  return (value){.bits = OBJECT | (uintptr_t)object};
}
static void *unbox(value v, enum kind kind) {
  void *object = (void *)(v.bits & GC_ADDRESS_BITS);
  return v.bits >> 48 == OBJECT >> 48 && gc_tag(object) == kind ? object : NULL;
}

struct machine {
  value *stack, *top;
  size_t capacity;
  jmp_buf *handler;
};

static void push(struct machine *machine, value v) {
  if (machine->top == machine->stack + machine->capacity)
    machine->stack = gc_realloc_roots(machine->stack, machine->capacity *= 2);
  assert(machine->stack);
  *machine->top++ = v;
}

static value pop(struct machine *machine) { return *--machine->top; }

static void run(struct machine *machine, const char *code);

static double sum(value v) {
  struct pair *pair = unbox(v, PAIR);
  struct vector *vector = unbox(v, VECTOR);
  double total = pair ? sum(pair->left) + sum(pair->right) : vector || v.bits == NIL.bits ? 0 : v.number;
  for (size_t i = 0; vector && i < vector->length; i++) total += sum(vector->items[i]);
  return total;
}

/* Replaces a depth by a tree with 1.5 at each leaf. */
static void make_tree(struct machine *machine) {
  double depth = pop(machine).number;
  if (depth < 1) {
    push(machine, (value){.number = 1.5});
    return;
  }
  push(machine, (value){.number = depth - 1});
  run(machine, "dtxtp");
}

static void run(struct machine *machine, const char *code) {
  for (; *code; code++) {
    switch (*code) {
    case 'n': push(machine, NIL); break;
    case 'd': push(machine, machine->top[-1]); break;
    case 't': make_tree(machine); break;
    case 's': push(machine, (value){.number = sum(pop(machine))}); break;
    case 'e': longjmp(*machine->handler, 1);
    case 'x': {
      value upper = pop(machine), lower = pop(machine);
      push(machine, upper);
      push(machine, lower);
      break;
    }
    case 'p': { /* the operands are only in C variables, and boxed, while the pair is made */
      value right = pop(machine), left = pop(machine);
      struct pair *pair = gc_new(&pair_type);
      pair->left = left;
      pair->right = right;
      push(machine, box(pair, PAIR));
      gc_new_bytes(300);
      break;
    }
    case 'v': {
      struct vector *vector = gc_new_with_tail(&vector_type, (size_t)pop(machine).number);
      memcpy(vector->items, machine->top -= vector->length, vector->length * sizeof(value));
      push(machine, box(vector, VECTOR));
      break;
    }
    default: push(machine, (value){.number = *code - '0'});
    }
  }
}

static void try(struct machine *machine, const char *code) {
  jmp_buf handler;
  const ptrdiff_t height = machine->top - machine->stack;
  machine->handler = &handler;
  if (setjmp(handler))
    machine->top = machine->stack + height;
  else
    run(machine, code);
}

int main(int argc, char **argv) {
  struct machine *machine = calloc(1, sizeof *machine);
  machine->top = machine->stack = calloc(machine->capacity = 2, sizeof(value));
  gc_add_roots(
      &(struct gc_roots){.first = machine->stack, .count = 2, .top = &machine->top, .tagging = &boxes});
  const long trees = 4 * scale_of(argc, argv);
  for (long i = 0; i < trees; i++) {
    run(machine, "3tn2t3v");
    try(machine, "3t2te");
  }
  push(machine, (value){.number = (double)trees});
  run(machine, "v");
  gc_compact();
  run(machine, "s");
  assert(pop(machine).number == 18.0 * (double)trees && machine->top == machine->stack);
  puts("right");
}
