/* Three passes over the view, each from all candidates at once:
 *
 *   1. Mark     turn what they reach gray, and subtract the pointers among those objects.
 *   2. Scan     a gray object that still has a count is alive: blacken what it reaches, and add those back.
 *   3. Collect  what is still gray is garbage. So nothing is whitened only to be blackened later.
 *
 * Marking stops at objects without pointers, at those known to be alive (held, or dirty), at stuck counts,
 * and at candidates that are still waiting. Their pointers stay counted, so stopping can only keep too much.
 * An object that stops one pointer stops all later ones, and one that is traced is traced for all, so pass 2
 * adds what pass 1 subtracted.
 *
 * All garbage of the view can be reached from a candidate. An object that was reachable from a held one in
 * the last view has lost that hold or a pointer on the path, and either makes a suspect. A young object is
 * one itself, unless it was traced from a held or an old one. And older garbage keeps its candidate, since
 * nothing can add to that one's count. Only what a stuck count keeps is left for the backup trace. */
#include "trial.h"
#include "counts.h"
#include "gc/events/events.h"
#include "log.h"
#include "walk.h"

GC_COUNTER(recorded_candidates);
GC_COUNTER(cycle_candidates);
GC_COUNTER(cycle_traced_objects);
GC_COUNTER(cycle_visits);
GC_COUNTER(freed_in_cycles);

static uint64_t recorded, candidates, traced, visits, freed;

/* ---- Waiting. A member of MATURE has a number of epochs left, whose bits are in the sets after SETS. ----
 */

static unsigned longest_wait, wait_bits;

unsigned trial_start(unsigned epochs) {
  longest_wait = epochs ? epochs - 1 : 0;
  while (longest_wait >> wait_bits) wait_bits++;
  return wait_bits;
}

static unsigned wait_of(struct cell cell) {
  unsigned epochs = 0;
  for (unsigned bit = 0; bit < wait_bits; bit++) epochs |= (unsigned)is_in(SETS + bit, cell) << bit;
  return epochs;
}

static void set_wait(struct cell cell, unsigned epochs) {
  for (unsigned bit = 0; bit < wait_bits; bit++) {
    if (epochs >> bit & 1)
      put_in(SETS + bit, cell);
    else
      take_from(SETS + bit, cell);
  }
}

static bool is_waiting(struct cell cell) {
  return is_in(SUSPECT, cell) || (wait_of(cell) && is_in(MATURE, cell));
}

static void shorten_wait(struct cell cell) { set_wait(cell, wait_of(cell) - 1); }

static void begin_wait(struct cell suspect) {
  take_from(SUSPECT, suspect);
  put_in(MATURE, suspect);
  set_wait(suspect, longest_wait);
  recorded++;
}

static void record_suspects(void) {
  recorded = 0;
  set_each(SUSPECT, begin_wait);
  counter_add(&recorded_candidates, recorded);
}

/* ---- The passes ---- */

static void visit(struct cell cell, void (*visit_target)(struct cell target)) {
  visits++;
  each_in_view(cell, visit_target);
}

/* False for an object at which marking stops. */
static bool trace(struct cell cell) {
  if (is_in(TRACED, cell)) return true;
  if (!span_holds_pointers(cell.span) || is_in(HELD, cell) || is_waiting(cell) || is_stuck(cell) ||
      *log_word(cell) != CLEAN)
    return false;
  put_in(TRACED, cell);
  put_in(GRAY, cell);
  walk_push(cell);
  traced++;
  return true;
}

static void subtract(struct cell cell) {
  if (!trace(cell)) return;
  uint32_t count = count_of(cell);
  INVARIANT(count_matches_view, count > 0);
  set_count(cell, count - 1);
}

static void mark_view(struct cell cell) { visit(cell, subtract); }

static void mark_from(struct cell candidate) {
  if (wait_of(candidate)) return;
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
  set_count(cell, count_of(cell) + 1);
  blacken(cell);
}

static void restore_view(struct cell cell) { visit(cell, restore); }

static void scan(struct cell cell) {
  if (!count_of(cell)) return;
  blacken(cell);
  walk_drain(restore_view);
}

static void decrement_untraced(struct cell cell) {
  if (!is_in(TRACED, cell)) counts_decrement(cell);
}

static void let_go(struct cell garbage) {
  INVARIANT(dead_objects_are_clean, *log_word(garbage) == CLEAN);
  visit(garbage, decrement_untraced);
  freed++;
}

void trial_delete_mature(void) {
  candidates = traced = visits = freed = 0;
  set_each(MATURE, mark_from);
  set_each(GRAY, scan);
  counter_add(&cycle_candidates, candidates);
  counter_add(&cycle_traced_objects, traced);
  if (log_overflowed()) return;
  set_each(GRAY, let_go);
  set_free(GRAY);
  set_clear(TRACED);
  counter_add(&freed_in_cycles, freed);
  counter_add(&cycle_visits, visits);
  if (freed) counts_release();
  if (wait_bits) set_each(MATURE, shorten_wait);
  record_suspects();
}

void trial_delete_all(void) {
  record_suspects();
  for (unsigned bit = 0; bit < wait_bits; bit++) set_clear(SETS + bit);
  trial_delete_mature();
}
