/* The ages of the moving space's pages, for a collector that lets pages keep their addresses. An epoch lasts
 * from one Mark Start to the next. A page is young in the epoch that allocated it, and old once it has
 * survived a cycle. A page below the top that has been freed is a hole, which keeps its share of the side
 * tables. */
#pragma once
#include "space.h"
#include <mm/tags.h>

/* Bits, so that one test tells whether a page is in a set of ages. */
enum page_age {
  AGE_HOLE = 0,
  AGE_OLD = 1,
  AGE_EVEN = 2, /* young, of an even epoch */
  AGE_ODD = 4,
  AGE_COPY = 8,   /* being filled with the objects of moved pages */
  AGE_MOVED = 16, /* beside its age: the page is in this cycle's moved set */
};

/* NULL under a collector that moves every page. Other CPUs read it without a lock. */
extern _Atomic uint8_t *page_ages;

static inline unsigned page_age(size_t page) {
  return atomic_load_explicit(&page_ages[page], memory_order_relaxed);
}
static inline void page_set_age(size_t page, unsigned age) {
  atomic_store_explicit(&page_ages[page], (uint8_t)age, memory_order_relaxed);
}

struct page_range {
  size_t first, end;
};

static inline struct page_range range_joined(struct page_range range, size_t first, size_t end) {
  return range.first < range.end ? (struct page_range){min_size(range.first, first), max_size(range.end, end)}
                                 : (struct page_range){first, end};
}

struct epoch {
  enum page_age young;
  enum page_tag written;         /* the tag of the pages, in any protected slot, that were writable in it */
  struct page_range young_pages; /* none lies outside */
};

/* Changes only in a pause, but for young_pages. */
extern struct epoch epoch;

/* The slots that pauses protect, in the order in which a program needs them back. */
enum { PROTECTED_SLOTS = 3 };
static inline size_t protected_slot(size_t index) {
  return index == 0 ? SLOT_ROOTS : index == 1 ? SLOT_PINNED : moving.slot;
}

void ages_start(void);

/* In a pause: begins an epoch, and returns the one that has ended. */
struct epoch epoch_advance(void);

/* In a pause: pages that become writable get the epoch's tag, and these too. */
void epoch_tag_writable(unsigned more_tags);

/* The first page of a range whose age is among `ages`; else the range's end. */
size_t next_page_aged(struct page_range range, unsigned ages);

/* Finds addresses for `least` to `most` adjacent pages, in holes if it can, and pays for their frames. The
 * caller maps them. An empty range if the budget refuses. */
struct page_range ages_take(size_t least, size_t most, enum page_age age);

/* For the cycle: these pages have been released. */
void ages_free(struct page_range range);

size_t ages_hole_count(void);

/* For a full cycle. Before its first pause: new pages come only from the top. */
void ages_withhold_holes(void);

/* After its flip: the first `old_pages` of the new space are old, and those up to `pages` young. */
void ages_restart(size_t old_pages, size_t pages, void (*rest)(void));

/* At start-up: holes are used only once the space has this many pages, or the budget refuses it more. */
void ages_delay_holes(size_t pages);

/* In a pause that has rearranged the pages: each of the first `pages` is old or a hole, and the rest are
 * gone. The caller settles the budget. */
void ages_recount(size_t pages);
