#include "relocate.h"
#include "fix.h"
#include "from_space.h"
#include "gc/events/events.h"
#include "gc/heap/budget.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include <bellows/options.h>
#include <kernel/panic.h>
#include <mm/tlb.h>

BELLOWS_OPTION(pages_per_trap, .name = "pages_per_trap", .min = 1, .max = 512, .value = 1,
               .help = "pages that one trap of the Compressor moves");

/* The paper's status table. Sequentially consistent: who sees HANDLED sees the page mapped. */
enum page_status { UNHANDLED, BUSY, HANDLED };

enum { BATCH_PAGES = 8, LONGEST_BATCH_PAGES = CACHE_LINE, BATCHES_PER_CPU = 16 };

GC_COUNTER(pages_handled_in_traps);
GC_COUNTER(page_races);
GC_COUNTER(fills_forced_in_order);

static struct side_table status_table, pinned_status_table;
static _Atomic uint8_t *status, *pinned_status;

/* From the flip on. */
static struct detached old_pinned, old_roots;
static size_t to_pages, pinned_pages;
static struct cursor dead_chunks, pinned, dense, moved, young;

/* A trap announces itself and then reads `relocating`; the end of relocation does the reverse, and so does
 * not take the tables from under it. */
static atomic_bool relocating;
static struct { _Alignas(CACHE_LINE) atomic_bool inside; } traps[MAX_CPUS];

void relocate_start_up(void) {
  status = side_table_create(&status_table, space_max_pages(), true);
  pinned_status = side_table_create(&pinned_status_table, spans_max_extent(), true);
  from_space_start_up();
}

static size_t to_pages_for(size_t from_pages) { return plan.old_pages + from_pages - marked.pages; }

static void cover_tables(size_t from_pages) {
  side_table_cover_in_slices(&status_table, to_pages_for(from_pages));
  side_table_cover_in_slices(plan.to_space.page_start_table, to_pages_for(from_pages) * sizeof(uint16_t));
  side_table_cover_in_slices(&pinned_status_table, spans_pinned_extent());
}

size_t relocate_page_count(void) { return to_pages; }

void relocate_prepare(void) { cover_tables(space_pages_with_margin()); }

/* Beside mutators a batch must fit a slice. In a pause, longer ones mean that CPUs seldom share a cache line
 * of the tables that have a byte for each page. */
static size_t batch_pages(void) {
  if (!pause_wants_help()) return BATCH_PAGES;
  return min_size(max_size(to_pages / BATCHES_PER_CPU / cpu_count(), BATCH_PAGES), LONGEST_BATCH_PAGES);
}

void relocate_flip(void) {
  size_t from_pages = moving.pages;
  cover_tables(from_pages);
  to_pages = to_pages_for(from_pages);
  pinned_pages = spans_pinned_extent();
  forwarding = (struct forwarding){.from_base = marked.base,
                                   .marked_words = marked.words,
                                   .from_words = from_pages * PAGE_WORDS,
                                   .young_shift =
                                       plan.to_space.base - marked.base - (from_pages - to_pages) * PAGE_SIZE,
                                   .markbits = marked.markbits,
                                   .offset_vector = marked.block_scratch};
  from_space = (struct from_space){moving, slot_detach(moving.slot)};
  old_pinned = slot_detach(SLOT_PINNED);
  old_roots = slot_detach(SLOT_ROOTS);
  root_pass_begin_fixing(fix_slots);
  tlb_expire();
  moving = plan.to_space;
  moving.pages = to_pages;
  cursor_set(&dead_chunks, plan.dense_pages / CHUNK_PAGES, plan_chunks(), BATCH_PAGES);
  cursor_set(&pinned, 0, pinned_pages, BATCH_PAGES);
  size_t batch = batch_pages();
  cursor_set(&dense, 0, plan.dense_pages, batch);
  cursor_set(&moved, plan.dense_pages, plan.old_pages, batch);
  cursor_set(&young, plan.old_pages, to_pages, batch);
  relocating = true;
}

/* ---- One page. A function that claims it returns false if another CPU has the page or has had it. ---- */

static bool claim(_Atomic uint8_t *entry) {
  uint8_t seen = UNHANDLED;
  bool claimed = *entry == UNHANDLED && atomic_compare_exchange_strong(entry, &seen, BUSY);
  chaos_point();
  return claimed;
}

