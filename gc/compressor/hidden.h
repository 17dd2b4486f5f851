/* The pages that a minor or major cycle hides at its flip, until their pointers have been fixed: those that
 * point into the moved set, and those written since Mark Start, which may. Both have TAG_HIDE. */
#pragma once
#include <mm/fault.h>
#include <mm/frames.h>

/* Before the flip: tags a page of the moving space that stays, if it points into the moved set. */
void hidden_search_page(size_t page);

/* The same for all roots and pinned objects. */
void hidden_search_outside(void);

/* How many pages have the tag by now. */
size_t hidden_count(void);

/* In a pause. */
void hidden_flip(void);

/* Fixes and reveals every page that no trap has. On return no trap reads the cycle's tables any more. */
void hidden_fix_all(void);

/* Fixes a page of roots, pinned objects or moving ones through its frame, whether it is hidden or not. */
void hidden_fix_page(uintptr_t address, frame_t frame);

/* True if the page was hidden. It is not any more. */
bool hidden_trap(const struct fault *fault);
