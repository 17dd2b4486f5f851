/* Page tables. CPUs may edit different pages at once, in a trap too; nothing here is a safepoint. An edit
 * that takes access away holds on other CPUs only after a flush (mm/tlb.h), so many edits can share one. */
#pragma once
#include <mm/frames.h>

typedef struct {
  uintptr_t number;
} page_t;

static inline page_t page_of(uintptr_t address) { return (page_t){address >> PAGE_SHIFT}; }
static inline uintptr_t page_address(page_t page) { return page.number << PAGE_SHIFT; }
static inline page_t page_after(page_t page, size_t count) { return (page_t){page.number + count}; }
static inline size_t pages_for(size_t bytes) { return (bytes + PAGE_SIZE - 1) >> PAGE_SHIFT; }

enum access { ACCESS_NONE, ACCESS_READ, ACCESS_WRITE };

/* Names the account that pays for the page tables of a top-level slot; by default kernel_frames. */
void slot_set_account(size_t slot, struct frame_account *tables);

/* Maps absent pages, writable, even in a write-protected slot. A frame may be mapped more than once. False,
 * with no page mapped, if there is no frame for a page table. */
bool pages_map(page_t first, const frame_t *frames, size_t count);

/* Takes frames and maps them, all or nothing. */
bool pages_populate(page_t first, size_t count, struct frame_account *account);

/* Changes the access to the mapped pages of a range. They keep their frames, with ACCESS_NONE too. */
void pages_protect(page_t first, size_t count, enum access access);

/* The same, for a caller that goes on to a shootdown: this CPU is not flushed either. */
void pages_protect_unflushed(page_t first, size_t count, enum access access);

/* Empties the entries of a range that was set to ACCESS_NONE and then flushed everywhere. Its frames go back
 * to the account, unless that is NULL. Returns how many pages had one. */
size_t pages_release(page_t first, size_t count, struct frame_account *account);

/* Frees the page tables over a range that have become empty, with a shootdown if there are any. Nobody may
 * map a page in the same slot meanwhile, or pass one of its absent pages to any call but pages_unmap. */
void pages_prune(page_t first, size_t count);

/* pages_protect, a shootdown, pages_release and pages_prune. */
size_t pages_unmap(page_t first, size_t count, struct frame_account *account);

/* The frame behind a page, whatever its access; frame 0 if there is none. */
frame_t page_frame(page_t page);

/* The calls on whole slots take constant time and flush no CPU, not even the caller's. Nobody may edit the
 * slot meanwhile. */

/* Write-protects all that is mapped in a slot. pages_protect lifts that page by page. */
void slot_write_protect(size_t slot);

/* The page tables of a slot, taken out of the address space. The slot is left empty. */
struct detached {
  frame_t root;
  size_t slot;
};
struct detached slot_detach(size_t slot);

/* The frames that were behind `count` pages from the slot's page `index`; frame 0 where there was none. */
void detached_frames(struct detached tables, size_t index, frame_t *frames, size_t count);

/* Frees the page tables, not the frames they name. Every CPU must have flushed since slot_detach. */
void detached_free(struct detached tables);
