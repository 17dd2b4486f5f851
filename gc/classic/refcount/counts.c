#include "counts.h"
#include "gc/events/events.h"
#include "log.h"
#include "walk.h"

GC_COUNTER(backup_traced_objects);
GC_COUNTER(count_updates);
GC_COUNTER(freed_by_count);
GC_COUNTER(stuck_counts);
GC_COUNTER(repaired_counts);
GC_COUNTER(freed_while_stuck);

static uint64_t updates;
static uint64_t stuck; /* counts, since the last backup trace began */

bool counts_have_stuck(void) { return stuck; }

/* ---- Adding. An object that gains a reference was alive lately, and is a candidate no more. ---- */

void counts_increment(struct cell cell) {
  uint32_t count = count_of(cell);
  if (LIKELY(count != cell_tables.stuck)) set_count(cell, count + 1);
  stuck += count + 1 == cell_tables.stuck;
  take_from(MATURE, cell);
  updates++;
}

static void count_view(struct cell cell) { each_in_view(cell, counts_increment); }

static void promote(struct cell cell) {
  if (!is_in(YOUNG, cell)) return;
  take_from(YOUNG, cell);
  walk_push(cell);
}

static void increment_and_promote(struct cell cell) {
  counts_increment(cell);
  promote(cell);
}

static void trace_view(struct cell cell) { each_in_view(cell, increment_and_promote); }

static void trace_from_old(struct cell cell) {
  trace_view(cell);
  walk_drain(trace_view);
}

/* An earlier view may have counted a young object: one that was born, and snooped, too late to be judged. */
static void trace_from_young(struct cell cell) {
  if (!is_in(HELD, cell) && !count_of(cell)) return;
  promote(cell);
  walk_drain(trace_view);
}

/* ---- Subtracting ---- */

void counts_decrement(struct cell cell) {
  uint32_t count = count_of(cell);
  INVARIANT(count_matches_view, count > 0);
  if (LIKELY(count != cell_tables.stuck)) set_count(cell, count - 1);
  take_from(MATURE, cell);
  put_in(SUSPECT, cell);
  updates++;
}

/* Subtracting first keeps a pointer that is in both views from counting twice for a while, which could make a
 * small count stick. An addition cancels only a candidacy of an earlier epoch. */
void counts_update(bool trace_young) {
  uint64_t updates_before = updates, stuck_before = stuck;
  log_each_old_target(counts_decrement);
  log_each_object(trace_young ? trace_from_old : count_view);
  set_each(YOUNG, trace_young ? trace_from_young : count_view);
  counter_add(&count_updates, updates - updates_before);
  counter_add(&stuck_counts, stuck - stuck_before);
  if (log_overflowed()) return;
  if (trace_young)
    set_free(YOUNG);
  else
    set_move(YOUNG, SUSPECT);
  set_move(WAS_HELD, SUSPECT);
}

static uint64_t freed;

/* An object that is held, or not yet judged, is a suspect again in the next epoch. One without pointers is on
 * no cycle, and trial deletion can tell nothing from a stuck count. */
static void examine(struct cell cell) {
  take_from(MATURE, cell);
  uint32_t count = count_of(cell);
  bool spared = is_in(HELD, cell) || !is_in(JUDGED, cell), dead = !spared && !count;
  if (spared || dead || !span_holds_pointers(cell.span) || count == cell_tables.stuck)
    take_from(SUSPECT, cell);
  if (dead) walk_push(cell);
}

static void decrement_and_examine(struct cell cell) {
  counts_decrement(cell);
  examine(cell);
}

static void release(struct cell cell) {
  INVARIANT(dead_objects_are_clean, *log_word(cell) == CLEAN);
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

#define WAS_STUCK GRAY /* which a trace has no other use for */

static void make_young(struct cell cell) {
  if (is_stuck(cell)) put_in(WAS_STUCK, cell);
  set_count(cell, 0);
  put_in(YOUNG, cell);
}

static void note_repair(struct cell cell) {
  take_from(WAS_STUCK, cell);
  if (is_in(YOUNG, cell))
    counter_add(&freed_while_stuck, 1);
  else if (!is_stuck(cell))
    counter_add(&repaired_counts, 1);
}

static void free_unreached(void) {
  set_each(WAS_STUCK, note_repair);
  set_free(YOUNG);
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
  traced = stuck = 0;
  set_each(HELD, trace_from_held);
  counter_add(&backup_traced_objects, traced);
}

void counts_trace(void) {
  trace_everything(false);
  if (!log_overflowed()) free_unreached();
}

static void clear_or_count(word_t *slot, void *unused) {
  (void)unused;
  if (!is_non_moving(*slot)) return;
  struct cell target = cell_of(*slot);
  if (is_in(YOUNG, target))
    *slot = 0;
  else
    counts_increment(target);
}

static void settle_weak_array(struct cell cell) {
  word_t *object = object_in(cell);
  each_pointer(object, shape_of(object), WHOLE_OBJECT, clear_or_count, NULL);
  take_from(TRACED, cell);
}

void counts_trace_stopped(void) {
  trace_everything(true);
  set_each(TRACED, settle_weak_array);
  free_unreached();
}
