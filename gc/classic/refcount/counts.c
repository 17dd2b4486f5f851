#include "counts.h"
#include "gc/events/events.h"
#include "log.h"
#include "walk.h"

GC_COUNTER(backup_traced_objects);
GC_COUNTER(freed_by_count);

/* ---- Adding. An object that gains a reference was alive lately, and is a candidate no more. ---- */

static void increment(struct cell cell) {
  tally_of(cell)->count++;
  take_from(MATURE, cell);
}

static void count_view(struct cell cell) { each_in_view(cell, increment); }

static void promote(struct cell cell) {
  if (!is_in(YOUNG, cell)) return;
  take_from(YOUNG, cell);
  walk_push(cell);
}

static void increment_and_promote(struct cell cell) {
  increment(cell);
  promote(cell);
}

static void trace_view(struct cell cell) { each_in_view(cell, increment_and_promote); }

static void trace_from_old(struct cell cell) {
  trace_view(cell);
  walk_drain(trace_view);
}

/* An earlier view may have counted a young object: one that was born, and snooped, too late to be judged. */
static void trace_from_young(struct cell cell) {
  if (!is_in(HELD, cell) && !tally_of(cell)->count) return;
  promote(cell);
  walk_drain(trace_view);
}

/* ---- Subtracting ---- */

void counts_decrement(struct cell cell) {
  INVARIANT(count_matches_view, tally_of(cell)->count > 0);
  tally_of(cell)->count--;
  take_from(MATURE, cell);
  put_in(SUSPECT, cell);
}

/* All additions come first, so none of them cancels a candidacy of this epoch. */
void counts_update(bool trace_young) {
  log_each_object(trace_young ? trace_from_old : count_view);
  set_each(YOUNG, trace_young ? trace_from_young : count_view);
  if (log_overflowed()) return;
  if (trace_young)
    set_free(YOUNG);
  else
    set_move(YOUNG, SUSPECT);
  set_move(WAS_HELD, SUSPECT);
  log_each_old_target(counts_decrement);
}

static uint64_t freed;

/* A held object is a suspect again in the next epoch. One without pointers is on no cycle. */
static void examine(struct cell cell) {
  take_from(MATURE, cell);
  bool held = is_in(HELD, cell), dead = !held && !tally_of(cell)->count;
  if (held || dead || !span_holds_pointers(cell.span)) take_from(SUSPECT, cell);
  if (dead) walk_push(cell);
}

static void decrement_and_examine(struct cell cell) {
  counts_decrement(cell);
  examine(cell);
}

static void release(struct cell cell) {
  INVARIANT(dead_objects_are_clean, is_in(JUDGED, cell) && tally_of(cell)->log == CLEAN);
  each_in_view(cell, decrement_and_examine);
  cell_free(cell);
  freed++;
}

static void release_from(struct cell cell) {
  examine(cell);
  walk_drain(release);
}

void counts_release(void) {
  freed = 0;
  set_each(SUSPECT, release_from);
  counter_add(&freed_by_count, freed);
}

/* ---- Tracing everything: all objects are young again ---- */

static void zero_count(struct cell cell) { tally_of(cell)->count = 0; }

static void make_young(struct cell cell) {
  zero_count(cell);
  put_in(YOUNG, cell);
}

static bool spares_weak_arrays;
static uint64_t traced;

static void trace_strongly(struct cell cell) {
  traced++;
  if (spares_weak_arrays && gc_type_of(object_in(cell))->weakness_)
    put_in(TRACED, cell);
  else
    trace_view(cell);
}

static void trace_from_held(struct cell cell) {
  promote(cell);
  walk_drain(trace_strongly);
}

/* The counts of objects that are not judged are 0 already, since no earlier view can have had them. */
static void trace_everything(bool stopped) {
  static const enum set voided[] = {WAS_HELD, SUSPECT, MATURE, TRACED, GRAY};
  for (size_t i = 0; i < sizeof voided / sizeof *voided; i++) set_clear(voided[i]);
  set_each(JUDGED, make_young);
  spares_weak_arrays = stopped;
  traced = 0;
  set_each(HELD, trace_from_held);
  counter_add(&backup_traced_objects, traced);
}

void counts_trace(void) {
  trace_everything(false);
  if (!log_overflowed()) set_free(YOUNG);
}

static void clear_or_count(word_t *slot, void *unused) {
  (void)unused;
  if (!is_non_moving(*slot)) return;
  struct cell target = cell_of(*slot);
  if (is_in(YOUNG, target))
    *slot = 0;
  else
    increment(target);
}

static void settle_weak_array(struct cell cell) {
  word_t *object = object_in(cell);
  each_pointer(object, shape_of(object), WHOLE_OBJECT, clear_or_count, NULL);
  take_from(TRACED, cell);
}

void counts_trace_stopped(void) {
  trace_everything(true);
  set_each(TRACED, settle_weak_array);
  set_free(YOUNG);
}
