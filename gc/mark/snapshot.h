/* The heap and roots as they stood at Mark Start. The pause write-protects them, and the first write to a
 * page traps and leaves a copy for the markers. */
#pragma once
#include "markbits.h"

void snapshot_start_up(bool (*may_copy_page)(void));
void snapshot_cover(size_t pages);
void snapshot_discard_tables(void);

/* In a pause. */
void snapshot_begin(void);

/* After marking: frees the copies. Pages stay protected until they are written, or the next flip. */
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

/* A word as it was in the snapshot. The live word is read first and the table second: a page is written only
 * after its copy has been published, so if there is none yet, the word was still the old one. */
ALWAYS_INLINE word_t snapshot_read(const word_t *word, const _Atomic uint32_t *entry) {
  word_t value = load_word(word);
  atomic_thread_fence(memory_order_acquire); /* keeps the two reads in order */
  uint32_t copy = entry ? *entry : 0;
  if (LIKELY(!copy || copy == COPY_BUSY)) return value;
  return ((const word_t *)frame_memory((frame_t){copy}))[(uintptr_t)word % PAGE_SIZE / WORD_BYTES];
}
