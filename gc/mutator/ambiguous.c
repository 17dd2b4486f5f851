/* Keeping the digests up to date, and handing out their words. After a capture the digests are the snapshot:
 * nothing changes one until all have been scanned. */
#include "ambiguous.h"
#include "areas.h"
#include "gc/events/events.h"
#include "gc/heap/bits.h"
#include "gc/heap/space.h"
#include "gc/heap/span.h"
#include "mutator.h"
#include "work.h"
#include <kernel/panic.h>
#include <mm/tlb.h>
#include <mm/watch.h>

/* So few written pages are left to the pause. They are the same each time, and would only trap again. */
enum { FEW_PAGES = 4, FEW_PAGES_PER_CPU = 3 };
enum { MOST_ROUNDS = 24, CREDIT_TO_GO_ON = 32, PIECES_PER_TURN = 64 };

GC_COUNTER(root_pages_cleaned);
GC_COUNTER(root_pages_read_in_pauses);

/* A walk over the digests whose stamp is no less than `since`. Under areas.lock. */
static struct walk {
  struct piece *_Atomic piece;
  size_t page;
  uint32_t since;
} walk;

static uint32_t recent_stamp; /* of the digests made since the last cycle's capture */
static bool has_prescanned;

/* In each round of cleaning, the program may write half as many pages as the round has read. */
static _Atomic ptrdiff_t write_credit;
static atomic_bool cleaning;

static size_t few_pages(void) { return FEW_PAGES + FEW_PAGES_PER_CPU * (size_t)cpu_count(); }
static uintptr_t address_in(const struct piece *piece, size_t page) { return piece->base + page * PAGE_SIZE; }
static size_t place_in(uintptr_t page, uintptr_t address) {
  return address > page ? min_size((address - page) / WORD_BYTES, PAGE_WORDS) : 0;
}

bool ambiguous_is_outpaced(bool waiting) {
  return cleaning && write_credit < (waiting ? CREDIT_TO_GO_ON : 0);
}

static void on_write(void) {
  if (cleaning && atomic_fetch_sub(&write_credit, 2) < 2) this_cpu()->poll = true;
}

void ambiguous_start(void) {
  if (!roots_are_scanned()) return;
  digests_start(max_size(space_max_pages(), spans_max_extent()) * PAGE_SIZE);
  watch_start(on_write);
  if (!area_add_stack((struct stack_extent){image_program_data, NULL, image_program_data_end}) ||
      !area_add_stack((struct stack_extent){image_program_bss, NULL, image_program_bss_end}))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left to keep track of the static data");
}

/* ---- Written pages, under the lock ---- */

static void note_written(page_t page) { areas_note_written(page_address(page)); }

static void look_for_written(struct piece *piece, void *unused) {
  (void)unused;
  for (uint64_t pages = piece->pages & ~piece->written; pages; pages &= pages - 1)
    if (!watch_look(page_of(address_in(piece, lowest_bit(pages)))).clean)
      piece_note_written(piece, pages & -pages);
}

static void find_written(void) {
  if (watch_report(note_written)) return;
  tlb_shootdown();
  areas_each_piece(look_for_written, NULL);
}

static size_t count_written(void) {
  size_t count = 0;
  for (const struct piece *piece = areas.written; piece; piece = piece->next[IN_WRITTEN])
    count += (size_t)__builtin_popcountll(piece->written);
  return count;
}

/* What lies below a stack's floor must be written, and so noticed, before it can be in use again. */
static struct digest read_page(const struct piece *piece, size_t index) {
  uintptr_t page = address_in(piece, index);
  size_t first = place_in(page, area_floor(piece->area)), end = place_in(page, piece->area->end);
  frame_t frame = first < end ? watch_look(page_of(page)).frame : (frame_t){0};
  if (!frame.number) return (struct digest){0};
  struct digest read = digest_read(frame_memory(frame), first, end);
  areas_drop_excluded(&read, page);
  return read;
}

static bool keep(struct piece *piece, size_t page, struct digest read) {
  if (!digest_keep(&piece->digests[page], read)) return false;
  if (read.end) piece_stamp(piece, &piece->digests[page]);
  return true;
}

