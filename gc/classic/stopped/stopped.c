#include "stopped.h"
#include "free_lists.h"
#include "gc/compressor/compressor.h"
#include "gc/heap/budget.h"
#include "gc/mark/mark.h"
#include "gc/mark/sweep.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/root_stack.h"

void (*stopped_before_marking)(void);

struct stopped_hooks stopped_hooks;

static size_t live_words, lost_pages;

void stopped_start_up(void) { holes_start_up(); }
size_t stopped_live_words(void) { return live_words; }

static void mark(void) {
  if (stopped_before_marking) stopped_before_marking();
  cycle_mark();
  mark_end();
  size_t words = 0;
  for (size_t block = 0; block < marked.pages * PAGE_BLOCKS; block++)
    words += count_bits(marked.markbits[block]);
  live_words = words;
}

static void release(void) { lost_pages = holes_settle(); }

void stopped_collect(struct cycle *cycle, size_t (*passes)(const struct cycle *cycle)) {
  mark_reset();
  pause_begin("Pause Full", mark_prepare);
  pause_enlist_cpus();
  if (stopped_hooks.first) stopped_hooks.first();
  mark_begin(false);
  cycle_phase("Mark", mark);
  cycle->was_exact = true;
  cycle->live_bytes = live_words * WORD_BYTES + pinned_live_bytes();
  uint64_t start_ns = bellows_clock_ns();
  cycle->moved_bytes = passes(cycle);
  cycle->compaction_ns = bellows_clock_ns() - start_ns;
  cycle_phase("Release", release);
  cycle->slack_bytes += budget_shares(hole_count) * PAGE_SIZE;
  if (stopped_hooks.last) stopped_hooks.last();
  pause_end();
  mark_discard_tables();
  side_tables_free_discarded();
  budget_forget_pages(lost_pages);
}

static void leave_space(void) {
  free_lists_clear();
  holes_forget();
  if (stopped_hooks.last) stopped_hooks.last();
}

void stopped_compress(struct cycle *cycle) { compressor_in_one_pause(cycle, leave_space); }

static void each_root(slot_visitor *visit, value_visitor *visit_value, void *context) {
  each_added_root(visit, visit_value, context);
  for (size_t i = 0; i < root_stack_count(); i++) {
    const struct root_stack *stack = root_stack_at(i);
    if (!stack->pages) continue;
    word_t *slots = (word_t *)stack->base;
    for (word_t *slot = slots + 1; (uintptr_t)slot < slots[0]; slot++) visit(slot, context);
  }
}

void each_root_stack_slot(slot_visitor *visit, void *context) { each_root(visit, NULL, context); }

void each_outside_field(slot_visitor *visit, value_visitor *visit_value, void *context) {
  each_root(visit, visit_value, context);
  for (const struct span *span = span_table; span < span_table + span_count(); span++) {
    if (!span->pages || !span_holds_pointers(span)) continue;
    for (size_t i = 0; i < CELL_WORDS; i++) {
      for (uint64_t cells = span->marked[i]; cells; cells &= cells - 1) {
        word_t *object = cell_object(span, i * 64 + lowest_bit(cells));
        each_field(object, shape_of(object), WHOLE_OBJECT, visit, visit_value, context);
      }
    }
  }
}
