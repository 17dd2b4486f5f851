/* Jonkers's threaded compaction, which needs no space of its own. The slots that point to an object are
 * chained from its header, and the header itself waits in the last of them. Once the object's new address is
 * known, one walk along the chain updates them all. One CPU makes two passes over the live objects:
 *
 *   1. Update Forward   thread the roots; for each object, update what is threaded so far, and thread its
 *                       fields.
 *   2. Update Backward  for each object, update the rest, which lie in it or above it, and move it. */
#include "gc/classic/stopped/stopped.h"

/* Tells a link from a header, whose type address is a multiple of 8. */
enum { LINK = 1 };

static size_t moved_bytes;

ALWAYS_INLINE void thread(word_t *slot, void *unused) {
  (void)unused;
  if (!is_moving(*slot)) return;
  word_t *object = (word_t *)*slot;
  *slot = *object;
  *object = (uintptr_t)slot | LINK;
}

ALWAYS_INLINE void unthread(word_t *object, const word_t *new_address) {
  word_t next = *object;
  while (next & LINK) {
    word_t *slot = (word_t *)(next - LINK);
    next = *slot;
    *slot = (uintptr_t)new_address;
  }
  *object = next;
}

static HOT_LOOP void update_forward(void) {
  each_outside_slot(thread, NULL);
  for (size_t from = 0, to = 0; (from = next_marked(from, marked.words)) < marked.words;) {
    word_t *object = word_at(from);
    unthread(object, word_at(to));
    struct shape shape = shape_of(object);
    each_pointer(object, shape, WHOLE_OBJECT, thread, NULL);
    from += shape_words(shape);
    to += shape_words(shape);
  }
}

static HOT_LOOP void update_backward(void) {
  size_t to = 0, moved = 0;
  for (size_t from = 0; (from = next_marked(from, marked.words)) < marked.words;) {
    unthread(word_at(from), word_at(to));
    size_t words = words_of(word_at(from));
    moved += slide_object(to, from, words);
    from += words;
    to += words;
  }
  keep_one_pile(to);
  moved_bytes = moved;
}

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  cycle_phase("Update Forward", update_forward);
  cycle_phase("Update Backward", update_backward);
  return moved_bytes;
}

static void collect(struct cycle *cycle) { stopped_collect(cycle, passes); }

const struct collector threaded = {.start = stopped_start_up, .collect = collect, FILLS_HOLES};
