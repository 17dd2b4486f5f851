/* Three passes over the view, each from all candidates at once:
 *
 *   1. Mark     turn what they reach gray, and subtract the pointers among those objects.
 *   2. Scan     a gray object that still has a count is alive: blacken what it reaches, and add those back.
 *   3. Collect  what is still gray is garbage. So nothing is whitened only to be blackened later.
 *
 * Marking stops at objects without pointers, at those known to be alive (held, or dirty), and at candidates
 * that are still waiting. Their pointers stay counted, so stopping can only keep too much. An object that
 * stops one pointer stops all later ones, and one that is traced is traced for all, so pass 2 adds what pass
 * 1 subtracted.
 *
 * All garbage of the view can be reached from a candidate. An object that was reachable from a held one in
 * the last view has lost that hold or a pointer on the path, and either makes a suspect. A young object is
 * one itself, unless it was traced from a held or an old one. And older garbage keeps its candidate, since
 * nothing can add to that one's count. */
#include "trial.h"
#include "counts.h"
#include "gc/events/events.h"
#include "log.h"
#include "walk.h"

GC_COUNTER(cycle_candidates);
GC_COUNTER(cycle_traced_objects);
GC_COUNTER(freed_in_cycles);

static uint64_t candidates, traced, freed;

/* False for an object at which marking stops. */
static bool trace(struct cell cell) {
  if (is_in(TRACED, cell)) return true;
  if (!span_holds_pointers(cell.span) || is_in(HELD, cell) || is_in(SUSPECT, cell) ||
      tally_of(cell)->log != CLEAN)
    return false;
  put_in(TRACED, cell);
  put_in(GRAY, cell);
  walk_push(cell);
  traced++;
  return true;
}

static void subtract(struct cell cell) {
  if (!trace(cell)) return;
  INVARIANT(count_matches_view, tally_of(cell)->count > 0);
  tally_of(cell)->count--;
}

static void mark_view(struct cell cell) { each_in_view(cell, subtract); }

static void mark_from(struct cell candidate) {
  candidates++;
  take_from(MATURE, candidate);
  trace(candidate);
  walk_drain(mark_view);
}

static void blacken(struct cell cell) {
  if (!is_in(GRAY, cell)) return;
  take_from(GRAY, cell);
  walk_push(cell);
}

static void restore(struct cell cell) {
  if (!is_in(TRACED, cell)) return;
  tally_of(cell)->count++;
  blacken(cell);
}

static void restore_view(struct cell cell) { each_in_view(cell, restore); }

static void scan(struct cell cell) {
  if (!tally_of(cell)->count) return;
  blacken(cell);
  walk_drain(restore_view);
}

static void decrement_untraced(struct cell cell) {
  if (!is_in(TRACED, cell)) counts_decrement(cell);
}

static void let_go(struct cell garbage) {
  INVARIANT(dead_objects_are_clean, tally_of(garbage)->log == CLEAN);
  each_in_view(garbage, decrement_untraced);
  freed++;
}

void trial_delete_mature(void) {
  candidates = traced = freed = 0;
  set_each(MATURE, mark_from);
  set_each(GRAY, scan);
  counter_add(&cycle_candidates, candidates);
  counter_add(&cycle_traced_objects, traced);
  if (log_overflowed()) return;
  set_each(GRAY, let_go);
  set_free(GRAY);
  set_clear(TRACED);
  counter_add(&freed_in_cycles, freed);
  if (freed) counts_release();
  set_move(SUSPECT, MATURE);
}

void trial_delete_all(void) {
  set_move(SUSPECT, MATURE);
  trial_delete_mature();
}
