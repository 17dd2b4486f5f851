/* What reference counting keeps for each object: a bit in each of a few sets, and a tally, which is a log
 * word and a count. */
#pragma once
#include "gc/heap/span.h"

enum set {
  JUDGED,   /* has been young in this epoch or an earlier one, and has not been freed */
  YOUNG,    /* its view has not been counted */
  HELD,     /* by a root, or snooped. Mutators add to this set; the others are the coroutine's alone. */
  WAS_HELD, /* in the last epoch */
  SUSPECT, /* has lost a reference in this epoch: it has no count now, or is a candidate for trial deletion */
  MATURE,  /* a candidate of an earlier epoch, whose count has not changed since */
  TRACED,  /* trial deletion has subtracted its view */
  GRAY,    /* traced, and not yet shown to be alive */
  SETS     /* and the first of the layout's more_sets */
};

/* A log word that is neither of these is the number of the word of physical memory where a record starts. */
enum { CLEAN, EMPTY_RECORD };

struct cell_layout {
  unsigned count_bits, more_sets;
  bool cyclic_counts; /* a second count in each tally; needs counts of 32 bits */
};

/* Where the fields of a tally start, in bytes. */
enum { TALLY_LOG = 0, TALLY_COUNT = 4, TALLY_CYCLIC_COUNT = 8, MAX_TALLY_BYTES = 12 };

/* The tallies of a span's cells follow its last cell, as an array for each field. A span of one cell has no
 * room there. */
struct span_sets {
  uint32_t only_tally[MAX_TALLY_BYTES / sizeof(uint32_t)];
  uint64_t bits[][CELL_WORDS];
};

/* Fixed by cells_start. */
extern struct cell_tables {
  char *span_sets; /* in the order of span_table */
  size_t span_sets_bytes, count_bytes;
  uint32_t stuck; /* the highest count, which only a trace lowers again */
} cell_tables;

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
ALWAYS_INLINE struct span_sets *sets_of(const struct span *span) {
  return (struct span_sets *)(cell_tables.span_sets +
                              (size_t)(span - span_table) * cell_tables.span_sets_bytes);
}
ALWAYS_INLINE uint64_t *set_bits(const struct span *span, enum set set) { return sets_of(span)->bits[set]; }

ALWAYS_INLINE void *tally_field(struct cell cell, size_t start, size_t bytes) {
  size_t cells = cell.span->cells;
  void *tallies = cells == 1 ? (void *)sets_of(cell.span)->only_tally : cell_object(cell.span, cells);
  return (char *)tallies + start * cells + cell.index * bytes;
}

ALWAYS_INLINE _Atomic uint32_t *log_word(struct cell cell) {
  return tally_field(cell, TALLY_LOG, sizeof(uint32_t));
}

/* Once a cell is valid, its counts are the coroutine's. */
ALWAYS_INLINE uint32_t count_of(struct cell cell) {
  size_t bytes = cell_tables.count_bytes;
  const void *count = tally_field(cell, TALLY_COUNT, bytes);
  if (LIKELY(bytes == sizeof(uint32_t))) return *(const uint32_t *)count;
  return bytes == sizeof(uint16_t) ? *(const uint16_t *)count : *(const uint8_t *)count;
}

ALWAYS_INLINE void set_count(struct cell cell, uint32_t value) {
  size_t bytes = cell_tables.count_bytes;
  void *count = tally_field(cell, TALLY_COUNT, bytes);
  if (LIKELY(bytes == sizeof(uint32_t)))
    *(uint32_t *)count = value;
  else if (bytes == sizeof(uint16_t))
    *(uint16_t *)count = (uint16_t)value;
  else
    *(uint8_t *)count = (uint8_t)value;
}

ALWAYS_INLINE bool is_stuck(struct cell cell) { return count_of(cell) == cell_tables.stuck; }

ALWAYS_INLINE uint32_t *cyclic_count(struct cell cell) {
  return tally_field(cell, TALLY_CYCLIC_COUNT, sizeof(uint32_t));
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

void cells_start(struct cell_layout layout);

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
