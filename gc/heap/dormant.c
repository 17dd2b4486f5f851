#include "dormant.h"
#include "ages.h"
#include "budget.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <string.h>

/* Of a stretch's shares. The others pay for the tables that stay: 29 bytes for each page. */
enum { RETURNED_SHARES = 54, MOST_TABLES = 2 };

static struct side_table *tables[MOST_TABLES];
static size_t table_count;
static size_t stretches; /* none beyond these is dormant */
static _Atomic size_t dormant_count;

void dormant_add_table(struct side_table *table) { tables[table_count++] = table; }

size_t dormant_stretches(void) { return dormant_count; }

static bool is_dormant(size_t stretch) {
  return stretch < stretches && !page_frame(side_table_page(tables[0], stretch)).number;
}

static void wake(size_t stretch) {
  for (size_t i = 0; i < table_count; i++) {
    frame_t frame;
    frames_take(&table_frames, &frame, 1);
    memset(frame_memory(frame), 0, PAGE_SIZE);
    if (!pages_map(side_table_page(tables[i], stretch), &frame, 1)) panic("a prepaid frame is missing");
  }
}

bool dormant_pay_for(size_t first, size_t end) {
  if (!dormant_count) return budget_take(end - first);
  size_t waking = 0;
  for (size_t stretch = first / STRETCH_PAGES; stretch * STRETCH_PAGES < end; stretch++)
    waking += is_dormant(stretch);
  if (!budget_take_shares(waking * RETURNED_SHARES, end - first)) return false;
  for (size_t stretch = first / STRETCH_PAGES; stretch * STRETCH_PAGES < end; stretch++)
    if (is_dormant(stretch)) wake(stretch);
  dormant_count -= waking;
  return true;
}

static bool is_in_use(size_t stretch) {
  struct page_range pages = {stretch * STRETCH_PAGES, min_size((stretch + 1) * STRETCH_PAGES, moving.pages)};
  return next_page_aged(pages, AGE_OLD) < pages.end;
}

void dormant_resettle(size_t pages_before) {
  size_t shares_before = pages_before - dormant_count * RETURNED_SHARES;
  stretches = divide_up(moving.pages, STRETCH_PAGES);
  budget_note_tables();
  for (size_t i = 0; i < table_count; i++)
    pages_protect_unflushed(side_table_page(tables[i], 0), tables[i]->pages, ACCESS_NONE);
  tlb_shootdown();
  for (size_t i = 0; i < table_count; i++) {
    pages_release(side_table_page(tables[i], 0), tables[i]->pages, &table_frames);
    tables[i]->pages = stretches;
  }
  dormant_count = 0;
  for (size_t stretch = 0; stretch < stretches; stretch++) dormant_count += !is_in_use(stretch);
  size_t shares = moving.pages - dormant_count * RETURNED_SHARES;
  if (shares <= shares_before)
    budget_forget_pages(shares_before - shares);
  else if (!budget_take_shares(shares - shares_before, 0))
    panic("sliding has taken more memory than it freed");
  for (size_t stretch = 0; stretch < stretches; stretch++)
    if (is_in_use(stretch)) wake(stretch);
}
