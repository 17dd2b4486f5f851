/* How Scheme values are laid out. One rule holds throughout the interpreter: a function that takes a `value`
 * keeps it safe itself, a `value *` is a root, and a `value` that is returned is good until the next
 * safepoint. */
#pragma once
#include <bellows/gc.h>

/* The low three bits tell the kinds apart, and the collector follows only 000:
 *   xx1 integer    010 character or constant    100 keyword    110 primitive    000 heap object
 * NULL is no Scheme value: it marks a variable that has none yet. */
typedef void *value;

enum { TAG_MASK = 7, TAG_IMMEDIATE = 2, TAG_KEYWORD = 4, TAG_PRIMITIVE = 6, TAG_CHARACTER = 0xfa };

#define CONSTANT(number) ((value)(uintptr_t)((number) << 3 | TAG_IMMEDIATE))
#define FALSE CONSTANT(0)
#define TRUE CONSTANT(1)
#define NIL CONSTANT(2)
#define UNSPECIFIED CONSTANT(3)
#define END_OF_FILE CONSTANT(4)
#define INPUT_PORT CONSTANT(5)
#define OUTPUT_PORT CONSTANT(6)
#define ENVIRONMENT CONSTANT(7)

#define INTEGER_MAX (INT64_MAX / 2)
#define INTEGER_MIN (INT64_MIN / 2)

struct pair {
  gc_header header;
  value car, cdr;
};

/* What the reader makes of program text. It is a pair in every other respect. */
struct source_pair {
  struct pair pair;
  uint32_t line; /* where the list opens, or for a later pair, where its car starts */
};

struct real {
  gc_header header;
  double number;
};

struct string {
  gc_header header;
  size_t length;
  uint32_t characters[];
};

struct symbol {
  gc_header header;
  size_t length; /* of the name, with its final NUL */
  value global;
  uint32_t hash;  /* of the name */
  bool redefined; /* the program has given it a value, so it is held strongly and never inlined */
  char name[];
};

/* A variable that is assigned. Under their own types: a promise, multiple values, a global macro, and the
 * kind of a record, which holds its name. */
struct box {
  gc_header header;
  value content;
};

struct record {
  gc_header header;
  size_t length;
  value kind;
  value fields[];
};

struct code {
  gc_header header;
  size_t length;
  value name;        /* a symbol, or FALSE */
  uint32_t required; /* arguments */
  uint32_t slots;    /* that the arguments fill: one more than required if there is a rest list */
  size_t frame_size; /* the most stack slots that one call uses */
  value words[];     /* instructions, which are tagged integers, and the constants that follow them */
};

struct closure {
  gc_header header;
  size_t length;
  struct code *code;
  value captured[];
};

struct continuation {
  gc_header header;
  size_t length;
  size_t capacity; /* of the stack that it was copied from */
  value slots[];
};

/* An identifier that a macro brought in: `name`, as it is meant where the macro was defined. */
struct alias {
  gc_header header;
  value name;
  struct scope *scope; /* outside the heap */
};

/* The arguments lie on the value stack, so they are roots; `arg` is good until the stack grows. */
struct call {
  value *arg;
  unsigned count;
  int variant;
};

enum { ANY = -1 };

/* Primitives are constants outside the heap, so starting the interpreter allocates none. */
struct primitive {
  const char *name;
  value (*run)(struct call call); /* NULL for those that the machine itself carries out */
  int least, most;                /* arguments; most may be ANY */
  int variant;                    /* tells apart the primitives that share a function */
};

extern const struct gc_type scm_pair_types[2], scm_real_type, scm_string_type, scm_symbol_type, scm_box_type,
    scm_promise_type, scm_values_type, scm_macro_type, scm_code_type, scm_closure_type, scm_continuation_type,
    scm_alias_type, scm_record_type, scm_record_kind_type, scm_file_port_type;

static inline unsigned tag_of(value v) { return (uintptr_t)v & TAG_MASK; }
static inline bool has_type(value v, const struct gc_type *type) {
  return !tag_of(v) && gc_type_of(v) == type;
}
static inline value boolean(bool truth) { return truth ? TRUE : FALSE; }

static inline bool is_integer(value v) { return (uintptr_t)v & 1; }
static inline value integer(int64_t number) { return (value)((uintptr_t)number << 1 | 1); }
static inline int64_t integer_of(value v) { return (intptr_t)v >> 1; }

