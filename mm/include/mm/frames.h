/* Physical memory. Reserving a frame and taking one are separate steps, so that a trap can take a frame that
 * was paid for earlier and never fail. Nothing here takes a lock or touches the frames. */
#pragma once
#include <kernel/layout.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Frame 0 is never handed out, and stands for "none". */
typedef struct {
  uint32_t number;
} frame_t;

/* Who holds frames. */
struct frame_account {
  _Atomic size_t used;
  bool prepaid; /* the owner calls frames_reserve itself, beforehand; otherwise taking reserves too */
};

/* Stacks, malloc and the kernel's own page tables. */
extern struct frame_account kernel_frames;

/* Frames that nobody has reserved. */
size_t frames_available(void);
bool frames_reserve(size_t count);
void frames_unreserve(size_t count);

/* All or nothing; always succeeds for a prepaid account. The frames are not zeroed. */
bool frames_take(struct frame_account *account, frame_t *frames, size_t count);
void frames_give(struct frame_account *account, const frame_t *frames, size_t count);

/* The holder puts a frame to a new use, which is allowed whenever giving it back would be. Only the TLB
 * checker needs to know. */
void frame_reuse(frame_t frame);

/* Every frame is double-mapped here, always writable. */
static inline void *frame_memory(frame_t frame) {
  return (void *)(DIRECT_MAP + ((uintptr_t)frame.number << PAGE_SHIFT));
}

static inline frame_t frame_of_memory(const void *memory) {
  return (frame_t){(uint32_t)(((uintptr_t)memory - DIRECT_MAP) >> PAGE_SHIFT)};
}

#ifdef BELLOWS_CHECKED
/* Has the nth reservation from now fail, as fail_frame=N does from boot; 0 for none. */
void frames_fail_reservation(uint64_t nth);

/* Whether that reservation has been reached. */
bool frames_failure_injected(void);
#endif
