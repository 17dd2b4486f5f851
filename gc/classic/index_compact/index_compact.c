/* Index-Compact (Liangliang Tong and Francis C.M. Lau, "Index-Compact Garbage Collection"): Lisp2 that finds
 * the live objects through an index, and so never reads a dead one.
 *
 *   1. Mark               also lists each live object in the index.
 *   2. Sort Index         by address.
 *   3. Compute Addresses, Update Pointers and Move: as in Lisp2, along the index.
 *
 * The options are the paper's proposals, from its sections 5.1 and 7. */
#include "gc/classic/lisp2/lisp2.h"
#include "gc/classic/young/young.h"
#include "gc/mark/marker.h"
#include "index.h"
#include "remap.h"
#include <bellows/options.h>

BELLOWS_OPTION(clusters, .name = "index_clusters", .max = 1,
               .help = "index-compact lists runs of adjacent live objects, not each object");
BELLOWS_OPTION(remapping, .name = "index_remap", .max = 1,
               .help = "index-compact remaps full pages, and does not copy them");
BELLOWS_OPTION(
    fallback, .name = "index_fallback", .max = 1,
    .help = "index-compact runs as lisp2 after a cycle that found more live than index_crossover=");
BELLOWS_OPTION(crossover, .name = "index_crossover", .max = 100, .value = 25,
               .help = "for index_fallback=1, in percent of the space in use");

enum {
  /* A remapped run keeps its place within a page, which can leave nearly a page empty below it. */
  REMAP_WORDS = 16 * PAGE_WORDS,
};

GC_COUNTER(index_entries);
GC_COUNTER(index_fallbacks);
GC_COUNTER(pages_remapped);

static bool mostly_live, may_remap;
static size_t free_word, moved_bytes, live_objects;

/* Only a young space leaves holes below the top. Objects move around them, and so form several piles. */
static size_t hole_word, pile_start;

/* ---- The index ---- */

ALWAYS_INLINE bool follows_live_cell(size_t object) { return object > 1 && is_marked(object - 2); }

/* A marker may meet an object twice, so the first to set a bit in its forwarding word lists it. The bit is
 * one of the hash, since markers may still parse the page. */
static void list_object(word_t *object, struct part part) {
  (void)part;
  size_t word = word_index((uintptr_t)object, marked.base);
  if (word >= marked.words) return;
  if (clusters.value && word > 1 && bit_is_set(marked.markbits, word - 2)) return;
  if (!__atomic_exchange_n(&((gc_header *)object - 1)->hash, 1, __ATOMIC_RELAXED)) index_add(word);
}

/* An object that seemed to start a cluster does not if its neighbour was marked later. */
static void join_clusters(void) {
  size_t kept = 0;
  for (size_t i = 0; i < live_index.count; i++)
    if (!follows_live_cell(live_index.entries[i])) live_index.entries[kept++] = live_index.entries[i];
  live_index.count = kept;
}

static void sort_index(void) {
  if (clusters.value) join_clusters();
  counter_add(&index_entries, live_index.count);
  index_sort(live_index.entries, live_index.count);
}

/* `visit` returns the words that it has dealt with: the object's, or those up to the end of its cluster. */
ALWAYS_INLINE void walk_index(size_t (*visit)(size_t object)) {
  const size_t count = live_index.count, *const entries = live_index.entries;
  for (size_t i = 0, done = 0; i < count; i++) {
    if (entries[i] < done) continue;
    done = entries[i] + visit(entries[i]);
    while (clusters.value && done + 1 < marked.words && is_marked(done + 1)) done += 1 + visit(done + 1);
  }
}

/* ---- Page remapping ---- */

/* The end of the cluster that starts with this object, if that is long enough to remap; otherwise 0. */
static size_t remappable_end(size_t object) {
  if (follows_live_cell(object)) return 0;
  size_t end = object - 1;
  while (end + 1 < marked.words && is_marked(end + 1))
    end = bits_next_clear(marked.markbits, end + 1, marked.words);
  return end - object >= REMAP_WORDS ? end : 0;
}

