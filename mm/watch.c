/* Only leaf entries are edited, by compare-and-swap, so nobody ever waits for a push-down. */
#include "mmu.h"
#include "tables.h"
#include <kernel/cpu.h>
#include <mm/watch.h>

enum { LOG_PAGES = 254 };

/* A ring. Its CPU adds to it with interrupts off, and watch_report takes from it. */
static struct log {
  _Alignas(CACHE_LINE) _Atomic uint64_t added, taken;
  page_t pages[LOG_PAGES];
} logs[MAX_CPUS];

static atomic_bool overflowed;
static void (*trap_observer)(void);

static void log_page(page_t page) {
  struct log *log = &logs[cpu_index()];
  uint64_t added = log->added;
  if (added - log->taken == LOG_PAGES) {
    overflowed = true;
    return;
  }
  log->pages[added % LOG_PAGES] = page;
  log->added = added + 1; /* pairs with watch_report */
}

bool watch_report(void (*written)(page_t page)) {
  for (struct log *log = logs; log < logs + cpu_count(); log++)
    for (uint64_t taken = log->taken; taken != log->added; log->taken = ++taken)
      written(log->pages[taken % LOG_PAGES]);
  return !overflowed || !atomic_exchange(&overflowed, false);
}

/* Interrupts must be off: that puts off the shootdown which comes before a page table is freed. */
static entry_t *leaf_of(page_t page) { return find_entry(page, LEVEL_LEAF, WALK_READ); }

/* The log comes first, since another CPU may write the page and stop for a pause as soon as it is writable. A
 * collector that takes the entry before then still finds the page written, after its shootdown. */
static bool give_back_write_bit(uintptr_t address) {
  if (address >= SLOT_ADDRESS(SLOT_TABLES) || address / SLOT_SIZE == SLOT_DIRECT) return false;
  entry_t *entry = leaf_of(page_of(address));
  uint64_t value = entry ? entry_load(entry) : 0;
  /* Another CPU's trap came first. By a later look the page could be clean again. */
  if ((value & ENTRY_OPEN) == ENTRY_OPEN) return true;
  if (!(value & ENTRY_LENT) || !(value & ENTRY_PRESENT)) return false;
  log_page(page_of(address));
  /* If this fails, the write is tried again. */
  atomic_compare_exchange_strong(entry, &value, (value & ~(ENTRY_LENT | ENTRY_CLEAN)) | ENTRY_WRITABLE);
  trap_observer();
  return true;
}

void watch_start(void (*observer)(void)) {
  trap_observer = observer;
  mmu_set_first_write_hook(give_back_write_bit);
}

bool watch_clean(page_t page) {
  bool were_on = mmu_hold_shootdowns();
  entry_t *entry = leaf_of(page);
  uint64_t value = entry ? entry_load(entry) : 0;
  while (value && !(value & ENTRY_CLEAN)) {
    uint64_t clean = (value & ~ENTRY_WRITABLE) | ENTRY_CLEAN | (value & ENTRY_WRITABLE ? ENTRY_LENT : 0);
    if (atomic_compare_exchange_strong(entry, &value, clean)) break;
  }
  mmu_allow_shootdowns(were_on);
  return !value || value & ENTRY_CLEAN;
}

struct watched_page watch_look(page_t page) {
  bool were_on = mmu_hold_shootdowns();
  const entry_t *entry = leaf_of(page);
  uint64_t value = entry ? entry_load(entry) : 0;
  mmu_allow_shootdowns(were_on);
  return (struct watched_page){entry_frame(value), !value || value & ENTRY_CLEAN};
}

void watch_note_edit(page_t first, size_t count) {
  for (size_t i = 0; trap_observer && i < count; i++) {
    bool were_on = mmu_hold_shootdowns();
    entry_t *entry = leaf_of(page_after(first, i));
    if (entry && entry_load(entry)) {
      *entry &= ~(ENTRY_LENT | ENTRY_CLEAN);
      log_page(page_after(first, i));
    }
    mmu_allow_shootdowns(were_on);
  }
}
