/* The Lisp2 algorithm. Every object has a forwarding word, and one CPU makes three passes over the heap, dead
 * objects included:
 *
 *   1. Compute Addresses  keep each live object's new address in its forwarding word.
 *   2. Update Pointers    replace each pointer by its target's forwarding word.
 *   3. Move               slide the live objects down, in order. */
#include "lisp2.h"
#include "gc/classic/stopped/prefix.h"

static size_t free_word, moved_bytes;

/* `visit` may overwrite the object, and all below it. */
ALWAYS_INLINE void walk_heap(void (*visit)(size_t object, size_t words)) {
  for (size_t at = next_object(0); at < marked.words; at = next_object(at)) {
    bool live = at + 1 < marked.words && is_marked(at + 1);
    if (live || *word_at(at) == (uintptr_t)&forwarding_word) at++; /* else a filler, which has none */
    size_t words = words_of(word_at(at));
    if (live) visit(at, words);
    at += words;
  }
}

ALWAYS_INLINE void forward(size_t object, size_t words) {
  forward_cell(object, free_word);
  free_word += words + 1;
}

ALWAYS_INLINE void update(size_t object, size_t words) {
  (void)words;
  forward_fields(object);
}

ALWAYS_INLINE void move(size_t object, size_t words) { moved_bytes += slide_cell(object, words); }

static HOT_LOOP void compute_addresses(void) { walk_heap(forward); }

static HOT_LOOP void update_pointers(void) {
  each_outside_slot(forward_slot, NULL);
  walk_heap(update);
}

static HOT_LOOP void move_objects(void) {
  walk_heap(move);
  keep_one_pile(free_word);
}

size_t lisp2_passes(const struct cycle *cycle) {
  (void)cycle;
  free_word = moved_bytes = 0;
  cycle_phase("Compute Addresses", compute_addresses);
  cycle_phase("Update Pointers", update_pointers);
  cycle_phase("Move", move_objects);
  return moved_bytes;
}

size_t lisp2_live_objects(void) { return free_word - stopped_live_words(); }

static void collect(struct cycle *cycle) { stopped_collect(cycle, lisp2_passes); }

const struct collector lisp2 = {
    .start = stopped_start_up, .collect = collect, .allocate = allocate_with_forwarding_word, FILLS_HOLES};
