/* The moved set of a minor or major cycle: choosing its pages, and sliding their survivors into copies. The
 * copies are filled before the flip, while the program runs on the originals. A write to an original spoils
 * the one or two copies that hold its survivors, and those are filled again after the flip. */
#pragma once
#include "census.h"

struct moved_set {
  size_t pages, live_words;
  struct page_range range, copies; /* none of those pages, or of the copies, lies outside */
  bool is_flipped;
};
extern struct moved_set moved_set;

/* The last two stand in for full cycles under scanned roots. */
enum moved_aim { MOVE_WHAT_PAYS, MOVE_WHAT_GAINS, MOVE_ALL };

/* Chooses the sparsest pages, as far as the aim goes and there are frames for the copies. Gives them
 * AGE_MOVED, maps their copies, and sets `forwarding`. */
void moved_set_choose(const struct census *census, size_t pages_to_search, enum moved_aim aim);

/* Before the flip. */
void moved_set_fill_copies(void);

/* In a trap that has made a page writable. */
void moved_set_note_write(uintptr_t address);

/* After the flip, for whoever has claimed the hidden page. */
void moved_set_fill_again(size_t copy, frame_t frame);