/* The entry comes last: no mutator sees the page before its pointers are fixed. */
static bool publish(_Atomic uint8_t *entry, page_t page, frame_t frame) {
  chaos_point();
  bool mapped = !frame.number || pages_map(page, &frame, 1);
  INVARIANT(trap_cannot_fail, mapped);
  atomic_store_explicit(entry, HANDLED, memory_order_release);
  return true;
}

/* Returns a frame that this emptied, as from_space_copy_page does. */
static frame_t fill_claimed_page(size_t page, frame_t frame, bool keep) {
  frame_t kept = from_space_copy_page(page, frame_memory(frame), keep);
  const struct first_object *first = &plan.first_object[page];
  fix_moving_page(frame_memory(frame), moving.page_start[page],
                  (struct shape){header_type(first->type), first->length});
  publish(&status[page], space_page(&moving, page), frame);
  return kept;
}

/* The caller has been granted a frame. Unless `kept` is NULL, it may receive one for the next page. */
static bool fill_page(size_t page, frame_t *kept) {
  if (!claim(&status[page])) {
    fill_frames_return(1);
    return false;
  }
  frame_t frame;
  frames_take(&object_frames, &frame, 1);
  frame = fill_claimed_page(page, frame, kept != NULL);
  if (kept) *kept = frame;
  return true;
}

/* Each page is filled into a frame that the one before emptied, if there is one. That spares the counters
 * that all CPUs share, and nobody waits while keeping a frame. */
static bool fill_batch_in_order(void) {
  size_t page, end;
  if (!cursor_take(&moved, &page, &end)) return false;
  frame_t kept = {0};
  for (; page < end; page++) {
    for (struct spin spin = {0}; status[page] == UNHANDLED;) {
      if (kept.number) {
        if (claim(&status[page])) kept = fill_claimed_page(page, kept, true);
      } else if (fill_frame_grant(true)) {
        fill_page(page, &kept);
      } else {
        cpu_relax(&spin);
      }
    }
  }
  if (kept.number) fill_frame_free(kept);
  return true;
}

/* A page of the dense prefix, or a young one. An object that reaches into it starts in a page of the same
 * kind. */
static bool remap_page(size_t page) {
  if (!claim(&status[page])) return false;
  size_t from_page = page < plan.dense_pages ? page : page - plan.old_pages + marked.pages;
  frame_t frame = detached_frame(from_space.tables, from_page);
  uint16_t before = moving.page_start[page] = from_space.space.page_start[from_page];
  if (before != PAGE_UNUSED)
    fix_moving_page(frame_memory(frame), before,
                    before ? detached_shape(from_space.tables, from_page * PAGE_WORDS - before)
                           : (struct shape){0});
  return publish(&status[page], space_page(&moving, page), frame);
}

struct pinned_page {
  uintptr_t address, view;
};

static void fix_pinned_object(word_t *object, void *context) {
  const struct pinned_page *page = context;
  fix_object_part((word_t *)((uintptr_t)object - page->address + page->view),
                  detached_shape(old_pinned, word_index((uintptr_t)object, PINNED_BASE)),
                  part_in_page((uintptr_t)object, page->address));
}

/* The marked cells are those that held objects at the flip. A page without an old frame was mapped since. */
static bool remap_pinned_page(size_t page) {
  if (!claim(&pinned_status[page])) return false;
  frame_t frame = detached_frame(old_pinned, page);
  struct pinned_page view = {PINNED_BASE + page * PAGE_SIZE, (uintptr_t)frame_memory(frame)};
  if (frame.number) {
    const struct span *span = span_of(view.address);
    each_cell_in_page(span, span->marked, view.address, fix_pinned_object, &view);
  }
  return publish(&pinned_status[page], page_of(view.address), frame);
}

static bool remap_root_page(struct root_stack *stack, size_t page) {
  if (!claim(&stack->status[page])) return false;
  frame_t frame = detached_frame(old_roots, (stack->base - ROOTS_BASE) / PAGE_SIZE + page);
  if (frame.number) fix_slots(frame_memory(frame), PAGE_WORDS);
  return publish(&stack->status[page], page_after(page_of(stack->base), page), frame);
}

/* ---- The job ---- */

static struct root_cursor roots;

static bool remap_next_root_page(void) {
  struct root_stack *stack;
  size_t page;
  if (!root_cursor_take(&roots, &stack, &page)) return false;
  remap_root_page(stack, page);
  return true;
}

