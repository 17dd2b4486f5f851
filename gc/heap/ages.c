#include "ages.h"
#include "bits.h"
#include "budget.h"
#include "dormant.h"
#include <kernel/spinlock.h>
#include <string.h>

enum {
  /* Shorter holes make poor buffers, so they wait until a quarter of the space is holes. */
  GOOD_HOLE_PAGES = 8,
  TOLERATED_HOLE_SHARE = 4,
  /* A search that has failed is tried again once a page in so many has been freed. */
  PAGES_PER_SEARCH = 32,
  RESTART_BATCH_PAGES = 16384,
};

_Atomic uint8_t *page_ages;
struct epoch epoch = {.young = AGE_EVEN, .written = TAG_EVEN};

/* Over these, the two tables' lengths, epoch.young_pages and the growth of the space. Its holder does not
 * trap. */
static struct spinlock lock;
static struct side_table age_table, hole_table;
static uint64_t *is_hole; /* a bit for each page */
static _Atomic size_t hole_count;
static size_t next_fit;                /* holes are used in turn, so that an address comes back late */
static size_t longest_hole = SIZE_MAX; /* as far as the last search knew */
static size_t freed_since_search;
static bool withheld;
static size_t fresh_pages; /* the space grows to this length before it uses a hole */

static size_t hole_table_bytes(size_t pages) { return divide_up(pages, 64) * sizeof(uint64_t); }

void ages_start(void) {
  page_ages = side_table_create(&age_table, space_max_pages(), true);
  is_hole = side_table_create(&hole_table, hole_table_bytes(space_max_pages()), true);
  epoch_tag_writable(0);
  page_tag(page_of(SLOT_ADDRESS(SLOT_ROOTS)),
           epoch.written); /* the collector's own roots are mapped already */
}

struct epoch epoch_advance(void) {
  struct epoch ended = epoch;
  epoch = (struct epoch){.young = ended.young ^ (AGE_EVEN | AGE_ODD),
                         .written = ended.written ^ (TAG_EVEN | TAG_ODD)};
  return ended;
}

void epoch_tag_writable(unsigned more_tags) {
  for (size_t i = 0; i < PROTECTED_SLOTS; i++)
    slot_tag_writable(protected_slot(i), epoch.written | more_tags);
}

size_t next_page_aged(struct page_range range, unsigned ages) {
  const uint64_t in_each_byte = ages * (UINT64_MAX / UINT8_MAX);
  for (size_t page = range.first; page < range.end; page = (page | 7) + 1) {
    uint64_t found = (load_word((const word_t *)page_ages + page / 8) & in_each_byte) >> page % 8 * 8;
    if (found) return min_size(page + lowest_bit(found) / 8, range.end);
  }
  return range.end;
}

static struct page_range search(struct page_range within, size_t least, size_t most) {
  for (size_t page = within.first, end; (page = bits_next_set(is_hole, page, within.end)) < within.end;
       page = end) {
    end = bits_next_clear(is_hole, page, min_size(page + most, moving.pages));
    if (end - page >= least) return (struct page_range){page, end};
  }
  return (struct page_range){0};
}

static struct page_range take_holes(size_t least, size_t most) {
  if (withheld || least > longest_hole || least > hole_count) return (struct page_range){0};
  struct page_range found = search((struct page_range){next_fit, moving.pages}, least, most);
  if (!found.end) found = search((struct page_range){0, next_fit}, least, most);
  if (!found.end) {
    longest_hole = least - 1;
    freed_since_search = 0;
  }
  if (!found.end || !dormant_pay_for(found.first, found.end)) return (struct page_range){0};
  bits_assign(is_hole, found.first, found.end, false);
  hole_count -= found.end - found.first;
  next_fit = found.end;
  return found;
}

static struct page_range take_top(size_t pages) {
  uintptr_t start = space_extend(pages);
  if (!start) return (struct page_range){0};
  size_t first = space_page_index(&moving, start);
  side_table_cover(&age_table, first + pages);
  side_table_cover(&hole_table, hole_table_bytes(first + pages));
  return (struct page_range){first, first + pages};
}

struct page_range ages_take(size_t least, size_t most, enum page_age age) {
  spin_lock(&lock);
  struct page_range taken = moving.pages < fresh_pages ? take_top(most) : (struct page_range){0};
  if (!taken.end) taken = take_holes(min_size(max_size(4 * least, GOOD_HOLE_PAGES), most), most);
  if (!taken.end && hole_count > moving.pages / TOLERATED_HOLE_SHARE) taken = take_holes(least, most);
  if (!taken.end) taken = take_top(most);
  if (!taken.end) taken = take_holes(least, least);
  if (!taken.end && least < most) taken = take_top(least);
  if (!taken.end && freed_since_search && budget_held() + least <= budget_limit()) {
    longest_hole = SIZE_MAX;
    taken = take_holes(least, least);
  }
  for (size_t page = taken.first; page < taken.end; page++) page_set_age(page, age);
  if (taken.end && age == epoch.young)
    epoch.young_pages = range_joined(epoch.young_pages, taken.first, taken.end);
  spin_unlock(&lock);
  return taken;
}

void ages_free(struct page_range range) {
  for (size_t page = range.first; page < range.end; page++) {
    moving.page_start[page] = PAGE_UNUSED;
    page_set_age(page, AGE_HOLE);
  }
  spin_lock(&lock);
  bits_assign(is_hole, range.first, range.end, true);
  hole_count += range.end - range.first;
  freed_since_search += range.end - range.first;
  if (freed_since_search > moving.pages / PAGES_PER_SEARCH) longest_hole = SIZE_MAX;
  spin_unlock(&lock);
  budget_give(range.end - range.first);
}

size_t ages_hole_count(void) { return hole_count; }

void ages_withhold_holes(void) {
  spin_lock(&lock);
  withheld = true;
  spin_unlock(&lock);
}

void ages_restart(size_t old_pages, size_t pages, void (*rest)(void)) {
  for (size_t page = 0; page < pages; page++) {
    page_set_age(page, page < old_pages ? AGE_OLD : epoch.young);
    if (page % RESTART_BATCH_PAGES == 0) rest();
  }
  spin_lock(&lock);
  side_table_shrink(&age_table, moving.pages);
  side_table_shrink(&hole_table, hole_table_bytes(moving.pages));
  memset(is_hole, 0, hole_table.pages * PAGE_SIZE);
  epoch.young_pages = (struct page_range){old_pages, moving.pages};
  hole_count = next_fit = 0;
  withheld = false;
  spin_unlock(&lock);
}

void ages_delay_holes(size_t pages) { fresh_pages = pages; }

void ages_recount(size_t pages) {
  spin_lock(&lock);
  moving.pages = pages;
  side_table_shrink(moving.page_start_table, pages * sizeof *moving.page_start);
  side_table_shrink(&age_table, pages);
  side_table_shrink(&hole_table, hole_table_bytes(pages));
  memset(is_hole, 0, hole_table.pages * PAGE_SIZE);
  hole_count = next_fit = 0;
  for (size_t page = 0, end; page < pages; page = end + 1) {
    end = next_page_aged((struct page_range){page, pages}, AGE_OLD);
    bits_assign(is_hole, page, end, true);
    hole_count += end - page;
  }
  longest_hole = SIZE_MAX;
  spin_unlock(&lock);
}
