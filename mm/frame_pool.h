/* The frame allocator as start-up and the rest of mm see it. */
#pragma once
#include <mm/frames.h>

/* Bytes that the allocator and the checker need to describe the frames below `limit`. */
size_t frame_pool_bytes(size_t limit);

/* Starts with no frame free. `storage` is aligned to 8 and need not be zeroed. */
void frame_pool_start(void *storage, size_t limit);

/* Before the first frame is taken: make the frames from `first` up to `end` free, or not free. Ranges may
 * overlap each other and pass the limit. */
void frame_pool_add(size_t first, size_t end);
void frame_pool_remove(size_t first, size_t end);

/* While one CPU runs: overwrites the highest `count` free frames below `end`. */
void frame_pool_wipe(size_t end, size_t count);

/* frames_take for frames that are already reserved. */
void frames_take_reserved(struct frame_account *account, frame_t *frames, size_t count);
