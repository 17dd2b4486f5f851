/* The keys of the young space, its size, allocation in it, and the choice between a minor and a full cycle.
 * Eden is the pages that have been allocated since the last cycle. Sizes are in frames. */
#include "young.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/compressor/compressor.h"
#include "gc/cycle/allocate.h"
#include "gc/cycle/kinds.h"
#include "gc/cycle/pacing.h"
#include "gc/heap/budget.h"
#include "gc/mutator/ambiguous.h"
#include "minor.h"
#include "sliding.h"
#include "young_pages.h"
#include <bellows/options.h>

enum { BY_COPYING, BY_INDEX_COMPACT };
BELLOWS_OPTION(method, .name = "young_by", .kind = BELLOWS_CHOICE,
               .choices = (const char *const[]){"copying", "index-compact", NULL},
               .help = "how a comparison collector's minor cycles move the survivors");
BELLOWS_OPTION(
    tenure, .name = "tenure", .max = MOST_SURVIVALS,
    .help = "how many of a comparison collector's minor cycles an object may survive and stay young",
    .default_text = "0, or 1 with young_by=index-compact");
BELLOWS_OPTION(survivor, .name = "survivor", .kind = BELLOWS_SIZE, .min = PAGE_SIZE,
               .max = UINT64_C(256) << 30,
               .help = "the size of each survivor space of tenure=", .default_text = "a fifth of Eden");

/* Divisors. */
enum {
  SURVIVOR_SHARE = 5, /* of Eden */
  INDEX_SHARE = 8,    /* of the free memory, which sliding leaves for its index */
  LEAST_ROOM = 16,    /* of the heap's target: with less room for old objects, a full cycle is due */
  LEAST_EDEN = 32,    /* likewise, if the memory allows only a smaller Eden than was asked for */
};

static const struct old_space *old;
static size_t asked_frames; /* SIZE_MAX for Appel's sizing */

/* ---- Sizing ---- */

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

/* 0 if the heap is too tight for a minor cycle. Allocation then goes on as without a young space. */
static size_t eden_frames(void) {
  size_t target = pacing_target(), gaps = free_lists_frames();
  size_t held = less(budget_held(), young_pages_in_eden()), free = less(budget_limit(), held);
  size_t room = less(target + gaps, held);
  /* Copying keeps room for all of Eden to survive. */
  size_t possible =
      method.value == BY_COPYING ? min_size((free + gaps) / 2, free) : free - free / INDEX_SHARE;
  size_t wanted = asked_frames == SIZE_MAX ? room / 2 : asked_frames;
  if (room < target / LEAST_ROOM || possible < min_size(wanted, target / LEAST_EDEN)) return 0;
  return min_size(wanted, possible);
}

static enum cycle_kind choose_kind(enum cycle_kind least) {
  return least == CYCLE_MINOR && eden_frames() ? CYCLE_MINOR : CYCLE_FULL;
}

/* Eden comes on top of the heap's target, as far as heap= allows. */
static size_t reusable_frames(void) {
  return free_lists_frames() + (eden_frames() ? young_pages_in_eden() : 0);
}

/* ---- Allocation. A buffer is young, unless it is a gap in the old space of a tight heap. ---- */

static bool is_gap(uintptr_t end) {
  return end != NO_BUFFER && page_age(space_page_index(&moving, end - 1)) == AGE_OLD;
}

static void retire(unsigned cpu, uintptr_t cursor, uintptr_t end) {
  (is_gap(end) ? free_lists_retire : buffer_end_objects)(cpu, cursor, end);
}

static void drop_buffer(void) {
  struct gc_cpu *cpu = this_cpu();
  retire(cpu_index(), gc_buffer_.cursor, cpu->end);
  gc_buffer_.cursor = cpu->end = NO_BUFFER;
  mutator_set_limit(cpu);
}

/* An object in a gap is old from its birth. The write trap remembers its page as any other. */
static bool try_gap(size_t bytes, bool in_turn) {
  if (old->collector->refill != free_lists_refill) return false;
  drop_buffer();
  return free_lists_reuse(bytes, in_turn);
}

