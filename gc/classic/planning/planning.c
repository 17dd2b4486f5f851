/* Cog's planning compactor (Kaleba, Béra and Miranda, "Garbage Collection Evaluation Infrastructure for the
 * Cog VM", section 3.1). It slides objects down in order, around the pinned ones. A round has three passes:
 *
 *   1. Plan             overwrite the first field of each object that will move with its new address, and
 *                       save the field. Stop when the space for saved fields is full.
 *   2. Update Pointers  in all live objects.
 *   3. Move             the planned objects, and put their fields back.
 *
 * Further rounds go on from where the plan stopped. An object may be a header alone, so that is the field. */
#include "planning.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/classic/stopped/prefix.h"
#include "gc/classic/young/young.h"
#include "gc/cycle/allocate_pinned.h"
#include "gc/heap/budget.h"
#include "gc/mutator/global_roots.h"
#include <bellows/options.h>

BELLOWS_OPTION(saved_limit, .name = "saved_fields", .min = 1, .max = UINT64_MAX, .value = UINT64_MAX,
               .help = "most first fields that the planning compactor saves in one round",
               .default_text = "as many as fit in the heap");

/* Tells a new address from a header, whose type address is a multiple of 8. */
enum { PLANNED = 1 };
#define NO_PIN SIZE_MAX

GC_COUNTER(planning_rounds);

const struct gc_type pin_type = {.name = "pin", .size = WORD_BYTES};

/* The paper's three fingers. The pins between `to` and `from` are queued: each holds the next one's place. */
static size_t to, from, lowest_pin, highest_pin;
static size_t hole; /* the first word of the next hole above `to`, which is avoided like a pinned object */
static size_t round_start, moved_bytes;

void *planning_allocate_pinned(struct shape shape, size_t bytes) {
  if (bytes > GC_LARGE_BYTES || shape.type == &root_range_type) return pinned_allocate(shape, bytes);
  return allocate_with_prefix(&pin_type, shape, bytes);
}

/* ---- The saved fields: first in marked.block_scratch, then in as much of the heap as is free ---- */

static struct side_table overflow_table;
static word_t *overflow;
static size_t saved_count, overflow_frames;

void planning_start_up(void) {
  stopped_start_up();
  overflow = side_table_create(&overflow_table, space_max_pages() * PAGE_SIZE, false);
}

ALWAYS_INLINE size_t scratch_fields(void) { return marked.pages * PAGE_BLOCKS; }

ALWAYS_INLINE word_t *saved_field(size_t index) {
  return index < scratch_fields() ? &marked.block_scratch[index] : &overflow[index - scratch_fields()];
}

static bool grow_overflow(void) {
  enum { TABLE_PAGES = 512, TABLES_PER_STEP = 2 };
  static size_t pages_with_tables; /* the page tables over a side table stay */
  if (overflow_table.pages == pages_with_tables) {
    if (!budget_take(TABLES_PER_STEP)) return false;
    pages_with_tables += TABLE_PAGES;
  }
  if (!budget_take(1)) return false;
  side_table_cover(&overflow_table, ++overflow_frames * PAGE_SIZE);
  return true;
}

ALWAYS_INLINE bool can_save_field(void) {
  return saved_count < saved_limit.value &&
         (saved_count < scratch_fields() + overflow_frames * PAGE_WORDS || grow_overflow());
}

static void free_overflow(void) {
  side_table_shrink(&overflow_table, 0);
  budget_give(overflow_frames);
  overflow_frames = 0;
}

/* ---- Plan ---- */

static void queue_pin(size_t pin) {
  *word_at(pin) = NO_PIN;
  if (lowest_pin == NO_PIN)
    lowest_pin = pin;
  else
    *word_at(highest_pin) = pin;
  highest_pin = pin;
}

