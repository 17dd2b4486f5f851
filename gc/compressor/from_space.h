/* From-space after the flip. It has no addresses any more: the collector reaches its frames through the
 * detached page tables and the mapping of all frames, and frees each as soon as no page needs it. */
#pragma once
#include "plan.h"

struct from_space {
  struct space space;
  struct detached tables;
};
extern struct from_space from_space;

void from_space_start_up(void);

frame_t detached_frame(struct detached tables, size_t page);

/* The shape of an object, from its word number in detached tables. Its frames must not have been freed. */
struct shape detached_shape(struct detached tables, size_t word);

/* Frees the frames of a chunk that hold no live word. A page that a sweep gave back has none. */
void from_space_free_dead(size_t chunk);

/* Pays for a frame to fill: out of the budget, or, only for filling in address order, out of the
 * spare ones. */
bool fill_frame_grant(bool in_order);
void fill_frames_return(size_t count);

/* Copies the words of a moved page, and frees the frames that it was the last to need. If `keep` is set, it
 * returns one of those instead, still paid for; otherwise, or if there is none, frame 0. */
frame_t from_space_copy_page(size_t to_page, word_t *to, bool keep);

/* For a kept frame that was not filled after all. */
void fill_frame_free(frame_t frame);