static inline bool is_character(value v) { return (uint8_t)(uintptr_t)v == TAG_CHARACTER; }
static inline value character(uint32_t point) { return (value)((uintptr_t)point << 8 | TAG_CHARACTER); }
static inline uint32_t character_of(value v) { return (uint32_t)((uintptr_t)v >> 8); }
static inline bool is_code_point(int64_t n) { return n >= 0 && n <= 0x10ffff && (n < 0xd800 || n > 0xdfff); }

static inline value tag_address(const void *address, unsigned tag) {
  return (value)((uintptr_t)address | tag);
}
static inline const void *address_of(value v) { return (const void *)((uintptr_t)v & ~(uintptr_t)TAG_MASK); }

static inline bool is_pair(value v) {
  return !tag_of(v) && (uintptr_t)gc_type_of(v) - (uintptr_t)scm_pair_types < sizeof scm_pair_types;
}

/* A plain load may give a forwarder, which fails every test of its type. Only the machine's loop holds such
 * values, and it may store them anywhere. The other accessors never return one. */
static inline bool is_forwarder(value v) { return !tag_of(v) && gc_is_forwarder(v); }
static inline value plain_car(value pair) { return ((struct pair *)pair)->car; }
static inline value plain_cdr(value pair) { return ((struct pair *)pair)->cdr; }

static inline value car(value pair) { return gc_load((struct pair *)pair, car); }

/* The test for a pair merges with the one that a walk along a list makes next. */
static inline value cdr(value pair) {
  value rest = plain_cdr(pair);
  return !is_pair(rest) && is_forwarder(rest) ? gc_load((struct pair *)pair, cdr) : rest;
}
static inline void set_car(value pair, value v) { gc_store((struct pair *)pair, car, v); }
static inline void set_cdr(value pair, value v) { gc_store((struct pair *)pair, cdr, v); }

static inline bool is_vector(value v) { return has_type(v, &gc_array_type); }
static inline size_t vector_length(value vector) { return ((struct gc_array *)vector)->length; }
static inline value vector_ref(value vector, size_t i) {
  return gc_load((struct gc_array *)vector, items[i]);
}
static inline void vector_set(value vector, size_t i, value v) {
  gc_store((struct gc_array *)vector, items[i], v);
}

static inline bool is_real(value v) { return has_type(v, &scm_real_type); }
static inline double real_of(value v) { return ((struct real *)v)->number; }
static inline bool is_string(value v) { return has_type(v, &scm_string_type); }
static inline bool is_symbol(value v) { return has_type(v, &scm_symbol_type); }
static inline const char *name_of(value symbol) { return ((struct symbol *)symbol)->name; }
static inline value global_of(value symbol) { return gc_load((struct symbol *)symbol, global); }
static inline value unbox(value box) { return gc_load((struct box *)box, content); }
static inline void set_box(value box, value v) { gc_store((struct box *)box, content, v); }

/* ---- value.c: every function is a safepoint, unless it says otherwise ---- */

value scm_cons(value first, value rest);
value scm_source_cons(value first, value rest, uint32_t line); /* a plain pair if line is 0 */
value scm_real(double number);
value scm_box(const struct gc_type *type, value content);
void *scm_allocate(const struct gc_type *type, size_t length); /* too large is a Scheme error */
value scm_list(value *items, size_t count, value tail);
value scm_list_to_vector(value list);
value scm_vector_to_list(value vector);

enum { DOTTED = -1, CIRCULAR = -2 };
int64_t scm_length(value list);

bool scm_eqv(value a, value b); /* not a safepoint */
bool scm_equal(value a, value b);

/* Builds a list front to back, in two roots of the caller's scope. */
struct builder {
  value *head, *last;
};
static inline struct builder new_builder(void) { return (struct builder){gc_root(NIL), gc_root(NIL)}; }
void scm_append(struct builder list, value item);
value scm_finish(struct builder list, value tail); /* not a safepoint */

/* ---- symbol.c: safepoints. A name must lie outside the heap. ---- */

void scm_start_symbols(void);
value scm_intern(const char *name, size_t size);
value scm_fresh_symbol(const char *name, size_t size); /* not in the table; it has its built-in value */
void scm_claim_symbol(value symbol);                   /* before the program assigns to it */
size_t scm_count_symbols(void);
