/* Tagged pages. Whoever edits a tag pushes restrictions down first, so push-down can use plain stores. */
#include "checker.h"
#include "mmu.h"
#include "tables.h"
#include <kernel/cpu.h>
#include <kernel/panic.h>

uint64_t slot_writable_tags[SLOT_COUNT];

void slot_tag_writable(size_t slot, unsigned tags) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  slot_writable_tags[slot] = tag_bits(tags);
}

void page_tag(page_t page, unsigned tags) {
  entry_t *entry = find_leaf_tagging(page, WALK_EDIT, tag_bits(tags));
  uint64_t value = entry ? *entry : 0;
  while (value && ~value & tag_bits(tags) &&
         !atomic_compare_exchange_weak(entry, &value, value | tag_bits(tags)))
    continue;
}

void page_untag(page_t page, unsigned tags) {
  entry_t *entry = find_entry(page, LEVEL_LEAF, WALK_EDIT);
  if (entry) *entry &= ~tag_bits(tags);
}

struct page_state page_state(page_t page) {
  const entry_t *entry = find_entry(page, LEVEL_LEAF, WALK_EDIT);
  uint64_t value = entry ? *entry : 0;
  return (struct page_state){.frame = entry_frame(value),
                             .tags = (unsigned)(value >> ENTRY_TAG_SHIFT) &
                                     (TAG_EVEN | TAG_ODD | TAG_HIDE | TAG_REVISIT),
                             .access = entry_access(value),
                             .hidden = value & ENTRY_HIDDEN};
}

/* The first entry from `index` on that has one of the bits; TABLE_ENTRIES if there is none. */
static inline size_t next_with(const entry_t *table, size_t index, uint64_t bits) {
  enum { STEP = 8 };
  for (; index < TABLE_ENTRIES; index++) {
    for (; index % STEP == 0 && index < TABLE_ENTRIES; index += STEP) {
      uint64_t any = 0;
#pragma GCC unroll 8
      for (size_t i = 0; i < STEP; i++) any |= atomic_load_explicit(&table[index + i], memory_order_relaxed);
      if (any & bits) break;
    }
    if (index == TABLE_ENTRIES || entry_load(&table[index]) & bits) break;
  }
  return index;
}

void tag_cursor_start(struct tag_cursor *cursor, size_t slot, unsigned tags) {
  cursor->end = page_of(SLOT_ADDRESS(slot + 1)).number;
  cursor->tags = tags;
  cursor->next =
      entry_load(&root_table[slot]) & tag_bits(tags) ? page_of(SLOT_ADDRESS(slot)).number : cursor->end;
}

/* Moves `page` on to a tagged page, and returns its table; or past a table without one, and returns NULL. */
static const entry_t *seek(page_t *page, uint64_t bits) {
  const entry_t *table = entry_table(entry_load(&root_table[slot_of(*page)]));
  for (enum level level = LEVEL_UPPER;; level--) {
    size_t from = index_at(*page, level), index = next_with(table, from, bits);
    if (index != from) page->number = (page->number / level_pages(level) + index - from) * level_pages(level);
    if (index == TABLE_ENTRIES) return NULL;
    if (level == LEVEL_LEAF) return table;
    table = entry_table(entry_load(&table[index]));
  }
}

size_t tag_cursor_take(struct tag_cursor *cursor, page_t *pages, size_t most) {
  uint64_t bits = tag_bits(cursor->tags);
  for (uintptr_t first = cursor->next; first < cursor->end; first = cursor->next) {
    page_t page = {first};
    const entry_t *table = seek(&page, bits);
    size_t count = 0;
    if (table) {
      size_t index = index_at(page, LEVEL_LEAF);
      uintptr_t base = page.number - index;
      for (; count < most && (index = next_with(table, index, bits)) < TABLE_ENTRIES; index++)
        pages[count++] = (page_t){base + index};
      page.number = base + index;
    }
    if (atomic_compare_exchange_strong(&cursor->next, &first, page.number) && count) return count;
  }
  return 0;
}

static void untag_below(entry_t *entry, enum level level, uint64_t bits, void (*rest)(void)) {
  if (level > LEVEL_LEAF) {
    entry_t *table = entry_table(entry_push_down(entry));
    for (size_t index = 0; (index = next_with(table, index, bits)) < TABLE_ENTRIES; index++)
      untag_below(&table[index], level - 1, bits, rest);
  }
  *entry &= ~bits;
  if (level == LEVEL_DIRECTORY) rest();
}

void slot_untag(size_t slot, enum page_tag tag, void (*rest)(void)) {
  if (entry_load(&root_table[slot]) & tag_bits(tag))
    untag_below(&root_table[slot], LEVEL_ROOT, tag_bits(tag), rest);
}

void slot_hide_tagged(size_t slot) {
  INVARIANT(slot_in_range, slot < SLOT_COUNT);
  uint64_t value = entry_load(&root_table[slot]);
  if (!(value & tag_bits(TAG_HIDE))) return;
  entry_store(&root_table[slot], entry_hidden(value));
  checker_slot_restricted();
  mmu_slot_hidden(slot);
}

frame_t page_claim_hidden(page_t page) {
  entry_t *entry = find_entry(page, LEVEL_LEAF, WALK_EDIT);
  for (struct spin spin = {0}; entry; cpu_relax(&spin)) {
    uint64_t value = entry_load(entry);
    if (!(value & ENTRY_HIDDEN)) break;
    chaos_point();
    if (!(value & ENTRY_LOCKED) && atomic_compare_exchange_strong(entry, &value, value | ENTRY_LOCKED))
      return entry_frame(value);
  }
  return (frame_t){0};
}

void page_reveal(page_t page) {
  entry_t *entry = find_entry(page, LEVEL_LEAF, WALK_READ);
  uint64_t value = (entry_load(entry) & ~(ENTRY_HIDDEN | ENTRY_LOCKED | tag_bits(TAG_HIDE))) | ENTRY_PRESENT;
  chaos_point();
  mmu_page_revealing(page, entry_access(value));
  entry_store(entry, value);
}
