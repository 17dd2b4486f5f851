#include "areas.h"
#include <kernel/panic.h>
#include <stdlib.h>

enum { BUCKETS = 4096 };

struct areas areas;

static struct piece *buckets[BUCKETS];
static struct area *removed;

static struct piece **bucket_of(uintptr_t address) { return &buckets[address / PIECE_BYTES % BUCKETS]; }

static void join(struct piece **head, struct piece *piece, enum piece_list list) {
  piece->next[list] = *head;
  if (*head) (*head)->link[list] = &piece->next[list];
  piece->link[list] = head;
  *head = piece;
}

static void leave(struct piece *piece, enum piece_list list) {
  if (!piece->link[list]) return;
  *piece->link[list] = piece->next[list];
  if (piece->next[list]) piece->next[list]->link[list] = piece->link[list];
  piece->link[list] = NULL;
}

void piece_note_written(struct piece *piece, uint64_t pages) {
  if (!pages || piece->area->removed) return;
  if (!piece->written) join(&areas.written, piece, IN_WRITTEN);
  piece->written |= pages;
}

uint64_t piece_take_written(struct piece *piece) {
  uint64_t pages = piece->written;
  piece->written = 0;
  leave(piece, IN_WRITTEN);
  return pages;
}

void piece_stamp(struct piece *piece, struct digest *digest) {
  piece->stamp = digest->stamp = areas.captures;
  leave(piece, IN_ALL);
  join(&areas.all, piece, IN_ALL);
}

void areas_note_written(uintptr_t page) {
  uint64_t bit = UINT64_C(1) << page / PAGE_SIZE % PIECE_PAGES;
  for (struct piece *piece = *bucket_of(page); piece; piece = piece->next[IN_BUCKET])
    if (page - piece->base < PIECE_BYTES) piece_note_written(piece, piece->pages & ~piece->cleaning & bit);
}

void areas_each_piece(void (*visit)(struct piece *piece, void *context), void *context) {
  for (size_t i = 0; i < BUCKETS; i++)
    for (struct piece *piece = buckets[i]; piece; piece = piece->next[IN_BUCKET]) visit(piece, context);
}

/* ---- Stacks ---- */

void area_resume(struct area *stack) {
  uint32_t captures = atomic_load_explicit(&areas.captures, memory_order_relaxed);
  /* Each release pairs with area_captured_floor, which reads the three in the opposite order. */
  if (stack->floor_stamp != captures) {
    atomic_store_explicit(&stack->captured_floor, stack->floor, memory_order_release);
    atomic_store_explicit(&stack->floor_stamp, captures, memory_order_release);
  }
  atomic_store_explicit(&stack->floor, 0, memory_order_release);
}

static uintptr_t within(const struct area *area, uintptr_t floor) {
  return area->is_whole ? area->start : max_size(floor, area->start);
}

uintptr_t area_floor(const struct area *area) { return within(area, area->floor); }

uintptr_t area_captured_floor(const struct area *area) {
  uintptr_t floor = area->floor;
  return within(area, area->floor_stamp == areas.captures ? area->captured_floor : floor);
}

/* ---- Adding and removing ---- */

static uint64_t pages_from(uintptr_t base, uintptr_t address) {
  size_t index = address > base ? (address - base) / PAGE_SIZE : 0;
  return index < PIECE_PAGES ? UINT64_MAX << index : 0;
}

static uint64_t pages_between(uintptr_t base, uintptr_t start, uintptr_t end) {
  return pages_from(base, start) & ~pages_from(base, end + PAGE_SIZE - 1);
}

static struct area *new_area(const void *first, const void *last) {
  uintptr_t start = divide_up((uintptr_t)first, WORD_BYTES) * WORD_BYTES,
            end = (uintptr_t)last / WORD_BYTES * WORD_BYTES;
  size_t count = start < end ? divide_up(end, PIECE_BYTES) - start / PIECE_BYTES : 0;
  struct area *area = calloc(1, sizeof *area + count * sizeof *area->pieces);
  if (!area) return NULL;
  area->start = start;
  area->end = end;
  area->piece_count = count;
  for (size_t i = 0; i < count; i++) {
    struct piece *piece = &area->pieces[i];
    piece->area = area;
    piece->base = (start / PIECE_BYTES + i) * PIECE_BYTES;
    piece->pages = pages_between(piece->base, start, end);
  }
  return area;
}

/* Releases the lock. The collector never calls free, which may be the program's. */
static void unlock_and_free_removed(void) {
  struct area *unused = areas.users ? NULL : removed;
  if (unused) removed = NULL;
  for (struct area *area = unused; area; area = area->next_removed) {
    for (struct piece *piece = area->pieces; piece < area->pieces + area->piece_count; piece++) {
      if (!piece->link[IN_ALL]) continue;
      leave(piece, IN_ALL);
      for (size_t i = 0; i < PIECE_PAGES; i++) digest_free(&piece->digests[i]);
    }
  }
  spin_unlock(&areas.lock);
  for (struct area *next; unused; unused = next) {
    next = unused->next_removed;
    free(unused);
  }
}