/* ---- Cleaning ---- */

static void rest(void) {
  spin_unlock(&areas.lock);
  work_checkpoint();
  spin_lock(&areas.lock);
}

static struct piece *protect_written(void) {
  struct piece *first = NULL;
  for (struct piece *piece; (piece = areas.written); rest()) {
    if (!piece->cleaning) {
      piece->next_cleaning = first;
      first = piece;
    }
    uint64_t pages = piece_take_written(piece);
    piece->cleaning |= pages;
    /* Another area may share the page, and that it was not clean may be the only sign of a write. */
    for (; pages; pages &= pages - 1)
      if (!watch_clean(page_of(address_in(piece, lowest_bit(pages)))))
        areas_note_written(address_in(piece, lowest_bit(pages)));
  }
  return first;
}

/* False if there was no memory for the digest. */
static bool clean_page(struct piece *piece, size_t page, ambiguous_visitor *visit, void *context) {
  bool clean = watch_look(page_of(address_in(piece, page))).clean;
  bool kept = clean && keep(piece, page, read_page(piece, page));
  if (!kept) piece_note_written(piece, UINT64_C(1) << page);
  if (kept && visit) digest_visit(piece->digests[page], visit, context);
  counter_add(&root_pages_cleaned, kept);
  return kept || !clean;
}

static bool clean_once(ambiguous_visitor *visit, void *context) {
  bool had_memory = true;
  write_credit = (ptrdiff_t)few_pages();
  cleaning = true;
  struct piece *piece = protect_written();
  tlb_shootdown();
  for (; piece; piece = piece->next_cleaning) {
    for (; piece->cleaning && !piece->area->removed; piece->cleaning &= piece->cleaning - 1) {
      had_memory &= clean_page(piece, lowest_bit(piece->cleaning), visit, context);
      write_credit++;
      rest();
    }
  }
  return had_memory;
}

/* The pause will read the same pages, and is much shorter if their tables are in this CPU's caches and most
 * of their words have had a visit. */
static void read_ahead(ambiguous_visitor *visit, void *context) {
  for (const struct piece *piece = areas.written; piece; piece = piece->next[IN_WRITTEN]) {
    for (uint64_t pages = piece->written; pages; pages &= pages - 1) {
      struct digest read = read_page(piece, lowest_bit(pages));
      if (visit) digest_visit(read, visit, context);
    }
  }
}

/* Each round leaves about half as many written pages as the last, or fewer. The program is held back between
 * rounds too: once the log of writes has overflowed, it could write as many again while they are looked for.
 */
static void clean(ambiguous_visitor *visit, void *context) {
  size_t before = SIZE_MAX;
  for (unsigned round = 0; round < MOST_ROUNDS; round++) {
    find_written();
    size_t count = count_written();
    if (count <= few_pages() || (count >= before && count <= 4 * few_pages())) {
      read_ahead(visit, context);
      break;
    }
    if (!clean_once(visit, context)) break;
    before = count;
  }
  cleaning = false;
}

static void begin_use(void) {
  spin_lock(&areas.lock);
  areas.users++;
}

static void end_use(void) {
  areas.users--;
  spin_unlock(&areas.lock);
}

void ambiguous_prepare(void) {
  if (!roots_are_scanned()) return;
  INVARIANT(snapshot_is_scanned_once, !walk.piece);
  begin_use();
  clean(NULL, NULL);
  end_use();
}

/* ---- Walking the digests ---- */

/* Stamps wrap round, so all are due since the one after the present. */
static bool is_due(uint32_t stamp) { return stamp - walk.since <= areas.captures - walk.since; }

/* A walk that has a piece is a user of the areas. */
static void walk_to(struct piece *piece) {
  if (piece && !is_due(piece->stamp)) piece = NULL;
  areas.users += (unsigned)(piece != NULL) - (unsigned)(walk.piece != NULL);
  walk.piece = piece;
  walk.page = 0;
}

