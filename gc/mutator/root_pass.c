#include "root_pass.h"
#include "gc/heap/page_walk.h"
#include "mutator.h"
#include "work.h"
#include <mm/fault.h>
#include <mm/tlb.h>

enum { FIX_BATCH = 64 };

GC_COUNTER(added_root_pages);

/* Set in the pause. A pass fixes if `fixer` is not NULL. */
static root_keeper *trap_keeper;
static root_fixer *fixer;

/* Sequentially consistent, like the rest of what ends marking. Falls under the lock. */
static atomic_bool passing;

bool root_pass_is_over(void) { return !passing; }

static word_t *page_at(const struct added_range *range, size_t page) {
  return range->inner + page * PAGE_WORDS;
}

/* How many of `count` slots from `first` on lie under the top. */
static size_t live_count(const struct added_range *range, const word_t *first, size_t count) {
  return range->live_end > first ? min_size((size_t)(range->live_end - first), count) : 0;
}

/* The page after the top's stays, or a stack that stands at a page's end would trap twice. */
static bool is_well_above_top(const struct added_range *range, size_t page) {
  return page_at(range, page) >= range->live_end + PAGE_WORDS;
}

static void lower_used_pages(struct added_range *range) {
  while (range->used_pages && range->seen[range->used_pages - 1] == PAGE_IS_CLEAN) range->used_pages--;
}

/* ---- Slots ---- */

ALWAYS_INLINE void mark_slots(const struct added_range *range, const word_t *first, word_t *view,
                              size_t count, root_keeper *keep, void *context) {
  const struct gc_tagging *tagging = tagging_of(range);
  size_t live = live_count(range, first, count);
  for (size_t i = 0; i < live; i++) {
    word_t pointer = heap_pointer_in(view[i], tagging);
    if (pointer) keep(pointer, context);
  }
  added_range_clear(range, view + live, view + count);
}

static void fix_slots_of(const struct added_range *range, word_t *view, size_t count) {
  if (!range->is_tagged) {
    fixer(view, count);
    return;
  }
  for (size_t batch; count; count -= batch, view += batch) {
    word_t plain[FIX_BATCH];
    batch = min_size(count, FIX_BATCH);
    for (size_t i = 0; i < batch; i++) plain[i] = view[i] ? untagged(view[i], &range->tagging) : 0;
    fixer(plain, batch);
    for (size_t i = 0; i < batch; i++)
      if (plain[i]) view[i] = with_address(view[i], plain[i]);
  }
}

/* ---- Pages, under the lock ---- */

static word_t *view_of(const struct added_range *range, size_t page) {
  frame_t frame = page_frame(page_of((uintptr_t)page_at(range, page)));
  if (!frame.number)
    panic("the roots that were added at %p were freed before gc_remove_roots", (void *)range->first);
  return frame_memory(frame);
}

static bool awaits_pass(const struct added_range *range, size_t page) {
  return range->seen[page] != PAGE_IS_CLEAN && range->seen[page] != added_roots.pass;
}

static void deal_with(struct added_range *range, size_t page, root_keeper *keep, void *context) {
  if (fixer)
    fix_slots_of(range, view_of(range, page), PAGE_WORDS);
  else
    mark_slots(range, page_at(range, page), view_of(range, page), PAGE_WORDS, keep, context);
  counter_add(&added_root_pages, 1);
}

static void open_page(struct added_range *range, size_t page) {
  range->seen[page] = added_roots.pass;
  range->used_pages = max_size(range->used_pages, page + 1);
  pages_protect(page_of((uintptr_t)page_at(range, page)), 1, ACCESS_WRITE);
}

static void keep_held(struct added_range *range, root_keeper *keep, void *context) {
  /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): a pass that fixes holds nothing */
  while (range->held_count) keep(range->held[--range->held_count], context);
}

void root_pass_release(struct added_range *range) {
  keep_held(range, trap_keeper, NULL);
  for (size_t page = 0; page < range->used_pages; page++)
    if (awaits_pass(range, page)) deal_with(range, page, trap_keeper, NULL);
  pages_protect(page_of((uintptr_t)range->inner), inner_pages(range), ACCESS_WRITE);
}

static bool on_fault(const struct fault *fault) {
  uint64_t start_ns = bellows_clock_ns();
  chaos_point();
  spin_lock(&added_roots.lock);
  size_t index = added_range_above(fault->address);
  struct added_range *range = index < added_roots.count ? added_roots.all[index] : NULL;
  size_t page = range ? (fault->address - (uintptr_t)range->inner) / PAGE_SIZE : 0;
  bool is_ours = range && page < inner_pages(range) && page_frame(page_of(fault->address)).number;
  if (is_ours && awaits_pass(range, page)) deal_with(range, page, trap_keeper, NULL);
  if (is_ours) open_page(range, page);
  spin_unlock(&added_roots.lock);
  if (is_ours) mutator_note_trap(fixer ? TRAP_RELOCATE : TRAP_SNAPSHOT, start_ns);
  return is_ours;
}