static void add(struct area *area) {
  spin_lock(&areas.lock);
  bool is_range = area->kind != AREA_STACK;
  for (struct piece *other = *bucket_of(area->start); other && is_range; other = other->next[IN_BUCKET])
    if (area->start >= other->area->start && area->start < other->area->end) other->area->is_whole = true;
  for (struct piece *piece = area->pieces; piece < area->pieces + area->piece_count; piece++) {
    join(bucket_of(piece->base), piece, IN_BUCKET);
    piece_note_written(piece, piece->pages);
  }
  unlock_and_free_removed();
}

static void retire(struct area *area) {
  for (struct piece *piece = area->pieces; piece < area->pieces + area->piece_count; piece++) {
    leave(piece, IN_BUCKET);
    piece_take_written(piece);
  }
  area->removed = true;
  area->removed_stamp = areas.captures;
  area->next_removed = removed;
  removed = area;
}

struct area *area_add_stack(struct stack_extent extent) {
  struct area *area = new_area(extent.start, extent.end);
  if (!area) return NULL;
  area->is_whole = stacks_may_nest();
  area_park(area, (uintptr_t)extent.pointer);
  add(area);
  return area;
}

void area_remove(struct area *area) {
  spin_lock(&areas.lock);
  retire(area);
  unlock_and_free_removed();
}

static bool add_range(const void *start, const void *end, enum area_kind kind) {
  uintptr_t first = (uintptr_t)start, last = (uintptr_t)end - 1;
  if (first >= (uintptr_t)end) return true;
  if (last >= SLOT_ADDRESS(SLOT_TABLES) || first / SLOT_SIZE != last / SLOT_SIZE ||
      last / SLOT_SIZE == SLOT_DIRECT)
    panic("a range of roots must lie in the program's own memory, and %p to %p does not", start, end);
  struct area *area = new_area(start, end);
  if (!area) return false;
  area->kind = kind;
  if (area->piece_count)
    add(area);
  else
    free(area);
  return true;
}

static struct area *range_within(const struct piece *piece, uintptr_t start, uintptr_t end,
                                 enum area_kind kind) {
  for (; piece; piece = piece->next[IN_BUCKET])
    if (piece->area->kind == kind && piece->area->start >= start && piece->area->end <= end)
      return piece->area;
  return NULL;
}

static void remove_ranges(const void *start, const void *end, enum area_kind kind) {
  uintptr_t first = (uintptr_t)start, last = (uintptr_t)end;
  size_t count = first < last ? min_size((last - 1) / PIECE_BYTES - first / PIECE_BYTES + 1, BUCKETS) : 0;
  spin_lock(&areas.lock);
  for (size_t i = 0; i < count; i++)
    for (struct area *area; (area = range_within(*bucket_of(first + i * PIECE_BYTES), first, last, kind));)
      retire(area);
  unlock_and_free_removed();
}

bool ambiguous_add_range(const void *start, const void *end) { return add_range(start, end, AREA_RANGE); }
void ambiguous_remove_ranges(const void *start, const void *end) { remove_ranges(start, end, AREA_RANGE); }

bool areas_add_kernel_range(const void *start, const void *end) {
  return add_range(start, end, AREA_KERNEL_RANGE);
}

void areas_remove_kernel_ranges(const void *start, const void *end) {
  remove_ranges(start, end, AREA_KERNEL_RANGE);
}

/* ---- Exclusions ---- */

static struct exclusion {
  uintptr_t start, end;
  struct exclusion *next;
} * exclusions;

static void note_excluded(struct piece *piece, void *context) {
  const struct exclusion *exclusion = context;
  piece_note_written(piece, piece->pages & pages_between(piece->base, exclusion->start, exclusion->end));
}

bool ambiguous_exclude_range(const void *start, const void *end) {
  struct exclusion *exclusion = malloc(sizeof *exclusion);
  if (!exclusion) return false;
  spin_lock(&areas.lock);
  *exclusion = (struct exclusion){(uintptr_t)start, (uintptr_t)end, exclusions};
  exclusions = exclusion;
  areas_each_piece(note_excluded, exclusion);
  spin_unlock(&areas.lock);
  return true;
}

void areas_drop_excluded(struct digest *read, uintptr_t page) {
  for (const struct exclusion *exclusion = exclusions; exclusion && read->end; exclusion = exclusion->next) {
    if (exclusion->start >= page + PAGE_SIZE || exclusion->end <= page) continue;
    uint16_t kept = 0;
    for (size_t i = 0; i < read->end; i++) {
      uintptr_t address = page + (read->words[i] >> ADDRESS_BITS) * WORD_BYTES;
      if (address < exclusion->start || address >= exclusion->end) read->words[kept++] = read->words[i];
    }
    read->end = kept;
  }
}
