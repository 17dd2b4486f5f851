#include "free_lists.h"
#include "gc/cycle/allocate.h"
#include "gc/cycle/pacing.h"
#include "gc/mutator/work.h"
#include <string.h>

enum {
  /* Shorter gaps have no room for a link, and wait for a neighbour to die. Longer ones hold a whole page. */
  MIN_GAP_WORDS = 3,
  MAX_GAP_WORDS = 2 * PAGE_WORDS,
  /* A list for each small size, and then one for each step. */
  EXACT_LISTS = 48,
  STEP_WORDS = 64,
  LISTS = 64,
  /* What a CPU takes from a shared list at once. */
  BATCH_WORDS = 2 * PAGE_WORDS,
  /* What a CPU sweeps at once: one page table, and whole words of the map of holes. */
  UNIT_PAGES = 512,
};
_Static_assert(EXACT_LISTS + (MAX_GAP_WORDS - EXACT_LISTS) / STEP_WORDS < LISTS, "every gap has a list");

/* A filler, with a link in its first item. */
struct __attribute__((may_alias)) gap {
  word_t header, length;
  struct gap *next;
};

struct lists {
  _Alignas(CACHE_LINE) uint64_t occupied; /* a bit for each list that is not empty */
  struct gap *first[LISTS];
};

GC_COUNTER(reused_bytes);

static struct lists own[MAX_CPUS]; /* each its CPU's, or a pause's */

static struct spinlock lock; /* over these three; a leaf */
static struct lists shared;
static size_t shared_words;
static size_t unreported_words; /* taken, but less than a page */

static _Atomic size_t reusable_frames; /* shared_words, for readers without the lock */

size_t free_lists_frames(void) { return reusable_frames; }

static size_t gap_words(const struct gap *gap) { return gap->length + 2; }

static size_t list_for(size_t words) {
  return words < EXACT_LISTS ? words : EXACT_LISTS + (words - EXACT_LISTS) / STEP_WORDS;
}

static void push(struct lists *lists, size_t list, struct gap *first, struct gap *last) {
  last->next = lists->first[list];
  lists->first[list] = first;
  lists->occupied |= UINT64_C(1) << list;
}

static void pop_through(struct lists *lists, size_t list, const struct gap *last) {
  lists->first[list] = last->next;
  if (!last->next) lists->occupied &= ~(UINT64_C(1) << list);
}

/* The list of the smallest gaps whose first has room; LISTS if there is none. */
static size_t best_list(const struct lists *lists, size_t words) {
  for (uint64_t left = lists->occupied & ~low_bits(list_for(words)); left; left &= left - 1)
    if (gap_words(lists->first[lowest_bit(left)]) >= words) return lowest_bit(left);
  return LISTS;
}

void free_lists_clear(void) {
  memset(own, 0, cpu_count() * sizeof *own);
  shared = (struct lists){0};
  reusable_frames = shared_words = 0;
}

/* ---- The sweep ---- */

/* The gaps of one unit, in address order. */
struct harvest {
  struct gap *first[LISTS], *last[LISTS];
  size_t words;
};

static bool (*skipped)(size_t page);

static void harvest_gap(struct harvest *harvest, size_t first, size_t end) {
  fill_gap(first, end);
  if (end - first < MIN_GAP_WORDS) return;
  struct gap *gap = (struct gap *)word_at(first);
  size_t list = list_for(end - first);
  *(harvest->last[list] ? &harvest->last[list]->next : &harvest->first[list]) = gap;
  harvest->last[list] = gap;
  harvest->words += end - first;
}

/* Reads only mark bits, so adjacent dead objects coalesce unseen. */
static HOT_LOOP void sweep_words(struct harvest *harvest, size_t first, size_t limit) {
  for (size_t end; (first = bits_next_clear(marked.markbits, first, limit)) < limit; first = end) {
    end = next_marked(first, limit);
    size_t first_page = divide_up(first, PAGE_WORDS), end_page = end / PAGE_WORDS;
    if (first_page < end_page) {
      harvest_gap(harvest, first, first_page * PAGE_WORDS);
      holes_make(first_page, end_page);
      first = end_page * PAGE_WORDS;
    }
    harvest_gap(harvest, first, end);
  }
}

static void sweep_pages(size_t first, size_t end, bool (*skip)(size_t page)) {
  struct harvest harvest = {0};
  for (size_t page = first; skip && page < end; page++) {
    if (!skip(page)) continue;
    sweep_words(&harvest, first * PAGE_WORDS, page * PAGE_WORDS);
    first = page + 1;
  }
  sweep_words(&harvest, first * PAGE_WORDS, end * PAGE_WORDS);
  spin_lock(&lock);
  for (size_t list = 0; list < LISTS; list++)
    if (harvest.first[list]) push(&shared, list, harvest.first[list], harvest.last[list]);
  shared_words += harvest.words;
  reusable_frames = shared_words / PAGE_WORDS;
  spin_unlock(&lock);
}

