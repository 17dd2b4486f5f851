/* What reference counting keeps for each object: a count, a log word, and a bit in each of a few sets. */
#pragma once
#include "gc/heap/span.h"

enum set {
  JUDGED,   /* has been young in this epoch or an earlier one, and has not been freed */
  YOUNG,    /* its view has not been counted */
  HELD,     /* by a root, or snooped. Mutators add to this set; the others are the coroutine's alone. */
  WAS_HELD, /* in the last epoch */
  SUSPECT, /* has lost a reference in this epoch: it has no count now, or is a candidate for trial deletion */
  MATURE,  /* a candidate of the last epoch, whose count has not changed since */
  TRACED,  /* trial deletion has subtracted its view */
  GRAY,    /* traced, and not yet shown to be alive */
  SETS
};

/* A log word that is neither of these is the number of the word of physical memory where a record starts. */
enum { CLEAN, EMPTY_RECORD };

struct tally {
  _Atomic uint32_t log;
  uint32_t count; /* the coroutine's */
};

/* The tallies of a span's cells follow its last cell. A span of one cell has no room there. */
struct span_sets {
  uint64_t bits[SETS][CELL_WORDS];
  struct tally only_tally;
};
extern struct span_sets *span_sets; /* in the order of span_table */

struct cell {
  struct span *span;
  size_t index;
};

ALWAYS_INLINE struct cell cell_of(word_t object) {
  struct span *span = span_of(object);
  if (UNLIKELY(!span)) panic("stale pointer: %#lx is in use, but the object there has died", object);
  return (struct cell){span, cell_index(span, object)};
}

ALWAYS_INLINE word_t *object_in(struct cell cell) { return cell_object(cell.span, cell.index); }
ALWAYS_INLINE uint64_t *set_bits(const struct span *span, enum set set) {
  return span_sets[span - span_table].bits[set];
}

ALWAYS_INLINE struct tally *tally_of(struct cell cell) {
  if (cell.span->cells == 1) return &span_sets[cell.span - span_table].only_tally;
  return (struct tally *)cell_object(cell.span, cell.span->cells) + cell.index;
}

ALWAYS_INLINE uint64_t *set_word(enum set set, struct cell cell) {
  return &set_bits(cell.span, set)[cell.index / 64];
}
ALWAYS_INLINE bool is_in(enum set set, struct cell cell) {
  return __atomic_load_n(set_word(set, cell), __ATOMIC_RELAXED) & cell_bit(cell.index);
}
ALWAYS_INLINE void put_in(enum set set, struct cell cell) { *set_word(set, cell) |= cell_bit(cell.index); }
ALWAYS_INLINE void take_from(enum set set, struct cell cell) {
  *set_word(set, cell) &= ~cell_bit(cell.index);
}

/* Takes any value of a pointer field. Relaxed: the set is read only after the pause that ends snooping. */
ALWAYS_INLINE void hold(word_t value) {
  if (!is_non_moving(value)) return;
  struct cell cell = cell_of(value);
  if (!is_in(HELD, cell)) __atomic_fetch_or(set_word(HELD, cell), cell_bit(cell.index), __ATOMIC_RELAXED);
}

void cells_start(void);

/* Safepoint. NULL if a whole cycle cannot make room. */
void *cells_allocate(struct shape shape, size_t bytes);

/* The same without a batch, as collector.allocate_fixed. */
void *cells_allocate_one(struct shape shape, size_t bytes);

bool cells_have_held_weak_arrays(void);

/* ---- For the coroutine ---- */

/* In a pause: takes back the free cells that the CPUs have, so that they keep no span from being freed. */
void cells_return_unused(void);

/* While nobody snoops: HELD becomes WAS_HELD. */
void cells_forget_holds(void);

/* Cleans the objects that have not been judged yet, and makes them young. */
void cells_adopt_young(void);

/* The next pinned_sweep reclaims these objects. */
void cell_free(struct cell cell);
void set_free(enum set set);

/* `visit` may take objects from the set. Those that it adds may be missed. */
void set_each(enum set set, void (*visit)(struct cell cell));
void set_clear(enum set set);
void set_move(enum set from, enum set into);
size_t set_bytes(enum set set);
