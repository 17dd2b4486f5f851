/* Selective compaction, from the paper on lazy pointer update. Mark and sweep; in between, the least occupied
 * regions are emptied into a fresh one, and each moved object leaves a forwarder.
 *
 * selective-lazy updates only the roots in the pause. gc_load follows a forwarder that it meets, the next
 * marking follows the rest, and the sweep after that frees the regions. A program with the partial read
 * barrier loads without gc_load, and notices a forwarder only when that fails a check of its type. Until then
 * it may copy it to any field or root.
 *
 * selective-eager is the paper's baseline. It builds a table of the slots that point to forwarders, and
 * updates those in the pause. A write barrier could keep that table, so building it is timed apart.
 *
 * Both are Cog's hybrid: an exact cycle runs the planning compactor over the whole heap. */
#include "gc/classic/planning/planning.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/heap/barriers.h"
#include "gc/heap/budget.h"
#include "gc/mark/marker.h"
#include "gc/mutator/global_roots.h"
#include "gc/mutator/root_stack.h"
#include "regions.h"
#include <bellows/options.h>

BELLOWS_OPTION(
    spoil_forwarders, .name = "spoil_forwarders", .max = 1,
    .help = "a selective collector overwrites what an object leaves behind, to expose a missing barrier");

#define MAX_PAGES ((UINT64_C(1) << 32) / PAGE_WORDS)
#define SPOILED                                                                                              \
  UINT64_C(0xf0f0f0f0f0f0f0f0) /* untagged and not canonical, so its use as a pointer faults                 \
                                */

GC_COUNTER(forwarders_made);
GC_COUNTER(forwarders_met_by_marking);
GC_COUNTER(remembered_slots);

static bool lazy; /* about updating pointers */
static struct selection chosen;
static uint64_t compaction_ns, table_ns; /* of this cycle */

/* ---- Forwarders ---- */

ALWAYS_INLINE void follow_slot(word_t *slot, void *followed) {
  word_t value = load_word(slot);
  if (!gc_is_forwarder_(value)) return;
  *slot = forwarder_target(value);
  if (followed) ++*(size_t *)followed;
}

/* So no forwarder is ever marked. A marker visits only the start of an object with weak fields. */
static void follow_fields(word_t *object, struct part part) {
  struct shape shape = shape_of(object);
  size_t followed = 0;
  each_pointer(object, shape, shape.type->weakness_ ? WHOLE_OBJECT : part, follow_slot, &followed);
  if (followed) counter_add(&forwarders_met_by_marking, followed);
}

static HOT_LOOP void evacuate(void) {
  size_t to = chosen.destination, objects = 0;
  bool spoils = spoil_forwarders.value;
  for (const struct region *region = chosen.regions; region < chosen.regions + chosen.count; region++) {
    for (size_t from = region->first, words; (from = next_marked(from, region->end)) < region->end;
         from += words, to += words, objects++) {
      word_t *object = word_at(from);
      words = words_of(object);
      slide_object(to, from, words);
      object[0] = (uintptr_t)&gc_forwarder_types_[words > 1] | (word_t)to << 32;
      if (words > 1) object[1] = words - 2;
      for (size_t i = 2; spoils && i < words; i++) object[i] = SPOILED;
    }
  }
  fill_gap(to, divide_up(to, PAGE_WORDS) * PAGE_WORDS);
  counter_add(&forwarders_made, objects);
  gc_forwarding_ = (struct gc_forwarding_){marked.base, marked.words};
}

/* The destination is above the marked space, or else in a hole, which may lie in a chosen region. */
static void mark_copies(void) {
  if (chosen.destination < marked.words)
    bits_assign(marked.markbits, chosen.destination, chosen.destination + chosen.live_words, true);
}

/* ---- Lazy pointer update ---- */

/* After moving, so that a program never finds a forwarder in a root unless it put it there; and before
 * marking, for those that it did. */
static void update_roots(void) {
  each_root_stack_slot(follow_slot, NULL);
  for (struct root_range *range = COLLECTOR_ROOTS->ranges; range; range = range->next)
    each_pointer((word_t *)range, shape_of((word_t *)range), WHOLE_OBJECT, follow_slot, NULL);
}

static void withhold(size_t first, size_t end) {
  fill_gap(first, end);
  bits_assign(marked.markbits, first, end, true);
}

/* The forwarders keep their marks for this sweep. The gaps that share their pages are marked too, since a new
 * object there would keep the page. */
static void withhold_gaps(void) {
  mark_copies();
  for (const struct region *region = chosen.regions; region < chosen.regions + chosen.count; region++) {
    for (size_t first = region->first, end;
         (first = bits_next_clear(marked.markbits, first, region->end)) < region->end; first = end) {
      end = next_marked(first, region->end);
      size_t head_end = min_size(divide_up(first, PAGE_WORDS) * PAGE_WORDS, end);
      withhold(first, head_end);
      withhold(max_size(end - end % PAGE_WORDS, head_end), end);
    }
  }
}

