/* Mapping pages and changing their access. */
#include "checker.h"
#include "epochs.h"
#include "frame_pool.h"
#include "mmu.h"
#include "tables.h"
#include <kernel/panic.h>

/* Above this many pages, one full flush is cheaper than a flush of each. */
enum { MOST_SINGLE_FLUSHES = 32 };

static bool add_tables(page_t first, size_t count) {
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    if (!find_entry(page, LEVEL_LEAF, WALK_CREATE)) return false;
    done += pages_under_entry(page, count - done, LEVEL_DIRECTORY);
  }
  return true;
}

static inline bool map(page_t first, const frame_t *frames, size_t count, enum access access) {
  uint64_t tags = access == ACCESS_WRITE ? slot_writable_tags[slot_of(first)] : 0;
  uint64_t bits = access == ACCESS_WRITE ? ENTRY_OF_DATA | tags : ENTRY_OF_DATA & ~ENTRY_WRITABLE;
  /* With every table made first, a failure has no entry to take back. */
  if (pages_under_entry(first, count, LEVEL_DIRECTORY) < count && !add_tables(first, count)) return false;
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t part = pages_under_entry(page, count - done, LEVEL_DIRECTORY);
    entry_t *entries = find_leaf_tagging(page, WALK_CREATE, tags);
    if (!entries) return false;
    checker_pages_mapping(page, entries, frames + done, part);
    chaos_point();
    for (size_t i = 0; i < part; i++) entry_store(&entries[i], entry_for(frames[done + i], bits));
    done += part;
  }
  mmu_pages_mapped(first, frames, count, access);
  return true;
}

bool pages_map(page_t first, const frame_t *frames, size_t count) {
  return map(first, frames, count, ACCESS_WRITE);
}

bool pages_map_read_only(page_t first, const frame_t *frames, size_t count) {
  return map(first, frames, count, ACCESS_READ);
}

bool pages_populate(page_t first, size_t count, struct frame_account *account) {
  if (!account->prepaid && !frames_reserve(count)) return false;
  if (!add_tables(first, count)) {
    if (!account->prepaid) frames_unreserve(count);
    return false;
  }
  for (size_t done = 0; done < count; done += BATCH_FRAMES) {
    frame_t frames[BATCH_FRAMES];
    size_t part = count - done < BATCH_FRAMES ? count - done : BATCH_FRAMES;
    frames_take_reserved(account, frames, part);
    if (!pages_map(page_after(first, done), frames, part))
      panic("page tables were freed during pages_populate");
  }
  return true;
}

/* Another CPU may be tagging the same pages. */
static inline void open_entries(page_t first, size_t count) {
  uint64_t tags = slot_writable_tags[slot_of(first)];
  entry_t *entries = find_leaf_tagging(first, WALK_EDIT, tags);
  chaos_point();
  for (size_t i = 0; entries && i < count; i++)
    if (entry_load(&entries[i])) entries[i] |= ENTRY_OPEN | tags;
}

static inline void restrict_entries(entry_t *entries, size_t count, enum access access) {
  uint64_t bits = access == ACCESS_READ ? ENTRY_PRESENT : 0;
  for (size_t i = 0; i < count; i++) {
    uint64_t value = entry_load(&entries[i]);
    if (value) entry_store(&entries[i], (value & ~ENTRY_OPEN) | bits);
  }
}

/* Takes all access from a whole leaf table through its parent; the next edit below pushes that down. */
static void close_leaf_table(page_t first) {
  entry_t *parent = find_entry(first, LEVEL_DIRECTORY, WALK_EDIT);
  /* Release pairs with the lock in entry_push_down. */
  if (parent) atomic_fetch_and_explicit(parent, ~ENTRY_PRESENT, memory_order_release);
}

void pages_protect_unflushed(page_t first, size_t count, enum access access) {
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t part = pages_under_entry(page, count - done, LEVEL_DIRECTORY);
    if (part == TABLE_ENTRIES && access == ACCESS_NONE) {
      close_leaf_table(page);
    } else if (access == ACCESS_WRITE) {
      open_entries(page, part);
    } else {
      entry_t *entries = find_entry(page, LEVEL_LEAF, WALK_EDIT);
      chaos_point();
      if (entries) restrict_entries(entries, part, access);
    }
    done += part;
  }
  checker_pages_protected(first, count, access);
  mmu_pages_protected(first, count, access);
}

void pages_protect(page_t first, size_t count, enum access access) {
  /* What a write trap asks for. Granting access needs no flush: the fault dropped the old translation. */
  if (count == 1 && access == ACCESS_WRITE) {
    open_entries(first, 1);
    checker_pages_protected(first, 1, ACCESS_WRITE);
    mmu_pages_protected(first, 1, ACCESS_WRITE);
    return;
  }

  pages_protect_unflushed(first, count, access);
  if (access == ACCESS_WRITE) return;
  if (count > MOST_SINGLE_FLUSHES)
    tlb_flush();
  else
    for (size_t i = 0; i < count; i++) mmu_flush_page(page_after(first, i));
}

frame_t page_frame(page_t page) {
  const entry_t *entry = find_entry(page, LEVEL_LEAF, WALK_READ);
  return entry_frame(entry ? entry_load(entry) : 0);
}