static bool try_eden(size_t bytes, size_t eden) {
  size_t least = pages_for(bytes), pages = buffer_pages_for(bytes);
  /* Each CPU gets a few buffers, even of a small Eden. */
  size_t most = min_size(eden / 4 / cpu_count(), less(eden, young_pages_in_eden()));
  if (eden) pages = max_size(min_size(pages, most), least);
  uintptr_t start = young_pages_take_eden(least, &pages);
  if (!start) return false;
  /* buffer_adopt would join a gap to these pages, or end it with a zero, where live objects follow. */
  if (is_gap(this_cpu()->end)) drop_buffer();
  buffer_adopt(start, pages);
  return true;
}

static bool try_refill(void *request) {
  size_t bytes = *(const size_t *)request, eden = eden_frames();
  return (!eden && try_gap(bytes, true)) || try_eden(bytes, eden) || try_gap(bytes, true);
}

static bool refill(size_t bytes) {
  size_t eden = eden_frames(), used = young_pages_in_eden();
  if (!eden && try_gap(bytes, false)) return true;
  if (eden && used && used + pages_for(bytes) > eden) {
    mutator_begin_stall();
    cycle_await(cycle_ensure("Eden Full"));
    mutator_end_stall();
  }
  return buffer_refill_by(try_refill, bytes);
}

/* ---- The collector ---- */

static void collect(struct cycle *cycle) {
  if (cycle->kind != CYCLE_MINOR) {
    old->collector->collect(cycle);
    minor_note_full(cycle);
    return;
  }
  size_t eden = asked_frames == SIZE_MAX ? eden_frames() : asked_frames;
  minor_collect(cycle,
                &(struct minor_rules){.old = old,
                                      .slides = method.value == BY_INDEX_COMPACT,
                                      .tenure = (unsigned)tenure.value,
                                      .survivor_words = survivor.given ? survivor.value / WORD_BYTES
                                                                       : eden * PAGE_WORDS / SURVIVOR_SHARE});
}

static void start(void) {
  old->collector->start();
  young_pages_start_up();
  if (method.value == BY_INDEX_COMPACT) sliding_start_up();
  stopped_hooks = (struct stopped_hooks){young_pages_before_full, young_pages_after_full};
}

static void start_compressor(void) {
  stopped_start_up();
  compressor_stw.start();
}

static const struct old_space *old_space_of(const struct collector *operations) {
  static const struct collector compressor_with_holes = {.start = start_compressor,
                                                         .collect = stopped_compress};
  static const struct old_space compressor_old_space = {.collector = &compressor_with_holes};
  static const struct old_space *const others[] = {&mark_sweep_old_space, &planning_old_space,
                                                   &index_compact_old_space, NULL};
  for (const struct old_space *const *each = others; *each; each++)
    if ((*each)->collector == operations) return *each;
  return operations == &compressor_stw ? &compressor_old_space : NULL;
}

static void check_keys(const char *name) {
  const char *key = method.given     ? method.name
                    : tenure.given   ? tenure.name
                    : survivor.given ? survivor.name
                                     : NULL;
  if (key && !old)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "%s= needs young=SIZE or young=appel, and collector=mark-sweep, planning, index-compact or "
                 "compressor-stw",
                 key);
  if (old && roots_are_scanned())
    bellows_fail(
        BELLOWS_BAD_INPUT,
        "the young space of collector=%s moves every survivor, which --roots=scan rules out; leave out "
        "young=",
        name);
  if (method.value == BY_INDEX_COMPACT && !tenure.given) tenure.value = 1;
  if (method.value == BY_INDEX_COMPACT && !tenure.value)
    bellows_fail(BELLOWS_BAD_INPUT, "young_by=index-compact has nothing to compact with tenure=0");
  if (method.value == BY_INDEX_COMPACT && survivor.given)
    bellows_fail(BELLOWS_BAD_INPUT, "young_by=index-compact has no survivor spaces; leave out survivor=");
  if (survivor.given && !tenure.value) bellows_fail(BELLOWS_BAD_INPUT, "survivor= needs tenure=1 or more");
}

const struct collector *young_space_before(const char *name, const struct collector *operations) {
  asked_frames = kinds_asked_frames();
  old = asked_frames ? old_space_of(operations) : NULL;
  check_keys(name);
  if (!old) return operations;
  static struct collector table = {.start = start,
                                   .collect = collect,
                                   .choose_kind = choose_kind,
                                   .refill = refill,
                                   .retire = retire,
                                   .reusable_frames = reusable_frames,
                                   .is_hole = page_is_hole};
  table.lacks = operations->lacks;
  table.allocate = operations->allocate;
  if (old->check_keys) old->check_keys();
  return &table;
}
