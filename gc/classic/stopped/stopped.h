/* What the collectors share that stop the world and leave the moving space in its slot. A cycle is one pause:
 * mark, sweep the spans, the collector's own passes, and give back the pages that those have emptied. Places
 * in the moving space are word numbers. */
#pragma once
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/events/events.h"
#include "gc/heap/bits.h"
#include "gc/mark/markbits.h"
#include "holes.h"

/* From a collector's `start`, or as that. */
void stopped_start_up(void);

/* In the table of a collector that allocates from holes and the top alone. */
#define FILLS_HOLES .refill = holes_refill, .is_hole = page_is_hole

/* A whole cycle. `passes` runs with the marks complete and cycle->live_bytes set, reports each pass with
 * cycle_phase, and returns the bytes that it moved. */
void stopped_collect(struct cycle *cycle, size_t (*passes)(const struct cycle *cycle));

/* If set, runs in the pause of stopped_collect before anything is marked. */
extern void (*stopped_before_marking)(void);

/* In place of that, a cycle of compressor-stw, for a collector that has called its `start` too. It leaves no
 * holes and no gaps. */
void stopped_compress(struct cycle *cycle);

/* Optional, for a young space: the first and the last thing that such a cycle does in its pause. The
 * Compressor, which writes to no page of from-space, calls only the second. */
extern struct stopped_hooks { void (*first)(void), (*last)(void); } stopped_hooks;

/* The marked words of the moving space. */
size_t stopped_live_words(void);

/* Visits once each slot outside the moving space that may point into it: the root stacks and added roots up
 * to their tops, and the fields of marked non-moving objects. */
void each_outside_field(slot_visitor *visit, value_visitor *visit_value, void *context); /* as each_field */
static inline void each_outside_slot(slot_visitor *visit, void *context) {
  each_outside_field(visit, NULL, context);
}
void each_root_stack_slot(slot_visitor *visit, void *context);

ALWAYS_INLINE word_t *word_at(size_t word) { return (word_t *)marked.base + word; }
ALWAYS_INLINE bool is_moving(word_t value) { return word_index(value, marked.base) < marked.words; }
ALWAYS_INLINE bool is_marked(size_t word) { return bits_test(marked.markbits, word); }
ALWAYS_INLINE size_t next_marked(size_t word, size_t end) {
  return bits_next_set(marked.markbits, word, end);
}
ALWAYS_INLINE size_t words_of(const word_t *object) { return shape_words(shape_of(object)); }

/* For a walk over all objects, live or dead: the first that starts at or after `word`, which is 0 or the end
 * of another; marked.words if there is none. */
ALWAYS_INLINE size_t next_object(size_t word) {
  for (; word < marked.words; word = (word / PAGE_WORDS + 1) * PAGE_WORDS)
    if (word % PAGE_WORDS ? *word_at(word) : moving.page_start[word / PAGE_WORDS] != PAGE_UNUSED) break;
  return word;
}

/* The end of the live object that reaches into a page, or the page's start. */
static inline size_t live_floor(size_t page) {
  size_t word = page * PAGE_WORDS;
  if (page == marked.pages || !is_marked(word) || !moving.page_start[page]) return word;
  word -= moving.page_start[page];
  return word + words_of(word_at(word));
}

/* Keeps page_start true for an object that now lies at this word of the moving space. */
ALWAYS_INLINE void space_note_object(size_t word, size_t words) {
  for (size_t at = (word + PAGE_WORDS - 1) & -(size_t)PAGE_WORDS; at < word + words; at += PAGE_WORDS)
    moving.page_start[at / PAGE_WORDS] = (uint16_t)(at - word);
}

/* Copies words. The two places may overlap if `to` is the lower. */
ALWAYS_INLINE void slide_words(size_t to, size_t from, size_t count) {
  word_t *target = word_at(to);
  const word_t *source = word_at(from);
  for (size_t i = 0; i < count; i++) target[i] = load_word(source + i);
}

/* Moves an object likewise, or leaves it where it is, and keeps page_start true. Returns the bytes moved. */
ALWAYS_INLINE size_t slide_object(size_t to, size_t from, size_t words) {
  if (to == from) return 0;
  slide_words(to, from, words);
  space_note_object(to, words);
  return words * WORD_BYTES;
}

/* ---- What lies between live objects ---- */

/* Makes the words [first, end) of a page one dead object, so that the space can still be parsed. */
void fill_gap(size_t first, size_t end);

/* The same by address, which holds outside a cycle too. */
void fill_gap_at(uintptr_t address, size_t words);

/* After moving, a collector names each pile of adjacent objects, in address order. The pages between the
 * piles become holes, and the rest of each gap is filled. Empty piles are ignored. */
void piles_begin(void);
void piles_add(size_t first, size_t end);
void piles_end(void);

/* The same for one pile at the bottom. */
void keep_one_pile(size_t end);