static bool handle_batch(struct cursor *cursor, bool (*handle)(size_t index)) {
  size_t first, end;
  if (!cursor_take(cursor, &first, &end)) return false;
  while (first < end) handle(first++);
  return true;
}

static bool free_dead_chunk(size_t chunk) {
  from_space_free_dead(chunk);
  return true;
}

static enum job_result relocate_step(uint64_t deadline_ns) {
  while (handle_batch(&dead_chunks, free_dead_chunk) || remap_next_root_page() ||
         handle_batch(&pinned, remap_pinned_page) || handle_batch(&dense, remap_page) ||
         fill_batch_in_order() || handle_batch(&young, remap_page))
    if (bellows_clock_ns() >= deadline_ns) return JOB_WORKED;
  return JOB_FINISHED;
}

void relocate_all(void) {
  root_pass_fix_all();
  root_cursor_start(&roots);
  work_parallel(relocate_step);
}

/* ---- Traps ---- */

static bool is_moved(size_t page) { return page >= plan.dense_pages && page < plan.old_pages; }

static bool handle_wanted_page(size_t page) {
  if (!is_moved(page)) return remap_page(page);
  for (struct spin spin = {0}; status[page] == UNHANDLED;) {
    if (fill_frame_grant(false)) return fill_page(page, NULL);
    if (handle_batch(&dead_chunks, free_dead_chunk)) continue;
    if (fill_batch_in_order())
      counter_add(&fills_forced_in_order, 1);
    else
      cpu_relax(&spin); /* the page is in a batch that another CPU is working through */
  }
  return false;
}

static void handle_neighbours(size_t page) {
  size_t first = page - page % pages_per_trap.value, end = min_size(first + pages_per_trap.value, to_pages);
  for (page = first; page < end; page++) {
    if (status[page] != UNHANDLED) continue;
    if (!is_moved(page))
      remap_page(page);
    else if (fill_frame_grant(false))
      fill_page(page, NULL);
  }
}

/* Its holder neither traps nor is descheduled, so this wait is short. */
static bool await_page(const _Atomic uint8_t *entry, bool handled_here) {
  counter_add(handled_here ? &pages_handled_in_traps : &page_races, 1);
  for (struct spin spin = {0}; *entry != HANDLED;) cpu_relax(&spin);
  return true;
}

static bool handle_address(uintptr_t address) {
  size_t page = space_page_index(&moving, address);
  if (page < to_pages) {
    await_page(&status[page], handle_wanted_page(page));
    if (pages_per_trap.value > 1) handle_neighbours(page);
    return true;
  }
  /* Of these two kinds, a page may have had no frame. The caller then finds it absent, and says why. */
  page = (address - PINNED_BASE) / PAGE_SIZE;
  struct root_stack *stack = root_stack_of(address);
  if (page < pinned_pages)
    await_page(&pinned_status[page], remap_pinned_page(page));
  else if (stack && (page = root_page_index(address)) < stack->pages)
    await_page(&stack->status[page], remap_root_page(stack, page));
  else
    return false;
  return page_frame(page_of(address)).number;
}

bool relocate_trap(const struct fault *fault) {
  if (!atomic_load_explicit(&relocating, memory_order_relaxed)) return false;
  atomic_bool *inside = &traps[cpu_index()].inside;
  *inside = true;
  chaos_point();
  bool handled = relocating && handle_address(fault->address);
  atomic_store_explicit(inside, false, memory_order_release);
  return handled;
}

/* ---- The end ---- */

static void await_traps(void) {
  for (unsigned i = 0; i < cpu_count(); i++)
    while (traps[i].inside) work_wait();
}

void relocate_end(void) {
  await_traps(); /* those that took a batch have seen all its pages claimed */
  await_traps(); /* those that claimed one have mapped it */
  relocating = false;
  await_traps(); /* those that saw the flag set have left the tables */
  for (size_t i = 0; i < root_stack_count(); i++) {
    struct root_stack *stack = root_stack_at(i);
    for (size_t page = 0; page < stack->pages; page++)
      atomic_store_explicit(&stack->status[page], UNHANDLED, memory_order_relaxed);
    work_checkpoint();
  }
}

void relocate_free(void) {
  side_table_discard(&status_table);
  side_table_discard(&pinned_status_table);
  side_table_discard(from_space.space.page_start_table);
  tlb_settle();
  side_tables_free_discarded();
  detached_free(from_space.tables);
  detached_free(old_pinned);
  detached_free(old_roots);
  budget_forget_pages(marked.pages - plan.old_pages);
}
