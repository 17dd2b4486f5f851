/* All members form one list, newest first, so recording takes no memory. The link is the log word, which this
 * collector's barrier does not use: twice the next cell's number, plus 1 in the last member of a cycle.
 *
 * A cycle takes in all the white objects that it reaches, so it can point only to cycles that were recorded
 * before it. Testing the newest first therefore frees a whole chain of cycles in one epoch. */
#include "recorded.h"
#include "colors.h"
#include "gc/classic/refcount/counts.h"
#include "gc/classic/refcount/walk.h"
#include "gc/events/events.h"

GC_COUNTER(recorded_cycles);
GC_COUNTER(delta_test_failures);
GC_COUNTER(sigma_test_failures);
GC_COUNTER(freed_in_cycles);

enum { ENDS_CYCLE = 1 };

static uint32_t newest; /* a cell's number */
static size_t cycles;
static bool begins_cycle, failed;

void recorded_begin_cycle(void) { begins_cycle = true; }
bool recorded_cycles_exist(void) { return cycles; }
bool recorded_cycle_has_failed(void) { return failed; }
void recorded_forget(void) { cycles = 0; }

void recorded_add(struct cell cell) {
  put_in(ORANGE, cell);
  atomic_store_explicit(log_word(cell), newest << 1 | (begins_cycle ? ENDS_CYCLE : 0), memory_order_relaxed);
  newest = (uint32_t)((size_t)(cell.span - span_table) * SPAN_CELLS + cell.index);
  cycles += begins_cycle;
  begins_cycle = false;
}

/* A cycle is named by the number of its first member. Returns the next cycle. `visit` may unlink the member.
 */
static uint32_t each_member(uint32_t cycle, void (*visit)(struct cell member)) {
  for (uint32_t number = cycle;; walk_tick()) {
    struct cell member = {&span_table[number / SPAN_CELLS], number % SPAN_CELLS};
    uint32_t link = atomic_load_explicit(log_word(member), memory_order_relaxed);
    visit(member);
    number = link >> 1;
    if (link & ENDS_CYCLE) return number;
  }
}

/* ---- Preparing the sigma test ---- */

static void redden(struct cell member) {
  put_in(RED, member);
  *cyclic_count(member) = references_to(member);
}

static void subtract_if_red(struct cell cell) {
  if (is_in(RED, cell)) lower_cyclic_count(cell);
}

static void subtract_targets(struct cell member) { each_target(member, subtract_if_red); }
static void unredden(struct cell member) { take_from(RED, member); }

void recorded_prepare(void) {
  uint32_t cycle = newest;
  for (size_t left = cycles; left; left--, walk_tick()) {
    each_member(cycle, redden);
    each_member(cycle, subtract_targets);
    cycle = each_member(cycle, unredden);
  }
  counter_add(&recorded_cycles, cycles);
  report_visits();
}

/* ---- Testing ---- */

static bool changed, referenced;
static uint64_t freed;

static void test(struct cell member) {
  changed |= !is_in(ORANGE, member);
  referenced |= *cyclic_count(member) > 0;
  put_in(RED, member);
}

/* A pointer from garbage was there when its target's cycle was prepared, and counted as one from outside. */
static void decrement_outside(struct cell cell) {
  if (is_in(RED, cell)) return;
  if (!is_in(ORANGE, cell)) {
    counts_decrement(cell);
    return;
  }
  INVARIANT(count_matches_view, count_of(cell) > 0 && *cyclic_count(cell) > 0);
  set_count(cell, count_of(cell) - 1);
  lower_cyclic_count(cell);
}

static void let_go(struct cell member) {
  each_target(member, decrement_outside);
  freed++;
}

static void refurbish(struct cell member) {
  atomic_store_explicit(log_word(member), CLEAN, memory_order_relaxed);
  take_from(RED, member);
  take_from(ORANGE, member);
  put_in(PURPLE, member);
}

void recorded_test(void) {
  failed = false;
  freed = 0;
  for (uint32_t cycle = newest; cycles; cycles--, walk_tick()) {
    changed = referenced = false;
    each_member(cycle, test);
    if (changed || referenced) {
      counter_add(changed ? &delta_test_failures : &sigma_test_failures, 1);
      failed = true;
      cycle = each_member(cycle, refurbish);
    } else {
      each_member(cycle, let_go);
      cycle = each_member(cycle, cell_free);
    }
  }
  counter_add(&freed_in_cycles, freed);
}
