/* Section 5.2 of "Index-Compact Garbage Collection" (Liangliang Tong and Francis C.M. Lau). The survivors
 * slide down within the young pages, so no room is kept for copies. Those that have survived often enough go
 * to the old space. The passes are those of gc/classic/index_compact/, but an object needs no forwarding
 * word: its header is saved beside its entry in the index. */
#include "sliding.h"
#include "destinations.h"
#include "forwarding.h"
#include "gc/classic/index_compact/index.h"
#include "gc/heap/budget.h"
#include "gc/mark/mark.h"

enum {
  FRAME_ENTRIES = PAGE_SIZE / sizeof(size_t),
  PAGES_PER_PAGE_TABLE = 512,
  /* Once the index is sorted, an entry has its page's count of survivals above its word number. */
  SURVIVALS_SHIFT = 56,
};

GC_COUNTER(young_index_entries);
GC_COUNTER(young_index_refusals);

static struct side_table entry_table, header_table;
static size_t *entries;
static word_t *headers;
static _Atomic size_t count;

static struct spinlock table_lock; /* a leaf */
static _Atomic size_t covered; /* entries; sequentially consistent: who sees it rise sees the pages mapped */
static atomic_bool refused;

static struct minor_rules rules;
static struct survivors survivors;

void sliding_start_up(void) {
  size_t pages = budget_capacity() / 2;
  entries = side_table_create(&entry_table, pages * PAGE_SIZE, false);
  headers = side_table_create(&header_table, pages * PAGE_SIZE, false);
  if (!budget_take(2 * divide_up(pages, PAGES_PER_PAGE_TABLE))) /* which stay when the tables shrink */
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the index's page tables");
}

/* ---- The index ---- */

static bool cover(size_t entry) {
  spin_lock(&table_lock);
  while (covered <= entry && budget_take(2)) {
    side_table_cover(&entry_table, (entry_table.pages + 1) * PAGE_SIZE);
    side_table_cover(&header_table, entry_table.pages * PAGE_SIZE);
    covered += FRAME_ENTRIES;
  }
  spin_unlock(&table_lock);
  return entry < covered;
}

void sliding_list_object(word_t *object, struct part part) { /* NOLINT(readability-non-const-parameter) */
  (void)part;
  size_t word = word_index((uintptr_t)object, marked.base);
  if (!is_condemned(word) || refused) return;
  size_t at = atomic_fetch_add_explicit(&count, 1, memory_order_relaxed);
  if (LIKELY(at < covered) || cover(at))
    entries[at] = word;
  else
    refused = true;
}

/* Two markers may have listed one object. */
static void sort_index(void) {
  index_sort(entries, count);
  size_t kept = 0, previous = SIZE_MAX;
  for (size_t i = 0, listed = count; i < listed; i++) {
    if (entries[i] == previous) continue;
    previous = entries[i];
    entries[kept++] = previous | (size_t)page_survivals[previous / PAGE_WORDS] << SURVIVALS_SHIFT;
  }
  count = kept;
  counter_add(&young_index_entries, kept);
}

static void discard_index(void) {
  size_t frames = 2 * entry_table.pages;
  side_table_shrink(&entry_table, 0);
  side_table_shrink(&header_table, 0);
  budget_give(frames);
  count = covered = 0;
  refused = false;
}

ALWAYS_INLINE word_t *object_of(size_t entry) { return word_at(entries[entry] & low_bits(SURVIVALS_SHIFT)); }
ALWAYS_INLINE unsigned survivals_of(size_t entry) {
  return (unsigned)(entries[entry] >> SURVIVALS_SHIFT) + 1;
}

ALWAYS_INLINE struct shape saved_shape(size_t entry) {
  const struct gc_type *type = header_type(headers[entry]);
  return (struct shape){type, type->item_size_ ? object_of(entry)[1] : 0};
}

/* ---- The passes ---- */

