#include "regions.h"
#include "gc/classic/planning/planning.h"
#include "gc/heap/budget.h"
#include <bellows/options.h>
#include <stdlib.h>

BELLOWS_OPTION(evacuate_all, .name = "evacuate_all", .max = 1,
               .help = "a selective collector empties regions however full they are");

enum { REGIONS_PER_HEAP = 64, MIN_REGION_PAGES = 16, MAX_REGION_PAGES = 1024, THRESHOLD_PERCENT = 70 };

_Static_assert(sizeof(struct region) <= PAGE_BLOCKS * sizeof(uint64_t), "the last region may be one page");

static size_t region_pages, reserved_frames;
static atomic_bool may_have_pins; /* relaxed: a pause comes between the store and the load */

void regions_start_up(void) {
  region_pages = max_size(MIN_REGION_PAGES, min_size(budget_capacity() / REGIONS_PER_HEAP, MAX_REGION_PAGES));
  regions_reserve();
}

void regions_reserve(void) {
  size_t frames = region_pages + budget_shares(region_pages);
  if (!reserved_frames && budget_take(frames)) reserved_frames = frames;
}

void *regions_allocate_pinned(struct shape shape, size_t bytes) {
  void *object = planning_allocate_pinned(shape, bytes);
  if (!is_non_moving((uintptr_t)object)) atomic_store_explicit(&may_have_pins, true, memory_order_relaxed);
  return object;
}

static struct region measure(size_t first_page) {
  size_t end_page = min_size(first_page + region_pages, marked.pages);
  struct region region = {.first = live_floor(first_page), .end = live_floor(end_page)};
  for (size_t page = first_page; page < end_page; page++) {
    size_t words = 0;
    for (size_t i = 0; i < PAGE_BLOCKS; i++) words += count_bits(marked.markbits[page * PAGE_BLOCKS + i]);
    region.live_words += words;
    region.used_pages += words != 0;
  }
  region.live_words += (region.end - end_page * PAGE_WORDS) - (region.first - first_page * PAGE_WORDS);
  return region;
}

static void find_pins(struct region *regions) {
  if (!atomic_exchange_explicit(&may_have_pins, false, memory_order_relaxed)) return;
  for (size_t at = 0; (at = next_object(at)) < marked.words; at += words_of(word_at(at))) {
    if (!is_live_pin(at)) continue;
    bits_assign(marked.markbits, at, at + 1, true);
    regions[(at + 1) / PAGE_WORDS / region_pages].pinned = true;
    regions[at / PAGE_WORDS / region_pages].pinned = true;
    atomic_store_explicit(&may_have_pins, true, memory_order_relaxed);
  }
}

static bool is_candidate(const struct region *region) {
  bool is_sparse = 100 * region->live_words < THRESHOLD_PERCENT * region->used_pages * PAGE_WORDS;
  return region->live_words && !region->pinned && (is_sparse || evacuate_all.value);
}

static int by_occupancy(const void *a, const void *b) {
  const struct region *first = a, *second = b;
  size_t left = first->live_words * second->used_pages, right = second->live_words * first->used_pages;
  return (left > right) - (left < right);
}

struct selection regions_select(void) {
  struct region *regions = (struct region *)marked.block_scratch;
  size_t count = divide_up(marked.pages, region_pages), candidates = 0;
  for (size_t i = 0; i < count; i++) regions[i] = measure(i * region_pages);
  find_pins(regions);
  for (size_t i = 0; i < count; i++)
    if (is_candidate(&regions[i])) regions[candidates++] = regions[i];
  qsort(regions, candidates, sizeof *regions, by_occupancy);

  struct selection chosen = {.regions = regions};
  for (; chosen.count < candidates; chosen.count++) {
    if (chosen.live_words + regions[chosen.count].live_words > region_pages * PAGE_WORDS) break;
    chosen.live_words += regions[chosen.count].live_words;
    chosen.used_pages += regions[chosen.count].used_pages;
  }
  size_t pages = divide_up(chosen.live_words, PAGE_WORDS);
  if (!pages || (pages >= chosen.used_pages && !evacuate_all.value)) return (struct selection){0};
  budget_give(reserved_frames);
  reserved_frames = 0;
  uintptr_t destination = space_grow(pages);
  chosen.destination = word_index(destination, marked.base);
  return destination ? chosen : (struct selection){0};
}