void root_pass_take_faults(size_t slot) { fault_register(slot, 1, on_fault); }

/* ---- A pass ---- */

static void advance(struct added_range *range, root_keeper *keep, void *context) {
  keep_held(range, keep, context);
  size_t page = added_roots.next_page;
  while (page < range->used_pages && !awaits_pass(range, page)) page++;
  if (page >= range->used_pages) {
    lower_used_pages(range);
    added_roots.next_range++;
    added_roots.next_page = 0;
    return;
  }
  added_roots.next_page = page + 1;
  deal_with(range, page, keep, context);
  if (!fixer && is_well_above_top(range, page))
    range->seen[page] = PAGE_IS_CLEAN;
  else
    open_page(range, page);
}

bool root_pass_mark_some(root_keeper *keep, void *context) {
  if (!passing) return false;
  chaos_point();
  spin_lock(&added_roots.lock);
  if (added_roots.next_range < added_roots.count)
    advance(added_roots.all[added_roots.next_range], keep, context);
  if (added_roots.next_range >= added_roots.count) passing = false;
  spin_unlock(&added_roots.lock);
  return true;
}

void root_pass_fix_all(void) {
  while (root_pass_mark_some(NULL, NULL)) work_checkpoint();
}

static void hold(word_t pointer, void *context) {
  struct added_range *range = context;
  range->held[range->held_count++] = pointer;
}

static void deal_with_edge(struct added_range *range, word_t *first, const word_t *end) {
  if (fixer)
    fix_slots_of(range, first, (size_t)(end - first));
  else
    mark_slots(range, first, first, (size_t)(end - first), hold, range);
}

static void begin_pass(void) {
  if (!added_roots.count || roots_are_scanned()) return;
  INVARIANT(one_pass_at_a_time, !passing);
  bool hides = false;
  for (size_t i = 0; i < added_roots.count; i++) {
    struct added_range *range = added_roots.all[i];
    if (inner_pages(range)) view_of(range, 0); /* names a range that has been freed */
    if (!fixer) range->live_end = added_range_top(range);
    deal_with_edge(range, range->first, range->inner);
    deal_with_edge(range, range->inner_end, range->end);
    pages_protect_unflushed(page_of((uintptr_t)range->inner), range->used_pages, ACCESS_NONE);
    hides |= range->used_pages != 0;
  }
  if (hides) tlb_expire();
  added_roots.pass ^= 1 ^ 2;
  added_roots.next_range = added_roots.next_page = 0;
  passing = true;
}

void root_pass_begin_marking(root_keeper *keep) {
  trap_keeper = keep;
  fixer = NULL;
  begin_pass();
}

void root_pass_begin_fixing(root_fixer *fix) {
  fixer = fix;
  begin_pass();
}

/* ---- Without a pass ---- */

static void visit_slots(const struct added_range *range, word_t *first, word_t *end, slot_visitor *visit,
                        value_visitor *visit_value, void *context) {
  word_t *live_end = first + live_count(range, first, (size_t)(end - first));
  for (word_t *slot = first; slot < live_end; slot++) {
    if (range->is_tagged)
      visit_value_slot(slot, &range->tagging, visit, visit_value, context);
    else
      visit(slot, context);
  }
  added_range_clear(range, live_end, end);
}

void each_added_root(slot_visitor *visit, value_visitor *visit_value, void *context) {
  if (roots_are_scanned()) return;
  INVARIANT(one_pass_at_a_time, !passing);
  bool hides = false;
  for (size_t i = 0; i < added_roots.count; i++) {
    struct added_range *range = added_roots.all[i];
    range->live_end = added_range_top(range);
    visit_slots(range, range->first, range->inner, visit, visit_value, context);
    visit_slots(range, range->inner_end, range->end, visit, visit_value, context);
    for (size_t page = 0; page < range->used_pages; page++) {
      if (range->seen[page] == PAGE_IS_CLEAN) continue;
      visit_slots(range, page_at(range, page), page_at(range, page + 1), visit, visit_value, context);
      if (!is_well_above_top(range, page)) continue;
      range->seen[page] = PAGE_IS_CLEAN;
      pages_protect_unflushed(page_of((uintptr_t)page_at(range, page)), 1, ACCESS_NONE);
      hides = true;
    }
    lower_used_pages(range);
  }
  if (hides) tlb_expire();
}