static void sweep_unit(size_t unit) {
  sweep_pages(unit * UNIT_PAGES, min_size((unit + 1) * UNIT_PAGES, marked.pages), skipped);
}

void free_lists_sweep(bool (*skip)(size_t page)) {
  free_lists_clear();
  skipped = skip;
  work_parallel_for(divide_up(marked.pages, UNIT_PAGES), sweep_unit);
}

void free_lists_sweep_pages(size_t first, size_t end) { sweep_pages(first, end, NULL); }

/* ---- Room for a pause's own copies ---- */

uintptr_t free_lists_take(size_t words, uintptr_t *end) {
  size_t list = best_list(&shared, words);
  if (list == LISTS) return 0;
  const struct gap *gap = shared.first[list];
  pop_through(&shared, list, gap);
  shared_words -= gap_words(gap);
  atomic_store_explicit(&reusable_frames, shared_words / PAGE_WORDS, memory_order_relaxed);
  *end = (uintptr_t)gap + gap_words(gap) * WORD_BYTES;
  return (uintptr_t)gap;
}

void free_lists_add(uintptr_t start, uintptr_t end) {
  for (size_t words; (words = (end - start) / WORD_BYTES); start += words * WORD_BYTES) {
    if (words > MAX_GAP_WORDS) words = MAX_GAP_WORDS - start % PAGE_SIZE / WORD_BYTES;
    fill_gap_at(start, words);
    if (words < MIN_GAP_WORDS) continue;
    push(&shared, list_for(words), (struct gap *)start, (struct gap *)start);
    shared_words += words;
  }
  atomic_store_explicit(&reusable_frames, shared_words / PAGE_WORDS, memory_order_relaxed);
}

/* ---- Allocation ---- */

void free_lists_retire(unsigned cpu, uintptr_t cursor, uintptr_t end) {
  size_t words = (end - cursor) / WORD_BYTES;
  if (!words) return;
  if (words > MAX_GAP_WORDS) { /* of fresh pages, where no object follows */
    if (cursor % PAGE_SIZE) *(word_t *)cursor = 0;
    return;
  }
  fill_gap_at(cursor, words);
  if (words >= MIN_GAP_WORDS) push(&own[cpu], list_for(words), (struct gap *)cursor, (struct gap *)cursor);
}

/* Moves some gaps to a CPU's lists, if the first has room for `words`. */
static void take_batch(struct lists *lists, size_t words) {
  spin_lock(&lock);
  size_t list = best_list(&shared, words), taken = 0;
  if (list < LISTS) {
    struct gap *first = shared.first[list], *last = first;
    while ((taken += gap_words(last)) < BATCH_WORDS && last->next) last = last->next;
    pop_through(&shared, list, last);
    push(lists, list, first, last);
    shared_words -= taken;
    reusable_frames = shared_words / PAGE_WORDS;
  }
  size_t pages = (unreported_words + taken) / PAGE_WORDS;
  unreported_words = (unreported_words + taken) % PAGE_WORDS;
  spin_unlock(&lock);
  counter_add(&reused_bytes, taken * WORD_BYTES);
  if (pages) pacing_note_growth(pages);
}

bool free_lists_reuse(size_t bytes, bool in_turn) {
  unsigned index = cpu_index();
  struct gc_cpu *cpu = &gc_cpus[index];
  struct lists *lists = &own[index];
  free_lists_retire(index, gc_buffer_.cursor, cpu->end);
  if (in_turn) take_batch(lists, bytes / WORD_BYTES);
  size_t list = best_list(lists, bytes / WORD_BYTES);
  if (list == LISTS) {
    gc_buffer_.cursor = cpu->end = NO_BUFFER;
    mutator_set_limit(cpu);
    return false;
  }
  const struct gap *gap = lists->first[list];
  pop_through(lists, list, gap);
  gc_buffer_.cursor = (uintptr_t)gap;
  cpu->end = (uintptr_t)gap + gap_words(gap) * WORD_BYTES;
  return true;
}

static bool try_refill(void *bytes) {
  return free_lists_reuse(*(const size_t *)bytes, true) || holes_try_refill(bytes);
}

bool free_lists_refill(size_t bytes) {
  return free_lists_reuse(bytes, false) || buffer_refill_by(try_refill, bytes);
}
