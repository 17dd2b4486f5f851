/* The slow steps of a walk: adding a table, and pushing a restriction down. */
#include "tables.h"
#include <kernel/cpu.h>
#include <kernel/panic.h>

entry_t *root_table;
static struct frame_account *slot_accounts[SLOT_COUNT];

void slot_set_account(size_t slot, struct frame_account *tables) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  slot_accounts[slot] = tables;
}

struct frame_account *slot_account(size_t slot) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  return slot_accounts[slot] ? slot_accounts[slot] : &kernel_frames;
}

static entry_t *new_table(struct frame_account *account) {
  frame_t frame;
  if (!frames_take(account, &frame, 1)) return NULL;
  entry_t *table = frame_memory(frame);
#pragma GCC unroll 16
  for (size_t i = 0; i < TABLE_ENTRIES; i++) atomic_store_explicit(&table[i], 0, memory_order_relaxed);
  return table;
}

void tables_start(void) {
  root_table = new_table(&kernel_frames);
  if (!root_table) panic("too little memory to boot: no frame for the top-level page table");
}

uint64_t entry_add_table(entry_t *entry, size_t slot) {
  struct frame_account *account = slot_account(slot);
  entry_t *table = new_table(account);
  /* Another CPU may have used the last frame for this very table. */
  if (!table) return entry_push_down(entry);

  frame_t frame = frame_of_memory(table);
  uint64_t empty = 0, value = entry_for(frame, ENTRY_OF_TABLE);
  chaos_point();
  /* Release pairs with entry_load: the table is zeroed. */
  if (atomic_compare_exchange_strong_explicit(entry, &empty, value, memory_order_release,
                                              memory_order_relaxed))
    return value;
  frames_give(account, &frame, 1);
  return entry_push_down(entry);
}

static void restrict_all(entry_t *children, uint64_t bits) {
#pragma GCC unroll 16
  for (size_t i = 0; i < TABLE_ENTRIES; i++) {
    uint64_t child = atomic_load_explicit(&children[i], memory_order_relaxed);
    atomic_store_explicit(&children[i], child & ~bits, memory_order_relaxed);
  }
}

static void hide_tagged(entry_t *children) {
#pragma GCC unroll 16
  for (size_t i = 0; i < TABLE_ENTRIES; i++) {
    uint64_t child = atomic_load_explicit(&children[i], memory_order_relaxed);
    if (child & tag_bits(TAG_HIDE))
      atomic_store_explicit(&children[i], entry_hidden(child), memory_order_relaxed);
  }
}

/* Children first, parent last: at no moment does a page allow more than it did before. */
uint64_t entry_push_down(entry_t *entry) {
  uint64_t value;
  for (struct spin spin = {0};; cpu_relax(&spin)) {
    value = entry_load(entry);
    if (value == 0 || (value & ENTRY_OPEN) == ENTRY_OPEN) return value;
    chaos_point();
    /* Acquire pairs with the release that closed the entry. */
    if (!(value & ENTRY_LOCKED) &&
        atomic_compare_exchange_strong_explicit(entry, &value, value | ENTRY_LOCKED, memory_order_acquire,
                                                memory_order_relaxed))
      break;
  }

  entry_t *children = entry_table(value);
  uint64_t lacking = ~value & (value & ENTRY_HIDDEN ? ENTRY_WRITABLE : ENTRY_OPEN);
  chaos_point();
  if (lacking) restrict_all(children, lacking);
  if (value & ENTRY_HIDDEN) hide_tagged(children);
  chaos_point();
  value = (value & ~ENTRY_HIDDEN) | ENTRY_OPEN;
  entry_store(entry, value);
  return value;
}

enum access page_access(page_t page) {
  if (page.number >= SLOT_COUNT * level_pages(LEVEL_ROOT)) return ACCESS_NONE;
  const entry_t *table = root_table;
  uint64_t allowed = ENTRY_OPEN;
  for (enum level level = LEVEL_ROOT;; level--) {
    uint64_t value = entry_load(&table[index_at(page, level)]);
    allowed &= value;
    if (!(allowed & ENTRY_PRESENT)) return ACCESS_NONE;
    if (level == LEVEL_LEAF || value & ENTRY_LARGE) return entry_access(allowed);
    table = entry_table(value);
  }
}