/* The first place from `word` on where adjacent young pages have room. A survivor's own place is one. */
ALWAYS_INLINE size_t young_room(size_t word, size_t words) {
  for (size_t page = word / PAGE_WORDS; page * PAGE_WORDS < word + words; page++) {
    if (LIKELY(is_condemned(page * PAGE_WORDS))) continue;
    page = next_condemned_page(page);
    word = page * PAGE_WORDS;
  }
  return word;
}

static void restore_headers(size_t end) {
  for (size_t i = 0; i < end; i++) *object_of(i) = headers[i];
}

/* A page holds objects of one count of survivals, before and after. So none has to move up. */
static HOT_LOOP void compute_addresses(void) {
  const size_t prefix = rules.old->prefix_words, listed = count;
  for (size_t i = 0, free_word = 0, survivals = 0; i < listed; i++) {
    word_t *object = object_of(i), *cell = NULL;
    struct shape shape = shape_of(object);
    size_t words = prefix + shape_words(shape);
    if (survivals_of(i) > rules.tenure || must_be_tenured(shape.type)) cell = destination_take(0, words);
    bool stays_young = !cell;
    if (cell) {
      fill_gap_at((uintptr_t)cell, words); /* its page may be parsed before it arrives */
    } else if (must_be_tenured(shape.type)) {
      restore_headers(i);
      refused = true;
      break;
    } else {
      if (survivals != survivals_of(i)) free_word = divide_up(free_word, PAGE_WORDS) * PAGE_WORDS;
      survivals = survivals_of(i);
      free_word = young_room(free_word, words) + words;
      cell = word_at(free_word - words);
    }
    headers[i] = *object;
    *object = forwarded_to(cell + prefix, stays_young);
  }
  destinations_close();
}

static HOT_LOOP void update_pointers(void) {
  update_sources();
  for (size_t i = 0, listed = count; i < listed; i++)
    update_survivor(object_of(i), saved_shape(i), forwarded_address(*object_of(i)),
                    *object_of(i) & STAYS_YOUNG);
}

/* A run of adjacent survivors that stay young. */
struct pile {
  word_t *first, *end;
  unsigned survivals;
};

static void end_pile(struct pile pile) {
  if (pile.first == pile.end) return;
  if ((uintptr_t)pile.end % PAGE_SIZE) *pile.end = 0;
  young_pages_assign((struct page_range){space_page_index(&moving, (uintptr_t)pile.first),
                                         space_page_index(&moving, (uintptr_t)(pile.end - 1)) + 1},
                     (unsigned)min_size(pile.survivals, rules.tenure));
}

static HOT_LOOP void move_objects(void) {
  for (size_t page = 0; (page = next_condemned_page(page)) < marked.range.end; page++) mark_clear_page(page);
  const size_t prefix = rules.old->prefix_words, listed = count;
  struct pile pile = {word_at(0), word_at(0), 0};
  for (size_t i = 0; i < listed; i++) {
    word_t *object = object_of(i), header = *object, *cell = forwarded_address(header) - prefix;
    size_t words = shape_words(saved_shape(i));
    if (header & STAYS_YOUNG) {
      if (cell != pile.end || survivals_of(i) != pile.survivals) {
        end_pile(pile);
        pile = (struct pile){cell, cell, survivals_of(i)};
      }
      pile.end += prefix + words;
    }
    *object = headers[i];
    move_cell(cell, object - prefix, prefix, words);
    count_survivor(&survivors, header & STAYS_YOUNG, words);
    if (cell + prefix != object) survivors.moved_words += words;
  }
  end_pile(pile);
}

bool sliding_move(const struct minor_rules *given, struct survivors *result) {
  rules = *given;
  survivors = (struct survivors){0};
  if (!refused) {
    cycle_phase("Sort Index", sort_index);
    cycle_phase("Compute Addresses", compute_addresses);
  }
  bool moves = !refused;
  if (moves) {
    cycle_phase("Update Pointers", update_pointers);
    cycle_phase("Move", move_objects);
  }
  counter_add(&young_index_refusals, !moves);
  discard_index();
  *result = survivors;
  return moves;
}
