/* Sun's parallel compaction (Flood, Detlefs, Shavit and Zhang, 2001): Lisp2 with each pass shared among the
 * CPUs.
 *
 *   1. Count              the live words of each unit; then cut the heap into regions with equal shares.
 *   2. Compute Addresses  fill the forwarding words, a unit at a time.
 *   3. Update Pointers    a unit at a time.
 *   4. Move               a region at a time. Each slides within itself, so none waits for another.
 *
 * Regions slide down and up by turns, so neighbours meet in one pile, and the gaps between piles are wide. */
#include "gc/classic/stopped/prefix.h"
#include "gc/mutator/work.h"

enum { UNIT_PAGES = 16 };

/* A cell belongs to the page of its forwarding word. Holes may cut a unit, so the sums are kept by page. */
struct page_plan {
  size_t live_words, to;
};

struct region {
  size_t first_page, end_page;
  size_t floor, ceiling; /* in words: where its cells may go */
  size_t live_words;
  bool slides_up;
};

/* Both lie in marked.block_scratch. */
static struct page_plan *pages;
static struct region *regions;
_Static_assert(sizeof *pages + sizeof *regions <= PAGE_BLOCKS * sizeof(uint64_t), "a page may be a region");

static size_t region_count;
static _Atomic size_t moved_bytes;

static size_t unit_count(void) { return divide_up(marked.pages, UNIT_PAGES); }
static size_t unit_end(size_t unit) { return min_size((unit + 1) * UNIT_PAGES, marked.pages); }

/* The end of the live object that reaches into a page, or the page's start. Forwarding words are never
 * marked, so each run of mark bits is one object. */
static size_t page_floor(size_t page) {
  return bits_next_clear(marked.markbits, page * PAGE_WORDS, marked.words);
}

/* `visit` returns the object's words. */
ALWAYS_INLINE void each_live_object(size_t page, size_t (*visit)(size_t object, struct page_plan *plan)) {
  size_t end = min_size((page + 1) * PAGE_WORDS + 1, marked.words);
  for (size_t at = page_floor(page); (at = next_marked(at, end)) < end;) at += visit(at, &pages[page]);
}

ALWAYS_INLINE size_t count(size_t object, struct page_plan *plan) {
  size_t words = bits_next_clear(marked.markbits, object, marked.words) - object;
  plan->live_words += words + 1;
  return words;
}

ALWAYS_INLINE size_t forward(size_t object, struct page_plan *plan) {
  size_t cell_words = forward_cell(object, plan->to);
  plan->to += cell_words;
  return cell_words - 1;
}

ALWAYS_INLINE size_t update(size_t object, struct page_plan *plan) {
  (void)plan;
  return forward_fields(object);
}

static void count_unit(size_t unit) {
  for (size_t page = unit * UNIT_PAGES; page < unit_end(unit); page++) {
    pages[page].live_words = 0;
    each_live_object(page, count);
  }
}

static void forward_unit(size_t unit) {
  for (size_t page = unit * UNIT_PAGES; page < unit_end(unit); page++) each_live_object(page, forward);
}

/* The slots outside the moving space are one more unit. */
static void update_unit(size_t unit) {
  if (unit == unit_count()) each_outside_slot(forward_slot, NULL);
  for (size_t page = unit * UNIT_PAGES; page < unit_end(unit); page++) each_live_object(page, update);
}

/* ---- Regions ---- */

static size_t pile_start(const struct region *region) {
  return region->slides_up ? region->ceiling - region->live_words : region->floor;
}

/* An odd number, so that the first and the last both slide down. A hole ends a region early. */
static void cut_regions(void) {
  size_t total = 0;
  for (size_t page = 0; page < marked.pages; page++) total += pages[page].live_words;
  size_t share = total / (2 * (size_t)cpu_count() + 1) + 1, taken = 0;
  region_count = 0;
  for (size_t page = 0; (page = next_mapped_page(page)) < marked.pages;) {
    size_t hole = next_hole(page);
    for (bool up = false; page < hole; up = !up) {
      struct region *region = &regions[region_count++];
      *region = (struct region){.first_page = page, .floor = page_floor(page)};
      for (size_t goal = (taken / share + 1) * share; page < hole && taken < goal; page++) {
        region->live_words += pages[page].live_words;
        taken += pages[page].live_words;
      }
      region->end_page = page;
      region->ceiling = page_floor(page);
      region->slides_up = up && page < hole;
    }
  }
}

static void count_units(void) {
  pages = (struct page_plan *)marked.block_scratch;
  regions = (struct region *)(pages + marked.pages);
  work_parallel_for(unit_count(), count_unit);
  cut_regions();
  for (const struct region *region = regions; region < regions + region_count; region++) {
    size_t to = pile_start(region);
    for (size_t page = region->first_page; page < region->end_page; to += pages[page++].live_words)
      pages[page].to = to;
  }
}

static size_t slide_down(const struct region *region) {
  size_t moved = 0;
  for (size_t at = region->floor, words; (at = next_marked(at, region->ceiling)) < region->ceiling;
       at += words) {
    words = words_of(word_at(at));
    moved += slide_cell(at, words);
  }
  return moved;
}

static size_t slide_up(const struct region *region) {
  size_t moved = 0;
  for (size_t left = region->live_words, object = region->ceiling; left;) {
    size_t end = bits_last_set(marked.markbits, object) + 1;
    object = bits_last_clear(marked.markbits, end) + 1;
    size_t words = end - object, to = forwarded_object(object);
    if (to != object) {
      for (size_t i = words; i--;) *word_at(to + i) = load_word(word_at(object + i));
      space_note_object(to, words);
      moved += words * WORD_BYTES;
    }
    reset_forwarding_word(to);
    left -= words + 1;
  }
  return moved;
}

static void move_region(size_t index) {
  moved_bytes += regions[index].slides_up ? slide_up(&regions[index]) : slide_down(&regions[index]);
}

/* ---- The cycle ---- */

static void compute_addresses(void) { work_parallel_for(unit_count(), forward_unit); }
static void update_pointers(void) { work_parallel_for(unit_count() + 1, update_unit); }

static void move(void) {
  work_parallel_for(region_count, move_region);
  piles_begin();
  for (const struct region *region = regions; region < regions + region_count; region++)
    piles_add(pile_start(region), pile_start(region) + region->live_words);
  piles_end();
}

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  moved_bytes = 0;
  cycle_phase("Count", count_units);
  cycle_phase("Compute Addresses", compute_addresses);
  cycle_phase("Update Pointers", update_pointers);
  cycle_phase("Move", move);
  return moved_bytes;
}

static void collect(struct cycle *cycle) { stopped_collect(cycle, passes); }

const struct collector parallel_units = {
    .start = stopped_start_up, .collect = collect, .allocate = allocate_with_forwarding_word, FILLS_HOLES};