static void pass_pin(void) {
  size_t pin = lowest_pin;
  lowest_pin = *word_at(pin);
  *word_at(pin) = (uintptr_t)&pin_type;
  bits_assign(marked.markbits, pin, pin + 1, true);
  to = pin + 1 + words_of(word_at(pin + 1));
}

static void pass_hole(void) {
  size_t page = next_mapped_page(hole / PAGE_WORDS);
  to = page * PAGE_WORDS;
  hole = next_hole(page) * PAGE_WORDS;
}

/* No attempt is made to fit a later object into the gap that this leaves. */
ALWAYS_INLINE void make_room(size_t words) {
  while (UNLIKELY(to + words > min_size(lowest_pin, hole))) {
    if (lowest_pin < hole)
      pass_pin();
    else
      pass_hole();
  }
}

static HOT_LOOP void plan(void) {
  round_start = from;
  saved_count = 0;
  for (size_t words; (from = next_object(from)) < marked.words; from += words) {
    word_t *object = word_at(from);
    words = words_of(object);
    if (UNLIKELY(is_live_pin(from))) {
      words += words_of(object + 1);
      queue_pin(from);
    } else if (is_marked(from)) {
      make_room(words);
      if (to != from) {
        if (!can_save_field()) return;
        *saved_field(saved_count++) = *object;
        *object = (uintptr_t)word_at(to) | PLANNED;
      }
      to += words;
    }
  }
}

/* ---- Update and move ---- */

ALWAYS_INLINE struct shape shape_with(word_t header, const word_t *object) {
  const struct gc_type *type = header_type(header);
  return (struct shape){type, type->item_size_ ? object[1] : 0};
}

ALWAYS_INLINE void update_slot(word_t *slot, void *unused) {
  (void)unused;
  if (!is_moving(*slot)) return;
  word_t field = *(const word_t *)*slot;
  if (field & PLANNED) *slot = field - PLANNED;
}

static HOT_LOOP void update_pointers(void) {
  if (!saved_count) return;
  each_outside_slot(update_slot, NULL);
  for (size_t at = 0, saved = 0; (at = next_marked(at, marked.words)) < marked.words;) {
    word_t *object = word_at(at);
    struct shape shape = shape_with(*object & PLANNED ? *saved_field(saved++) : *object, object);
    each_pointer(object, shape, WHOLE_OBJECT, update_slot, NULL);
    at += shape_words(shape);
  }
}

static HOT_LOOP void move(void) {
  for (size_t at = round_start, saved = 0, words; saved < saved_count; at += words) {
    at = next_marked(at, marked.words);
    word_t *object = word_at(at), field = *object;
    if (field & PLANNED) *object = *saved_field(saved++);
    words = words_of(object);
    if (!(field & PLANNED)) continue;
    size_t target = word_index(field - PLANNED, marked.base);
    moved_bytes += slide_object(target, at, words);
    bits_assign(marked.markbits, at, at + words, false);
    bits_assign(marked.markbits, target, target + words, true);
  }
}

size_t planning_compact(void) {
  to = from = moved_bytes = 0;
  lowest_pin = NO_PIN;
  hole = next_hole(0) * PAGE_WORDS;
  do {
    counter_add(&planning_rounds, 1);
    cycle_phase("Plan", plan);
    cycle_phase("Update Pointers", update_pointers);
    cycle_phase("Move", move);
  } while (from < marked.words);
  while (lowest_pin != NO_PIN) pass_pin();
  free_overflow();
  return moved_bytes;
}

/* The gaps under pinned objects go on the free lists. */
static void sweep(void) { free_lists_sweep(NULL); }

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  size_t moved = planning_compact();
  cycle_phase("Sweep", sweep);
  return moved;
}

static void collect(struct cycle *cycle) { stopped_collect(cycle, passes); }

const struct collector planning = {
    .start = planning_start_up, .collect = collect, .allocate_fixed = planning_allocate_pinned, FILLS_GAPS};

const struct old_space planning_old_space = {.collector = &planning};
