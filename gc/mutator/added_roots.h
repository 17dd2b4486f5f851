/* The ranges of its own memory that a program has made roots with gc_add_roots. root_pass.h says how a cycle
 * reads and fixes them. With scanned roots they are instead among the ambiguous ones, whole, and only
 * added_roots_trim heeds their tops. */
#pragma once
#include "gc/heap/object.h"
#include <kernel/scanned.h>
#include <kernel/spinlock.h>

/* In added_range.seen: the page is absent, and holds no pointer into the heap. */
enum { PAGE_IS_CLEAN = 0 };

struct added_range {
  word_t *first, *end;
  /* The whole pages within it, which hold nothing else and so may be taken away. The rest are its edges. Both
   * are `end` if there is none, or the memory manager does not map them. */
  word_t *inner, *inner_end;
  void *top;
  const size_t *height;
  uint64_t owner;           /* the one thread that uses it, or 0 */
  bool is_tagged, is_extra; /* extra: it is an ambiguous range of its own */
  struct gc_tagging tagging;

  /* Under the lock, or in a pause. */
  word_t *live_end;  /* the top at the last Mark Start */
  size_t used_pages; /* the inner pages from this one on are clean */
  uint8_t *seen;     /* for each inner page: PAGE_IS_CLEAN, or the last pass that has dealt with it */
  size_t held_count;
  word_t held[]; /* the pointers that the edges held at Mark Start, until they are marked */
};

/* A pause needs no lock. A holder touches no inner page by its own address, and calls no malloc. */
extern struct added_roots {
  struct spinlock lock;
  struct added_range **all; /* in address order */
  size_t count, capacity;
  uint8_t pass;                 /* the current or last one: 1 and 2 in turn */
  size_t next_range, next_page; /* how far that has come */
} added_roots;

/* The index of the first range that ends above an address. */
size_t added_range_above(uintptr_t address);

/* Where the live slots end now. Panics if that is outside the range. Takes no trap. */
word_t *added_range_top(const struct added_range *range);

/* A word of the program's memory, through a view that takes no trap. */
word_t *program_word(const void *address);

static inline size_t inner_pages(const struct added_range *range) {
  return (size_t)(range->inner_end - range->inner) / PAGE_WORDS;
}

/* 0 unless the word points into the heap. `tagging` is NULL for plain pointers. */
ALWAYS_INLINE word_t heap_pointer_in(word_t word, const struct gc_tagging *tagging) {
  word_t address = tagging ? untagged(word, tagging) : word;
  const size_t heap_words = (SLOT_MOVING + MOVING_SLOTS - SLOT_PINNED) * SLOT_SIZE / WORD_BYTES;
  return word_index(address, SLOT_ADDRESS(SLOT_PINNED)) < heap_words ? address : 0;
}

static inline const struct gc_tagging *tagging_of(const struct added_range *range) {
  return range->is_tagged ? &range->tagging : NULL;
}

/* Zeroes the pointers into the heap among these slots of a range, in any view of them; false if it had none.
 */
bool added_range_clear(const struct added_range *range, word_t *first, const word_t *end);

/* With scanned roots, for a thread that the program has brought to a safepoint: zeroes the pointers above the
 * tops that no other thread can be moving. Unless `thorough`, it leaves a range after a page's worth of slots
 * without any. Returns whether it has zeroed one. */
bool added_roots_trim(bool thorough);

/* Removes the ranges whose slots or top lie in the calling thread's stack or thread-local variables. */
void added_roots_thread_ends(void);

/* The same, and also those in a second stack that the thread has had. */
void added_roots_stack_ends(struct stack_extent other);
