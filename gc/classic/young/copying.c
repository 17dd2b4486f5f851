/* The survivors are copied in address order. With tenure=, this is Ungar's generation scavenging, which Cog
 * uses: those of Eden and of the occupied survivor space go to the empty one, unless they have survived often
 * enough. If they do not all fit, the oldest are tenured early. */
#include "copying.h"
#include "destinations.h"
#include "forwarding.h"
#include "gc/mark/mark.h"

static struct minor_rules rules;
static struct survivors survivors;

/* For the objects that have survived so many cycles before this one: the words that may stay young. */
static size_t quota[MOST_SURVIVALS + 1];

/* `visit` returns the object's words. */
ALWAYS_INLINE void each_survivor(size_t (*visit)(size_t object)) {
  for (size_t page = 0, at = 0; (page = next_condemned_page(page)) < marked.range.end; page++) {
    size_t end = (page + 1) * PAGE_WORDS;
    for (at = max_size(at, page * PAGE_WORDS); at < end;)
      if (is_marked(at) || (at = next_marked(at, end)) < end) at += visit(at);
  }
}

static void share_survivor_space(void) {
  size_t live[MOST_SURVIVALS + 1] = {0}, left = rules.survivor_words;
  for (size_t page = 0; rules.tenure && (page = next_condemned_page(page)) < marked.range.end; page++)
    for (size_t block = page * PAGE_BLOCKS; block < (page + 1) * PAGE_BLOCKS; block++)
      live[page_survivals[page]] += count_bits(marked.markbits[block]);
  for (unsigned i = 0; i <= MOST_SURVIVALS; i++) {
    quota[i] = i < rules.tenure ? min_size(live[i], left) : 0;
    left -= quota[i];
  }
}

ALWAYS_INLINE size_t copy_object(size_t at) {
  word_t *object = word_at(at), *cell = NULL;
  struct shape shape = shape_of(object);
  size_t words = shape_words(shape), prefix = rules.old->prefix_words;
  unsigned survivals = page_survivals[at / PAGE_WORDS];
  if (words <= quota[survivals] && !must_be_tenured(shape.type))
    cell = destination_take(survivals + 1, prefix + words);
  bool stays_young = cell;
  if (stays_young)
    quota[survivals] -= words;
  else
    cell = destination_take(0, prefix + words);
  count_survivor(&survivors, stays_young, words);
  if (UNLIKELY(!cell)) {
    survivors.stranded_words += words;
    return words;
  }
  move_cell(cell, object - prefix, prefix, words);
  *object = forwarded_to(cell + prefix, stays_young);
  survivors.moved_words += words;
  return words;
}

ALWAYS_INLINE size_t update_object(size_t at) {
  word_t header = *word_at(at), *object = header & FORWARDED ? forwarded_address(header) : word_at(at);
  struct shape shape = shape_of(object);
  update_survivor(object, shape, object, header & STAYS_YOUNG);
  return shape_words(shape);
}

static size_t unmark_unless_stranded(size_t at) {
  word_t header = *word_at(at);
  size_t words = words_of(header & FORWARDED ? forwarded_address(header) : word_at(at));
  if (header & FORWARDED)
    bits_assign(marked.markbits, at, at + words, false);
  else
    bits_assign(marked.markbits, at - rules.old->prefix_words, at, true);
  return words;
}

static void unmark(void) {
  if (survivors.stranded_words)
    each_survivor(unmark_unless_stranded);
  else
    for (size_t page = 0; (page = next_condemned_page(page)) < marked.range.end; page++)
      mark_clear_page(page);
}

static HOT_LOOP void copy(void) {
  share_survivor_space();
  each_survivor(copy_object);
  destinations_close();
}

static HOT_LOOP void update_pointers(void) {
  update_sources();
  each_survivor(update_object);
  unmark();
}

void copying_move(const struct minor_rules *given, struct survivors *result) {
  rules = *given;
  survivors = (struct survivors){0};
  cycle_phase("Copy", copy);
  cycle_phase("Update Pointers", update_pointers);
  *result = survivors;
}
