#include "young_pages.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/heap/budget.h"
#include "gc/mutator/root_stack.h"
#include <mm/tlb.h>

enum { BATCH_PAGES = 64, PAGES_PER_PAGE_TABLE = 512 };

uint8_t *page_survivals;

static struct spinlock lock; /* over epoch.young_pages while mutators run; a leaf */
static _Atomic size_t eden_pages;

static void *byte_for_each_page(struct side_table *table) {
  size_t bytes = space_max_pages();
  if (!budget_take(pages_for(bytes) + pages_for(bytes) / PAGES_PER_PAGE_TABLE))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has no room for the tables of young=");
  void *base = side_table_create(table, bytes, true);
  side_table_cover(table, bytes);
  return base;
}

void young_pages_start_up(void) {
  static struct side_table ages, survivals;
  page_ages = byte_for_each_page(&ages);
  page_survivals = byte_for_each_page(&survivals);
  epoch_tag_writable(0);
  page_tag(page_of(ROOTS_BASE), epoch.written); /* the collector's own roots are mapped already */
}

static void make_young(struct page_range range, unsigned survivals) {
  for (size_t page = range.first; page < range.end; page++) {
    page_set_age(page, epoch.young);
    page_survivals[page] = (uint8_t)survivals;
  }
  spin_lock(&lock);
  epoch.young_pages = range_joined(epoch.young_pages, range.first, range.end);
  spin_unlock(&lock);
}

uintptr_t young_pages_take_eden(size_t least, size_t *pages) {
  uintptr_t start = holes_take(least, pages);
  if (!start) return 0;
  size_t first = space_page_index(&moving, start);
  make_young((struct page_range){first, first + *pages}, 0);
  eden_pages += *pages;
  return start;
}

size_t young_pages_in_eden(void) { return eden_pages; }

void young_pages_assign(struct page_range range, unsigned survivals) {
  if (survivals) make_young(range, survivals);
  for (size_t page = range.first; !survivals && page < range.end; page++) page_set_age(page, AGE_OLD);
}

void young_pages_open(uintptr_t start, uintptr_t end) {
  for (uintptr_t page = start & -PAGE_SIZE; page < end; page += PAGE_SIZE) {
    if (page_state(page_of(page)).access != ACCESS_WRITE) pages_protect(page_of(page), 1, ACCESS_WRITE);
    tlb_forget_page(page);
  }
}

void young_pages_remember(uintptr_t start, uintptr_t end) {
  for (uintptr_t page = start & -PAGE_SIZE; page < end; page += PAGE_SIZE)
    page_tag(page_of(page), epoch.written);
}

/* Marking gives them TAG_HIDE. It moves finalizers' records between the collector's own roots afterwards. */
void young_pages_each_source(void (*visit)(uintptr_t page)) {
  page_tag(page_of(ROOTS_BASE), TAG_HIDE);
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) {
    page_t pages[BATCH_PAGES];
    struct tag_cursor cursor;
    tag_cursor_start(&cursor, protected_slot(i), TAG_HIDE);
    for (size_t count; (count = tag_cursor_take(&cursor, pages, BATCH_PAGES));)
      for (size_t k = 0; k < count; k++) visit(page_address(pages[k]));
  }
}

static void no_rest(void) {}

static void begin_tracking(enum page_tag forgotten) {
  for (size_t i = 0; i < PROTECTED_SLOTS; i++) {
    slot_untag(protected_slot(i), TAG_HIDE, no_rest);
    slot_untag(protected_slot(i), forgotten, no_rest);
    slot_write_protect(protected_slot(i));
  }
  epoch_tag_writable(0);
  tlb_expire();
  eden_pages = 0;
}

void young_pages_after_minor(struct epoch ended) {
  begin_tracking(ended.written);
  struct page_range rest = epoch.young_pages;
  for (size_t end; (rest.first = next_page_aged(rest, epoch.young)) < rest.end; rest.first = end) {
    for (end = rest.first; end < rest.end && page_age(end) == epoch.young;) end++;
    pages_protect(space_page(&moving, rest.first), end - rest.first, ACCESS_WRITE);
  }
}

static void open_range(uintptr_t start, size_t pages) {
  if (pages) pages_protect(page_of(start), pages, ACCESS_WRITE);
}

void young_pages_before_full(void) {
  free_lists_clear(); /* a collector that does not sweep would leave them stale */
  open_range(moving.base, moving.pages);
  open_range(PINNED_BASE, spans_pinned_extent());
  for (size_t i = 0; i < root_stack_count(); i++) open_range(root_stack_at(i)->base, root_stack_at(i)->pages);
  tlb_expire();
  tlb_sync();
}

void young_pages_after_full(void) {
  young_pages_assign((struct page_range){0, moving.pages}, 0);
  epoch.young_pages = (struct page_range){0};
  begin_tracking(epoch.written);
}