/* The next digest, less what lies below the floor; an empty one after some pieces without any. */
static struct digest walk_on(bool captured) {
  for (unsigned turn = 0; walk.piece && turn < PIECES_PER_TURN; turn++, walk_to(walk.piece->next[IN_ALL])) {
    struct piece *piece = walk.piece;
    const struct area *area = piece->area;
    if (area->removed && !(captured && area->removed_stamp == areas.captures)) continue;
    uintptr_t floor = captured ? area_captured_floor(area) : area_floor(area);
    while (walk.page < PIECE_PAGES) {
      size_t page = walk.page++;
      struct digest *digest = &piece->digests[page];
      if (!digest->words || !is_due(digest->stamp) || (!captured && piece->written >> page & 1)) continue;
      digest_trim(digest, place_in(address_in(piece, page), floor));
      if (digest->first < digest->end) return *digest;
    }
  }
  return (struct digest){0};
}

/* ---- The snapshot ---- */

static void read_written(bool keeping, ambiguous_visitor *visit, void *context) {
  size_t count = 0;
  find_written();
  for (struct piece *piece = areas.written; piece; piece = piece->next[IN_WRITTEN]) {
    uintptr_t floor = area_floor(piece->area);
    for (uint64_t pages = piece->written; pages; pages &= pages - 1) {
      size_t page = lowest_bit(pages);
      if (address_in(piece, page + 1) <= floor) continue; /* its old digest is trimmed by the same floor */
      struct digest read = read_page(piece, page);
      if (!keeping || !keep(piece, page, read)) digest_visit(read, visit, context);
      count++;
    }
  }
  counter_add(&root_pages_read_in_pauses, count);
}

static void capture(bool recent_only, ambiguous_visitor *overflow, void *context) {
  spin_lock(&areas.lock);
  read_written(true, overflow, context);
  areas.captures++;
  walk.since = recent_only ? recent_stamp : areas.captures + 1;
  walk_to(areas.all);
  spin_unlock(&areas.lock);
}

void ambiguous_capture(bool recent_only, ambiguous_visitor *overflow, void *context) {
  if (!roots_are_scanned()) return;
  capture(recent_only, overflow, context);
  recent_stamp = areas.captures;
}

void ambiguous_capture_aside(ambiguous_visitor *overflow, void *context) {
  if (roots_are_scanned()) capture(false, overflow, context);
}

bool ambiguous_are_scanned(void) { return !walk.piece; }

bool ambiguous_scan_some(ambiguous_visitor *visit, void *context) {
  if (!walk.piece) return false;
  begin_use();
  struct digest digest = walk_on(true);
  spin_unlock(&areas.lock);
  digest_visit(digest, visit, context);
  areas.users--;
  return true;
}

/* ---- The flip ---- */

void ambiguous_prescan_begin(void) { has_prescanned = false; }

void ambiguous_prescan(ambiguous_visitor *visit, void *context) {
  if (!roots_are_scanned()) return;
  begin_use();
  if (!has_prescanned) {
    INVARIANT(snapshot_is_scanned_once, !walk.piece);
    find_written();
    for (walk_to(areas.all); walk.piece; rest()) digest_visit(walk_on(false), visit, context);
    has_prescanned = true;
  }
  clean(visit, context);
  end_use();
}

void ambiguous_rescan(ambiguous_visitor *visit, void *context) {
  if (!roots_are_scanned()) return;
  spin_lock(&areas.lock);
  read_written(false, visit, context);
  spin_unlock(&areas.lock);
}

struct visitor {
  ambiguous_visitor *visit;
  void *context;
};

static void read_piece(struct piece *piece, void *context) {
  const struct visitor *visitor = context;
  for (uint64_t pages = piece->pages; pages; pages &= pages - 1)
    digest_visit(read_page(piece, lowest_bit(pages)), visitor->visit, visitor->context);
}

void ambiguous_each_word(ambiguous_visitor *visit, void *context) {
  if (!roots_are_scanned()) return;
  spin_lock(&areas.lock);
  areas_each_piece(read_piece, &(struct visitor){visit, context});
  spin_unlock(&areas.lock);
}
