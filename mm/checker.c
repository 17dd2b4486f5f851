/* The TLB checker. It notes in which epoch a translation or a page table went away, and compares that with
 * each CPU's last flush when the frame or the address is about to be reused. A flush counts only after a
 * tlb_expire that followed the edit, so that a lucky trim does not hide a missing one. */
#include "checker.h"

#ifdef BELLOWS_CHECKED
#include "epochs.h"
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <mm/tlb.h>

/* Of a frame that is mapped twice, the record follows the later mapping. Only the frame's holder
 * writes it. */
static struct record {
  uint64_t page : 36;       /* where it is mapped; 0 for nowhere */
  uint64_t generation : 28; /* of that page's slot, when it was mapped */
  uint64_t revoked;         /* the epoch from which no flushed CPU reaches it; 0 while it is accessible */
} * records;
static size_t record_count;

enum { GENERATION_MASK = (1 << 28) - 1 };
#define PAGE_MASK ((UINT64_C(1) << 36) - 1)

static struct {
  _Atomic uint64_t generation; /* how often it has been detached */
  _Atomic uint64_t detached;   /* the epoch that covers the last time */
} slots[SLOT_COUNT];

/* The epoch that covers the last edit of a whole slot. */
static _Atomic uint64_t slots_edited;

size_t checker_bytes(size_t frame_limit) { return frame_limit * sizeof *records; }

void checker_start(void *storage, size_t frame_limit) {
  records = storage;
  record_count = frame_limit;
  for (size_t i = 0; i < frame_limit; i++) records[i] = (struct record){0};
}

static struct record *record_of(frame_t frame) {
  if (frame.number == 0 || frame.number >= record_count)
    panic("TLB checker: there is no frame %#x", frame.number);
  return &records[frame.number];
}

static uint64_t generation_of(page_t page) {
  return atomic_load_explicit(&slots[slot_of(page)].generation, memory_order_relaxed);
}

/* How often the slot of a mapped frame has been detached since it was mapped. */
static uint64_t detaches_since(const struct record *record) {
  return (generation_of((page_t){record->page}) - record->generation) & GENERATION_MASK;
}

static bool describes(const struct record *record, page_t page) {
  return record->page == page.number && detaches_since(record) == 0;
}

static bool this_cpu_is_behind(uint64_t epoch) { return tlb_cpus_behind(epoch) >> cpu_index() & 1; }

static void require_all_flushed(uint64_t epoch, const char *step, frame_t frame) {
  uint64_t behind = tlb_cpus_behind(epoch);
  if (behind)
    panic("TLB checker: %s while CPU %d may still cache it (frame %#x)", step, __builtin_ctzll(behind),
          frame.number);
}

void checker_pages_mapping(page_t first, const entry_t *entries, const frame_t *frames, size_t count) {
  for (size_t i = 0; i < count; i++) {
    page_t page = page_after(first, i);
    if (entry_load(&entries[i]))
      panic("TLB checker: page %#lx mapped again before its release", page_address(page));
    *record_of(frames[i]) =
        (struct record){.page = page.number & PAGE_MASK, .generation = generation_of(page) & GENERATION_MASK};
  }
}

void checker_pages_protected(page_t first, size_t count, enum access access) {
  uint64_t epoch = tlb_next_epoch();
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t part = pages_under_entry(page, count - done, LEVEL_DIRECTORY);
    const entry_t *entries = find_entry(page, LEVEL_LEAF, WALK_READ);
    for (size_t i = 0; entries && i < part; i++) {
      uint64_t value = entry_load(&entries[i]);
      if (value == 0) continue;
      struct record *record = record_of(entry_frame(value));
      if (!describes(record, page_after(page, i))) continue;
      if (access != ACCESS_NONE)
        record->revoked = 0;
      else if (record->revoked == 0)
        record->revoked = epoch;
    }
    done += part;
  }
}

void checker_page_releasing(page_t page, frame_t frame) {
  if (page_access(page) != ACCESS_NONE)
    panic("TLB checker: page %#lx released while it is accessible", page_address(page));
  struct record *record = record_of(frame);
  if (!describes(record, page)) return;
  require_all_flushed(record->revoked, "page released", frame);
  *record = (struct record){0};
}

void checker_table_unlinked(frame_t table) { record_of(table)->revoked = tlb_next_epoch(); }

void checker_slot_restricted(void) {
  atomic_store_explicit(&slots_edited, tlb_next_epoch(), memory_order_relaxed);
}

void checker_slot_detached(struct detached tables) {
  uint64_t epoch = tlb_next_epoch();
  record_of(tables.root)->revoked = epoch;
  atomic_store_explicit(&slots[tables.slot].detached, epoch, memory_order_relaxed);
  atomic_fetch_add_explicit(&slots[tables.slot].generation, 1, memory_order_relaxed);
  atomic_store_explicit(&slots_edited, epoch, memory_order_relaxed);
}

void checker_tables_freeing(struct detached tables) {
  require_all_flushed(record_of(tables.root)->revoked, "page table freed", tables.root);
}

/* An idle CPU may keep the translations of a detached slot, because it passes tlb_check_current before it
 * runs a mutator. So for such a frame only the CPU that gives it back must have flushed. */
static void check_mapped_frame_given(const struct record *record, frame_t frame) {
  page_t page = {record->page};
  uint64_t detaches = detaches_since(record);
  if (detaches == 0 && record->revoked == 0)
    panic("TLB checker: frame %#x given back while it is mapped at %#lx", frame.number, page_address(page));
  if (detaches == 1 &&
      this_cpu_is_behind(atomic_load_explicit(&slots[slot_of(page)].detached, memory_order_relaxed)))
    panic("TLB checker: frame %#x given back by CPU %u, which has not flushed since slot %zu was detached",
          frame.number, cpu_index(), slot_of(page));
}

void checker_frames_given(const frame_t *frames, size_t count) {
  for (size_t i = 0; i < count; i++) {
    struct record *record = record_of(frames[i]);
    if (record->page) check_mapped_frame_given(record, frames[i]);
    if (record->revoked) require_all_flushed(record->revoked, "frame given back", frames[i]);
    *record = (struct record){0};
  }
}

void tlb_check_current(void) {
  if (this_cpu_is_behind(atomic_load_explicit(&slots_edited, memory_order_relaxed)))
    panic("TLB checker: CPU %u has not flushed since a slot was write-protected or detached", cpu_index());
}

#endif
