/* IBM's parallel compaction (Abuaiadh, Ossia, Petrank and Silbershtein, 2004). There is no forwarding word,
 * and two passes, each shared among the CPUs:
 *
 *   1. Move    a CPU takes the next area, and moves its objects to the lowest area that has been emptied, or
 *              else down within itself. The objects that start in one block move together, and the block's
 *              entry in the offset table says where to.
 *   2. Fix Up  a new address is the block's offset, plus what the bitmap shows live before it in the block.
 *
 * Nearly all objects end at the bottom of the heap, and nearly in order. */
#include "gc/classic/stopped/stopped.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/work.h"

enum { AREAS_PER_CPU = 16, MIN_AREA_PAGES = 32 };

/* In words. An object belongs to the area that it starts in, and no live one crosses `first` or `end`. */
struct area {
  size_t first, end;
  size_t filled; /* the objects that have been moved here end at this word */
  bool open;     /* its own objects have gone or slid down, and no CPU is filling it */
};

/* Each area has its least size or ends at a hole, so the table needs less than the Compressor's first-object
 * vector and second page table, which the pages have paid for. */
static struct side_table area_table;
static struct area *areas;
static size_t area_count;

static struct spinlock lock; /* over the areas that are open; a leaf */
static _Atomic size_t moved_bytes;

static void start(void) {
  stopped_start_up();
  areas = side_table_create(&area_table, space_max_pages() * sizeof *areas, false);
}

static void cut_areas(void) {
  size_t area_pages = max_size(marked.pages / AREAS_PER_CPU / cpu_count(), MIN_AREA_PAGES);
  area_count = 0;
  for (size_t page = 0, end; (page = next_mapped_page(page)) < marked.pages; page = end) {
    end = min_size(page + area_pages, next_hole(page));
    side_table_cover(&area_table, (area_count + 1) * sizeof *areas);
    size_t first = live_floor(page);
    areas[area_count++] = (struct area){.first = first, .end = live_floor(end), .filled = first};
  }
}

/* ---- Move ---- */

/* `full` is the last target, or NULL. If the new one lies just above it, it takes over the room that is left.
 * An area may have no words, so a filled one below it can end at the same word. */
static struct area *next_target(struct area *full, struct area *source) {
  spin_lock(&lock);
  struct area *target = areas;
  while (target < source && !target->open) target++;
  target->open = false;
  spin_unlock(&lock);
  if (full && full < target && full->end == target->filled)
    target->first = target->filled = full->end = full->filled;
  return target;
}

ALWAYS_INLINE size_t live_words_before(size_t word) {
  return count_bits(marked.markbits[word / BLOCK_WORDS] & low_bits(word % BLOCK_WORDS));
}

/* Of the objects from `first` on that start before `end`, in its block. */
ALWAYS_INLINE size_t group_words(size_t first, size_t end) {
  size_t words = 0;
  for (size_t at = first, size; at < end; at = next_marked(at + size, end)) {
    size = words_of(word_at(at));
    words += size;
  }
  return words;
}

static HOT_LOOP void move_area(size_t index) {
  struct area *source = &areas[index], *target = NULL;
  size_t moved = 0;
  for (size_t from = source->first; (from = next_marked(from, source->end)) < source->end;) {
    size_t block = from / BLOCK_WORDS, block_end = (block + 1) * BLOCK_WORDS;
    size_t words = group_words(from, block_end);
    while (!target || target->filled + words > target->end) target = next_target(target, source);
    size_t to = target->filled;
    target->filled += words;
    marked.block_scratch[block] = (uintptr_t)word_at(to) - live_words_before(from) * WORD_BYTES;
    for (size_t size; words; words -= size, from += size, to += size) {
      from = next_marked(from, block_end);
      size = words_of(word_at(from));
      moved += slide_object(to, from, size);
    }
  }
  spin_lock(&lock);
  source->open = true;
  if (target) target->open = true;
  spin_unlock(&lock);
  moved_bytes += moved;
}

static void move(void) {
  cut_areas();
  work_parallel_for(area_count, move_area);
}

/* ---- Fix up ---- */

ALWAYS_INLINE void fix_slot(word_t *slot, void *unused) {
  (void)unused;
  size_t word = word_index(*slot, marked.base);
  if (word < marked.words)
    *slot = marked.block_scratch[word / BLOCK_WORDS] + live_words_before(word) * WORD_BYTES;
}

/* The slots outside the moving space are one more area. */
static HOT_LOOP void fix_area(size_t index) {
  if (index == area_count) {
    each_outside_slot(fix_slot, NULL);
    return;
  }
  for (size_t at = areas[index].first; at < areas[index].filled;) {
    struct shape shape = shape_of(word_at(at));
    each_pointer(word_at(at), shape, WHOLE_OBJECT, fix_slot, NULL);
    at += shape_words(shape);
  }
}

static void fix_up(void) {
  work_parallel_for(area_count + 1, fix_area);
  piles_begin();
  for (size_t i = 0; i < area_count; i++) piles_add(areas[i].first, areas[i].filled);
  piles_end();
}

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  moved_bytes = 0;
  cycle_phase("Move", move);
  cycle_phase("Fix Up", fix_up);
  side_table_discard(&area_table);
  return moved_bytes;
}

static void collect(struct cycle *cycle) { stopped_collect(cycle, passes); }

const struct collector parallel_blocks = {.start = start, .collect = collect, FILLS_HOLES};
