/* Emptying entries, and freeing the page tables that this leaves empty. */
#include "checker.h"
#include "mmu.h"
#include "tables.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <mm/tlb.h>

/* Keeps one CPU from freeing a table that another is still emptying in pages_unmap, or freeing too. */
static struct spinlock prune_lock;

/* A table that the caller owns whole is emptied as it is, without pushing its parent's restriction down. */
static entry_t *entries_to_release(page_t first, size_t count) {
  if (count < TABLE_ENTRIES) return find_entry(first, LEVEL_LEAF, WALK_EDIT);
  entry_t *parent = find_entry(first, LEVEL_DIRECTORY, WALK_EDIT);
  return parent ? descend(parent, first, WALK_READ) : NULL;
}

size_t pages_release(page_t first, size_t count, struct frame_account *account) {
  struct frame_batch batch;
  batch_start(&batch, account);
  size_t released = 0;
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t part = pages_under_entry(page, count - done, LEVEL_DIRECTORY);
    entry_t *entries = entries_to_release(page, part);
    done += part;
    if (!entries) continue;
    chaos_point();
    for (size_t i = 0; i < part; i++) {
      uint64_t value = entry_load(&entries[i]);
      if (value == 0) continue;
      checker_page_releasing(page_after(page, i), entry_frame(value));
      entry_store(&entries[i], 0);
      released++;
      if (batch_add(&batch, entry_frame(value))) batch_give(&batch);
    }
  }
  mmu_pages_released(first, count);
  batch_give(&batch);
  return released;
}

static bool table_is_empty(const entry_t *table) {
  enum { STEP = 16 };
  for (size_t i = 0; i < TABLE_ENTRIES; i += STEP) {
    uint64_t any = 0;
#pragma GCC unroll 16
    for (size_t j = 0; j < STEP; j++) any |= entry_load(&table[i + j]);
    if (any) return false;
  }
  return true;
}

static void free_unlinked(struct frame_batch *tables) {
  if (tables->count == 0) return;
  chaos_point();
  tlb_shootdown();
  batch_give(tables);
}

/* Unlinks the empty tables that hang from the entries of one level, over a range within one slot. */
static void prune_level(page_t first, size_t count, enum level level, struct frame_batch *unlinked) {
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    done += pages_under_entry(page, count - done, level);
    entry_t *entry = find_entry(page, level, WALK_EDIT);
    uint64_t value = entry ? entry_load(entry) : 0;
    if (value == 0 || !table_is_empty(entry_table(value))) continue;
    entry_store(entry, 0);
    checker_table_unlinked(entry_frame(value));
    if (batch_add(unlinked, entry_frame(value))) free_unlinked(unlinked);
  }
}

static void prune_locked(page_t first, size_t count) {
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t part = pages_under_entry(page, count - done, LEVEL_ROOT);
    struct frame_batch unlinked;
    batch_start(&unlinked, slot_account(slot_of(page)));
    for (enum level level = LEVEL_DIRECTORY; level <= LEVEL_ROOT; level++)
      prune_level(page, part, level, &unlinked);
    free_unlinked(&unlinked);
    done += part;
  }
}

void pages_prune(page_t first, size_t count) {
  spin_lock(&prune_lock);
  prune_locked(first, count);
  spin_unlock(&prune_lock);
}

size_t pages_unmap(page_t first, size_t count, struct frame_account *account) {
  spin_lock(&prune_lock);
  pages_protect_unflushed(first, count, ACCESS_NONE);
  tlb_shootdown();
  size_t released = pages_release(first, count, account);
  prune_locked(first, count);
  spin_unlock(&prune_lock);
  return released;
}