static void update_lazily(void) {
  cycle_phase("Update Roots", update_roots);
  cycle_phase("Withhold Gaps", withhold_gaps);
  mark_observer = follow_fields;
  stopped_before_marking = update_roots;
}

/* ---- Eager pointer update ---- */

/* What the chosen regions leave of marked.block_scratch. */
static word_t *table, *table_top, *table_end;
static uint64_t building_since_ns;

static void update_remembered(void) {
  for (const word_t *entry = table; entry < table_top; entry++) {
    word_t *slot = (word_t *)*entry;
    *slot = with_address(*slot, forwarder_target(*slot & GC_ADDRESS_BITS));
  }
}

static void empty_table(void) {
  uint64_t now_ns = bellows_clock_ns();
  event_phase("Build Table", building_since_ns, now_ns);
  table_ns += now_ns - building_since_ns;
  cycle_phase("Update Pointers", update_remembered);
  counter_add(&remembered_slots, (size_t)(table_top - table));
  table_top = table;
  building_since_ns = bellows_clock_ns();
}

ALWAYS_INLINE void remember_if_stale(word_t *slot, word_t target) {
  if (!gc_is_forwarder_(target)) return;
  if (table_top == table_end) empty_table();
  *table_top++ = (uintptr_t)slot;
}

ALWAYS_INLINE void remember(word_t *slot, void *unused) {
  (void)unused;
  remember_if_stale(slot, *slot);
}

ALWAYS_INLINE void remember_value(word_t *slot, const struct gc_tagging *tagging, void *unused) {
  (void)unused;
  remember_if_stale(slot, untagged(*slot, tagging));
}

ALWAYS_INLINE size_t remember_fields(size_t object) {
  struct shape shape = shape_of(word_at(object));
  each_field(word_at(object), shape, WHOLE_OBJECT, remember, remember_value, NULL);
  return shape_words(shape);
}

static HOT_LOOP void update_eagerly(void) {
  building_since_ns = bellows_clock_ns();
  table = table_top = (word_t *)(chosen.regions + chosen.count);
  table_end = marked.block_scratch + marked.pages * PAGE_BLOCKS;
  for (const struct region *region = chosen.regions; region < chosen.regions + chosen.count; region++)
    bits_assign(marked.markbits, region->first, region->end, false);
  mark_copies();
  each_outside_field(remember, remember_value, NULL);
  for (size_t at = 0; (at = next_marked(at, marked.words)) < marked.words;) at += remember_fields(at);
  if (chosen.destination >= marked.words)
    for (size_t at = chosen.destination; at < chosen.destination + chosen.live_words;)
      at += remember_fields(at);
  empty_table();
  gc_forwarding_.words = 0;
}

/* ---- The cycle ---- */

static void select_regions(void) { chosen = regions_select(); }
static void sweep(void) { free_lists_sweep(NULL); }

static size_t compact_selection(void) {
  cycle_phase("Evacuate", evacuate);
  if (lazy)
    update_lazily();
  else
    update_eagerly();
  return chosen.live_words * WORD_BYTES;
}

static size_t passes(const struct cycle *cycle) {
  gc_forwarding_.words = 0;
  mark_observer = NULL;
  stopped_before_marking = NULL;
  compaction_ns = table_ns = 0;
  size_t moved_bytes = 0;
  if (!cycle->exact) cycle_phase("Select", select_regions);
  if (cycle->exact || chosen.count) {
    uint64_t start_ns = bellows_clock_ns();
    moved_bytes = cycle->exact ? planning_compact() : compact_selection();
    compaction_ns = bellows_clock_ns() - start_ns - table_ns;
  }
  cycle_phase("Sweep", sweep);
  return moved_bytes;
}

static void collect(struct cycle *cycle) {
  stopped_collect(cycle, passes);
  cycle->was_exact = cycle->exact; /* so memory is declared out only after a full compaction */
  cycle->compaction_ns = compaction_ns;
  cycle->table_ns = table_ns;
  if (gc_forwarding_.words) cycle->slack_bytes += chosen.used_pages * PAGE_SIZE;
  regions_reserve();
}

static void start(void) {
  if (budget_capacity() > MAX_PAGES)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s takes a heap of at most 32G; give heap=", collector->name);
  planning_start_up();
  regions_start_up();
}

static void start_lazy(void) {
  lazy = true;
  start();
}

/* gc_load sees only a word, so it could not tell a tagged pointer from a number. */
const struct collector selective_lazy = {.lacks = FEATURE_TAGGED_VALUES,
                                         .start = start_lazy,
                                         .collect = collect,
                                         .allocate_fixed = regions_allocate_pinned,
                                         FILLS_GAPS};
const struct collector selective_eager = {
    .start = start, .collect = collect, .allocate_fixed = regions_allocate_pinned, FILLS_GAPS};
