/* Jonkers's threaded compaction, which needs no space of its own. The slots that point to an object are
 * chained from its header, and the header itself waits in the last of them. Once the object's new address is
 * known, one walk along the chain updates them all. One CPU makes two passes over the live objects:
 *
 *   1. Update Forward   thread the roots; for each object, update what is threaded so far, and thread its
 *                       fields.
 *   2. Update Backward  for each object, update the rest, which lie in it or above it, and move it. */
#include "gc/classic/stopped/stopped.h"

/* A link is a slot's address together with the tag of the pointer that the slot held, which fills a word. It
 * is turned so that the address's top three bits come lowest, where a header has zeros. No slot lies in the
 * sixth eighth of the address space, so after an exclusive-or with 5 a link has none. */
enum { LINK_TURN = 20, UNUSED_EIGHTH = 5, LINK_BITS = 7 };
_Static_assert(SLOT_ADDRESS(SLOT_MOVING + MOVING_SLOTS) <= (uint64_t)UNUSED_EIGHTH << (64 - LINK_TURN),
               "a link differs from a header");

static size_t moved_bytes;

ALWAYS_INLINE void link_slot(word_t *slot, word_t target) {
  if (!is_moving(target)) return;
  word_t *object = (word_t *)target, link = with_address(*slot, (uintptr_t)slot);
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): 0 is not in the moving space */
  *slot = *object;
  *object = (link << LINK_TURN | link >> (64 - LINK_TURN)) ^ UNUSED_EIGHTH;
}

ALWAYS_INLINE void thread(word_t *slot, void *unused) {
  (void)unused;
  link_slot(slot, *slot);
}

ALWAYS_INLINE void thread_value(word_t *slot, const struct gc_tagging *tagging, void *unused) {
  (void)unused;
  link_slot(slot, untagged(*slot, tagging));
}

ALWAYS_INLINE void unthread(word_t *object, const word_t *new_address) {
  word_t next = *object;
  while (next & LINK_BITS) {
    next ^= UNUSED_EIGHTH;
    word_t link = next >> LINK_TURN | next << (64 - LINK_TURN), *slot = (word_t *)(link & GC_ADDRESS_BITS);
    next = *slot;
    *slot = with_address(link, (uintptr_t)new_address);
  }
  *object = next;
}

static HOT_LOOP void update_forward(void) {
  each_outside_field(thread, thread_value, NULL);
  for (size_t from = 0, to = 0; (from = next_marked(from, marked.words)) < marked.words;) {
    word_t *object = word_at(from);
    unthread(object, word_at(to));
    struct shape shape = shape_of(object);
    each_field(object, shape, WHOLE_OBJECT, thread, thread_value, NULL);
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
