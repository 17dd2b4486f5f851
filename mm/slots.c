/* Edits of a whole slot through its top-level entry, and the tables of a detached slot. */
#include "checker.h"
#include "mmu.h"
#include "tables.h"
#include <kernel/panic.h>

void slot_write_protect(size_t slot) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  uint64_t value = entry_load(&root_table[slot]);
  if (value == 0) return;
  entry_store(&root_table[slot], value & ~ENTRY_WRITABLE);
  checker_slot_restricted();
  mmu_slot_write_protected(slot);
}

struct detached slot_detach(size_t slot) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  struct detached tables = {entry_frame(entry_load(&root_table[slot])), slot};
  if (tables.root.number == 0) return tables;
  entry_store(&root_table[slot], 0);
  checker_slot_detached(tables);
  mmu_slot_detached(slot);
  return tables;
}

static inline const entry_t *detached_entries(struct detached tables, page_t page) {
  if (tables.root.number == 0) return NULL;
  entry_t *table = frame_memory(tables.root);
  table = descend(&table[index_at(page, LEVEL_UPPER)], page, WALK_READ);
  if (table) table = descend(&table[index_at(page, LEVEL_DIRECTORY)], page, WALK_READ);
  return table ? &table[index_at(page, LEVEL_LEAF)] : NULL;
}

void detached_frames(struct detached tables, size_t index, frame_t *frames, size_t count) {
  INVARIANT(slot_in_range, index + count <= level_pages(LEVEL_ROOT));
  for (size_t done = 0; done < count;) {
    page_t page = {index + done};
    size_t part = pages_under_entry(page, count - done, LEVEL_DIRECTORY);
    const entry_t *entries = detached_entries(tables, page);
    for (size_t i = 0; i < part; i++) frames[done + i] = entry_frame(entries ? entry_load(&entries[i]) : 0);
    done += part;
  }
}

static void free_table(struct frame_batch *batch, frame_t table) {
  if (batch_add(batch, table)) batch_give(batch);
}

/* Leaf tables are freed unread. */
void detached_free(struct detached tables) {
  if (tables.root.number == 0) return;
  checker_tables_freeing(tables);
  struct frame_batch batch;
  batch_start(&batch, slot_account(tables.slot));
  const entry_t *upper = frame_memory(tables.root);
  for (size_t i = 0; i < TABLE_ENTRIES; i++) {
    uint64_t directory = entry_load(&upper[i]);
    if (directory == 0) continue;
    for (size_t j = 0; j < TABLE_ENTRIES; j++) {
      uint64_t leaf_table = entry_load(&entry_table(directory)[j]);
      if (leaf_table) free_table(&batch, entry_frame(leaf_table));
    }
    free_table(&batch, entry_frame(directory));
  }
  free_table(&batch, tables.root);
  batch_give(&batch);
}
