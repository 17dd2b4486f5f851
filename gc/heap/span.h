/* Spans: the runs of pages that hold non-moving objects, each cut into cells of one size. A large object is a
 * span with one cell. Those with pointers and those without have a top-level slot each, so that pauses can
 * protect the first kind and leave the second alone. */
#pragma once
#include "object.h"
#include <kernel/spinlock.h>
#include <mm/pages.h>

enum { SPAN_CELLS = 256, CELL_WORDS = SPAN_CELLS / 64 };

#define PINNED_BASE SLOT_ADDRESS(SLOT_PINNED)
_Static_assert(SLOT_RAW == SLOT_PINNED + 1, "one comparison finds a non-moving address");

struct span {
  /* Fixed while the span exists. In an unused descriptor, pages and all bits are 0. */
  uintptr_t start;
  size_t pages, cell_bytes, cells;

  /* Under spans_lock. */
  struct span *next;
  uint64_t listed; /* the sweep after which it was put on a list of spans with room; 0 if it is on none */
  uint64_t taken[CELL_WORDS]; /* also the cells that reach into an absent page */
  uint32_t absent,
      leaving; /* a bit for each page of a shared span: it has no frame, or is about to lose it */

  /* A taken cell becomes valid once it holds an object. */
  _Atomic uint64_t valid[CELL_WORDS];

  /* The marker's. `strong` is `marked` without what finalizers revived. */
  _Atomic uint64_t marked[CELL_WORDS], strong[CELL_WORDS], grey[CELL_WORDS];
  _Atomic uint64_t old[CELL_WORDS]; /* the cells that survived the last sweep; the coroutine's */
  uint64_t ahead[CELL_WORDS];       /* those of them that a head start has marked; likewise */
  _Atomic uint32_t next_grey;
  atomic_bool queued;
  size_t scanned_words; /* of a large object, by whoever has taken the span from the queue */
  word_t waiting;       /* the ephemerons whose key lies here */
};

/* Over making and freeing spans, and mapping in their slots. Its holder does not trap. */
extern struct spinlock spans_lock;

void spans_start(void);

/* Before the first span, for a collector with data of its own: sets aside `cell_bytes` for each cell after
 * the last cell of a shared span, and returns a zeroed table with `span_bytes` for each descriptor. */
void *spans_extend(size_t span_bytes, size_t cell_bytes);

/* Descriptors are numbered from 0, and stay mapped. */
extern struct span *span_table;
size_t span_count(void);

/* The pages of the pointer-holding slot up to the end of its last span, now and at most. */
size_t spans_pinned_extent(void);
size_t spans_max_extent(void);

/* NULL for an address in no span. */
struct span *span_of(uintptr_t address);

/* These are called under spans_lock. */

/* Pays for a span and gives it addresses, but maps nothing. NULL if the budget refuses. */
struct span *span_create(bool pointers, size_t pages, size_t cell_bytes);
/* The pages of a shared span that hold what spans_extend set aside, a bit for each. */
uint32_t span_extension_pages(const struct span *span);
/* Forgets a span whose pages have been released. */
void span_destroy(struct span *span);
/* After spans were destroyed and their page tables freed: lowers each slot's extent. */
void spans_shrink(void);
/* Frees the page tables that have become empty in a slot. */
void spans_prune(bool pointers);

static inline bool is_non_moving(word_t value) {
  return word_index(value, PINNED_BASE) < 2 * SLOT_SIZE / WORD_BYTES;
}
static inline bool span_holds_pointers(const struct span *span) {
  return span->start < SLOT_ADDRESS(SLOT_RAW);
}

static inline size_t cell_index(const struct span *span, uintptr_t address) {
  return (address - span->start) / span->cell_bytes;
}
static inline word_t *cell_object(const struct span *span, size_t cell) {
  return (word_t *)(span->start + cell * span->cell_bytes);
}
static inline uint64_t cell_bit(size_t cell) { return UINT64_C(1) << cell % 64; }

static inline bool cell_is(const _Atomic uint64_t *bits, size_t cell) {
  return bits[cell / 64] & cell_bit(cell);
}

/* False if the bit was already set. */
static inline bool cell_set(_Atomic uint64_t *bits, size_t cell) {
  return !cell_is(bits, cell) && !(atomic_fetch_or(&bits[cell / 64], cell_bit(cell)) & cell_bit(cell));
}

/* Visits the objects that have their bit set in `bits` and whose cell reaches into the page at `page`. */
ALWAYS_INLINE void each_cell_in_page(const struct span *span, const _Atomic uint64_t *bits, uintptr_t page,
                                     void (*visit)(word_t *object, void *context), void *context) {
  size_t end = min_size(cell_index(span, page + PAGE_SIZE - 1) + 1, span->cells);
  for (size_t cell = cell_index(span, page); cell < end; cell++)
    if (cell_is(bits, cell)) visit(cell_object(span, cell), context);
}