/* The cluster is [first, end), and moves by whole pages. Only the partial pages at its ends are copied. */
static void remap_cluster(size_t first, size_t end) {
  size_t distance = first + 1 - forwarded_object(first + 1);
  for (size_t cell = first, words; cell < end; cell += words + 1, live_objects++) {
    words = words_of(word_at(cell + 1));
    *word_at(cell) = (uintptr_t)&forwarding_word;
    space_note_object(cell - distance, 1);
    space_note_object(cell + 1 - distance, words);
  }
  if (distance) {
    size_t first_page = divide_up(first, PAGE_WORDS), end_page = end / PAGE_WORDS;
    size_t head = first_page * PAGE_WORDS - first, tail = end % PAGE_WORDS;
    slide_words(first - distance, first, head);
    remap_pages(first_page - distance / PAGE_WORDS, first_page, end_page - first_page);
    slide_words(end - tail - distance, end - tail, tail);
    counter_add(&pages_remapped, end_page - first_page);
    moved_bytes += (head + tail) * WORD_BYTES;
  }
  fill_gap(free_word, first - distance);
  free_word = end - distance;
}

/* ---- The passes ---- */

static void pass_holes(size_t object, size_t cell_words) {
  while (free_word + cell_words > hole_word) {
    size_t page = next_mapped_page(hole_word / PAGE_WORDS);
    free_word = page * PAGE_WORDS;
    hole_word = next_hole(page) * PAGE_WORDS;
  }
  forward_cell(object, free_word);
}

ALWAYS_INLINE size_t forward(size_t object) {
  if (may_remap && remappable_end(object)) free_word += (object - 1 - free_word) % PAGE_WORDS;
  size_t cell_words = forward_cell(object, free_word);
  if (UNLIKELY(free_word + cell_words > hole_word)) pass_holes(object, cell_words);
  free_word += cell_words;
  return cell_words - 1;
}

ALWAYS_INLINE size_t move(size_t object) {
  size_t end = may_remap ? remappable_end(object) : 0;
  if (end) {
    remap_cluster(object - 1, end);
    return end - object;
  }
  size_t words = words_of(word_at(object)), to = forwarded_object(object) - 1;
  if (UNLIKELY(to != free_word)) {
    piles_add(pile_start, free_word);
    pile_start = free_word = to;
  }
  moved_bytes += slide_cell(object, words);
  free_word += words + 1;
  live_objects++;
  return words;
}

static HOT_LOOP void compute_addresses(void) {
  free_word = 0;
  hole_word = next_hole(0) * PAGE_WORDS;
  walk_index(forward);
}

static HOT_LOOP void update_pointers(void) {
  each_outside_slot(forward_slot, NULL);
  walk_index(forward_fields);
}

static HOT_LOOP void move_objects(void) {
  free_word = pile_start = moved_bytes = live_objects = 0;
  piles_begin();
  walk_index(move);
  piles_add(pile_start, free_word);
  piles_end();
}

static size_t passes(const struct cycle *cycle) {
  may_remap = mark_observer && remapping.value && !cycle->exact;
  if (mark_observer) {
    cycle_phase("Sort Index", sort_index);
    cycle_phase("Compute Addresses", compute_addresses);
    cycle_phase("Update Pointers", update_pointers);
    cycle_phase("Move", move_objects);
  } else {
    counter_add(&index_fallbacks, 1);
    moved_bytes = lisp2_passes(cycle);
    live_objects = lisp2_live_objects();
  }
  mostly_live = 100 * (stopped_live_words() + live_objects) > crossover.value * marked.words;
  index_discard(live_objects);
  return moved_bytes;
}

/* The index is built while marking, so the choice rests on the last cycle's residency. */
static void collect(struct cycle *cycle) {
  mark_observer = fallback.value && mostly_live ? NULL : list_object;
  stopped_collect(cycle, passes);
  cycle->was_exact = !may_remap; /* so memory is declared out only after a cycle that left no gaps */
}

static void start(void) {
  stopped_start_up();
  index_start_up();
}

const struct collector index_compact = {
    .start = start, .collect = collect, .allocate = index_allocate, FILLS_HOLES};

/* Those two move whole runs of pages, or walk the whole space, and know of no holes. */
static void check_keys(void) {
  if (remapping.value || fallback.value)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=index-compact has no young space with %s=1; leave out young=",
                 remapping.value ? remapping.name : fallback.name);
}

/* The objects that died young have paid for entries too. */
static void note_minor(size_t tenured, size_t still_young) {
  live_objects += tenured;
  index_discard(live_objects + still_young);
}

const struct old_space index_compact_old_space = {
    .collector = &index_compact, .prefix_words = 1, .check_keys = check_keys, .note_minor = note_minor};
