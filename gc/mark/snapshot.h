/* The heap and roots as they stood at Mark Start. The pause write-protects them, and the first write to a
 * page traps and leaves a copy for the markers. */
#pragma once
#include "markbits.h"

void snapshot_start_up(bool (*may_copy_page)(void));
void snapshot_cover(size_t pages);
void snapshot_discard_tables(void);
void snapshot_discard_pinned_table(void);

/* Set at start-up by a collector that lays out the moving space in its own way. Both are for a trap: whether
 * a marker may still read the page, and shading all that it points to. */
struct snapshot_client {
  bool (*may_read)(uintptr_t page);
  void (*shade)(uintptr_t page);
};
extern const struct snapshot_client *snapshot_client;

/* In a pause. */
void snapshot_begin(void);

/* After marking: frees the copies. Pages stay protected until they are written, or a full cycle maps them
 * anew. */
void snapshot_end(void);

/* How many it freed. */
size_t snapshot_copied_frames(void);

/* False if a trap found no frame for a copy, and so kept all that its page points to. */
bool snapshot_was_exact(void);

/* A write to a present page has trapped. Saves what the markers need, and makes the page writable. */
void snapshot_trap(uintptr_t address);

/* An entry of a copy table is 0, COPY_BUSY or the number of the frame with the copy. A busy page is still
 * protected, so it reads like one without a copy. */
#define COPY_BUSY UINT32_MAX

/* The table over the marked part of the moving space. */
extern _Atomic uint32_t *moving_copies;

/* The entry for the page that holds an address; NULL if the page is younger than the snapshot. */
_Atomic uint32_t *snapshot_entry(uintptr_t address);

/* Frame 0 if the page has no copy yet. */
ALWAYS_INLINE frame_t snapshot_copy(const _Atomic uint32_t *entry) {
  atomic_thread_fence(memory_order_acquire); /* keeps reads of the live page before this one */
  uint32_t copy = entry ? *entry : 0;
  return (frame_t){copy == COPY_BUSY ? 0 : copy};
}

/* Whether a copy is the empty one of a page whose pointers were shaded instead. */
bool snapshot_stands_for_shading(frame_t copy);

/* A word as it was in the snapshot. The live word is read first and the table second: a page is written only
 * after its copy has been published, so if there is none yet, the word was still the old one. */
ALWAYS_INLINE word_t snapshot_read(const word_t *word, const _Atomic uint32_t *entry) {
  word_t value = load_word(word);
  frame_t copy = snapshot_copy(entry);
  if (LIKELY(!copy.number)) return value;
  return ((const word_t *)frame_memory(copy))[(uintptr_t)word % PAGE_SIZE / WORD_BYTES];
}
