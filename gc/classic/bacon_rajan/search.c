/* Garbage does not change, so every pass meets all of it that a candidate reaches, and no live object leads
 * to it. All of it is therefore recorded. Only objects without pointers, and those not yet judged, are passed
 * over. */
#include "search.h"
#include "colors.h"
#include "gc/classic/refcount/walk.h"
#include "gc/events/events.h"
#include "recorded.h"

GC_COUNTER(recorded_candidates);
GC_COUNTER(cycle_candidates);
GC_COUNTER(cycle_traced_objects);

static uint64_t candidates, traced;

static void make_gray(struct cell cell) {
  if (is_in(GRAY, cell)) return;
  put_in(GRAY, cell);
  *cyclic_count(cell) = references_to(cell);
  walk_push(cell);
  traced++;
}

static void subtract(struct cell cell) {
  if (!span_holds_pointers(cell.span) || !is_in(JUDGED, cell)) return;
  make_gray(cell);
  lower_cyclic_count(cell);
}

static void mark_targets(struct cell cell) { each_target(cell, subtract); }

static void mark_from(struct cell candidate) {
  candidates++;
  make_gray(candidate);
  walk_drain(mark_targets);
}

void search_mark(void) {
  candidates = traced = 0;
  set_each(PURPLE, mark_from);
  counter_add(&recorded_candidates, candidates);
  counter_add(&cycle_candidates, candidates);
  counter_add(&cycle_traced_objects, traced);
}

static void scan(struct cell cell) {
  if (!is_in(GRAY, cell)) return;
  take_from(GRAY, cell);
  if (!*cyclic_count(cell)) put_in(WHITE, cell);
  walk_push(cell);
}

static void blacken(struct cell cell) {
  if (!is_in(GRAY, cell) && !is_in(WHITE, cell)) return;
  take_from(GRAY, cell);
  take_from(WHITE, cell);
  walk_push(cell);
}

static void scan_targets(struct cell cell) { each_target(cell, is_in(WHITE, cell) ? scan : blacken); }

static void scan_from(struct cell candidate) {
  scan(candidate);
  walk_drain(scan_targets);
}

void search_scan(void) { set_each(PURPLE, scan_from); }

static void collect(struct cell cell) {
  if (!is_in(WHITE, cell)) return;
  take_from(WHITE, cell);
  recorded_add(cell);
  walk_push(cell);
}

static void collect_targets(struct cell cell) { each_target(cell, collect); }

static void collect_from(struct cell candidate) {
  take_from(PURPLE, candidate);
  recorded_begin_cycle();
  collect(candidate);
  walk_drain(collect_targets);
}

/* What is left gray or white was cut off between two passes. The cut is a decrement, so it makes a candidate.
 */
void search_collect(void) {
  set_each(PURPLE, collect_from);
  set_clear(GRAY);
  set_clear(WHITE);
}
