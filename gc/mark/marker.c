/* A marker's stack holds values, which are tested and marked when they are popped: that touches each object
 * once. Two markers may both scan one object, which costs time and does no harm.
 *
 * Following pointers all over the heap would miss the TLB at each. So while there is plenty else to do, a
 * marker defers a value that lies far from the page it is in: it sets the object's bit in
 * marked.block_scratch and queues its page. Those pages are visited in address order, each for all the
 * objects that have gathered. */
#include "marker.h"
#include "ephemeron.h"
#include "gc/heap/features.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/root_stack.h"
#include "grey.h"
#include "head_start.h"
#include "remembered.h"
#include "scanned.h"
#include "snapshot.h"
#include "weak.h"
#include <kernel/panic.h>
#include <stdlib.h>
#include <string.h>

enum {
  STACK_VALUES = 8 * PACKET_VALUES,
  HEADROOM = 64,        /* for the fields of one simple object */
  BLOCKS_PER_TURN = 48, /* of the inner loop, between looks at the clock */
  OBJECTS_PER_TURN = 8, /* likewise, of those it cannot take */
  NEAR_PAGES = 8,
  PAGES_PER_WAITING = 1024,
  PLENTY = 48, /* of values on the stack, or of deferred pages */
};

struct marker {
  _Alignas(CACHE_LINE) word_t *top;
  size_t page, far_page; /* where it has last marked, and last deferred */
  bool alone, may_defer;
  word_t stack[STACK_VALUES + HEADROOM];
};

static struct marker *markers; /* one for each CPU */

static struct root_cursor roots;

/* Picks the inner loop, so that a program without tagged values pays nothing for them. Either is right. */
static atomic_bool met_tagged_values;

void (*mark_observer)(word_t *object, struct part part);

void marker_start_up(void) {
  markers = aligned_alloc(CACHE_LINE, cpu_count() * sizeof *markers);
  if (!markers) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the mark stacks");
}

void marker_take_roots(void) { root_cursor_start(&roots); }

/* ---- The stack ---- */

static size_t depth(const struct marker *marker) { return (size_t)(marker->top - marker->stack); }

/* Shares the oldest values, which lead to the most work. */
static void give_away(struct marker *marker, size_t count) {
  for (size_t at = 0; at < count; at += PACKET_VALUES) {
    size_t size = min_size(PACKET_VALUES, count - at);
    if (!grey_put_packet(marker->stack + at, size))
      for (size_t i = 0; i < size; i++) shade(marker->stack[at + i]);
  }
  marker->top -= count;
  memmove(marker->stack, marker->stack + count, depth(marker) * sizeof(word_t));
}

ALWAYS_INLINE void push(struct marker *marker, word_t value) {
  if (!value || value % WORD_BYTES) return;
  if (UNLIKELY(depth(marker) >= STACK_VALUES)) give_away(marker, STACK_VALUES / 2);
  *marker->top++ = value;
}

void marker_push(struct marker *marker, word_t value) { push(marker, value); }

/* ---- Objects of any kind ---- */

struct scan {
  struct marker *marker;
  uintptr_t page;
  const _Atomic uint32_t *copy_entry; /* of that page */
};

ALWAYS_INLINE word_t read_slot(struct scan *scan, const word_t *slot) {
  if (UNLIKELY((uintptr_t)slot - scan->page >= PAGE_SIZE)) {
    scan->page = (uintptr_t)slot & -PAGE_SIZE;
    scan->copy_entry = snapshot_entry(scan->page);
  }
  return snapshot_read(slot, scan->copy_entry);
}

ALWAYS_INLINE void scan_slot(word_t *slot, void *context) {
  struct scan *scan = context;
  push(scan->marker, read_slot(scan, slot));
}

ALWAYS_INLINE void scan_value(word_t *slot, const struct gc_tagging *tagging, void *context) {
  struct scan *scan = context;
  push(scan->marker, untagged(read_slot(scan, slot), tagging));
}

static void discover(struct marker *marker, word_t *object, const struct gc_type *type) {
  if (head_start_is_stepping())
    head_start_note_page((uintptr_t)object);
  else if (type->weakness_ == WEAK_ARRAY)
    weak_discover(object);
  else
    ephemeron_discover(marker, object);
}

static void scan_part(struct marker *marker, word_t *object, struct shape shape, struct part part) {
  if (UNLIKELY(mark_observer)) mark_observer(object, part);
  if (!part.first) {
    if (UNLIKELY(marker->alone)) ephemerons_wake(marker, object);
    if (UNLIKELY(shape.type->weakness_ == WEAK_ARRAY || shape.type->weakness_ == EPHEMERON))
      discover(marker, object, shape.type);
  }
  if (UNLIKELY(shape.type->tagging_) && !met_tagged_values) {
    feature_require(FEATURE_TAGGED_VALUES);
    met_tagged_values = true;
  }
  each_strong_field(object, shape, part, scan_slot, scan_value, &(struct scan){marker, 0, NULL});
}

/* A value that is no object's start would have the marker take data for a header. */
static _Noreturn void not_an_object(const word_t *object) {
  panic("a pointer field or root holds %p, which is in the heap but not the start of an object",
        (const void *)object);
}

static void mark_value(struct marker *marker, word_t value) {
  size_t word = word_index(value, marked.base);
  if (!is_condemned(word)) {
    shade(value);
  } else if (!bit_is_set(marked.markbits, word)) {
    word_t *object = (word_t *)value;
    if (UNLIKELY((uintptr_t)header_type(*object) < PAGE_SIZE)) not_an_object(object);
    struct shape shape = shape_of(object);
    markbits_set(word, shape_words(shape));
    scan_part(marker, object, shape, WHOLE_OBJECT);
  }
}

/* ---- The inner loop ---- */

ALWAYS_INLINE bool is_far(size_t page, size_t from) {
  return page - from + NEAR_PAGES > 2 * (size_t)NEAR_PAGES;
}

/* So many that a lap of the queue costs little for each. */
static bool many_pages_wait(void) {
  return deferred_pages.count >=
         (ptrdiff_t)(PLENTY + (marked.range.end - marked.range.first) / PAGES_PER_WAITING);
}

ALWAYS_INLINE void defer(size_t word) {
  uint64_t *bits = &marked.block_scratch[word / BLOCK_WORDS], bit = UINT64_C(1) << word % BLOCK_WORDS;
  uint64_t seen = __atomic_load_n(bits, __ATOMIC_SEQ_CST);
  if (seen & bit) return;
  /* Whoever set an earlier bit queues the page, and whoever takes that then finds this one too. */
  if (!__atomic_fetch_or(bits, bit, __ATOMIC_SEQ_CST)) page_queue_put(&deferred_pages, word / PAGE_WORDS);
}

/* Returns the new top. `values` are those of the `fields` that are tagged. */
ALWAYS_INLINE word_t *push_fields(word_t *top, const word_t *object, uint64_t fields, uint64_t values,
                                  const struct gc_tagging *tagging) {
  for (fields &= ~values; fields; fields &= fields - 1) {
    *top = load_word(object + lowest_bit(fields));
    top += *top != 0;
  }
  for (; values; values &= values - 1) {
    *top = untagged(load_word(object + lowest_bit(values)), tagging);
    top += *top != 0;
  }
  return top;
}

/* Marks objects without pointers, and simple ones that lie in one page, until the turn is over or the stack
 * is empty or full. Returns a value that it cannot take, or 0. The bits of a block gather in a register, and
 * cost one locked instruction. With `tagged`, tagged values do not keep an object from being simple. */
ALWAYS_INLINE word_t mark_simple(struct marker *marker, bool observed, bool tagged) {
  word_t *const bottom = marker->stack, *top = marker->top, other = 0;
  const uintptr_t base = marked.base;
  const size_t words = marked.words;
  uint64_t *const markbits = marked.markbits, bits = 0, bits_in_memory = 0;
  const unsigned ages = marked.ages;
  const size_t plenty = !marker->may_defer ? SIZE_MAX : many_pages_wait() ? 0 : PLENTY;
  size_t page = marker->page, block = SIZE_MAX, turns = BLOCKS_PER_TURN, size = 0;
  uint64_t type_address = UINT64_MAX, mask = 0, values = 0, ones = 0;
  const struct gc_tagging *tagging = NULL;

  while ((size_t)(top - bottom) - 1 < STACK_VALUES) {
    word_t value = *--top;
    size_t word = word_index(value, base), bit = word % BLOCK_WORDS;
    if (UNLIKELY(word / BLOCK_WORDS != block)) {
      if (word >= words) {
        if (!is_non_moving(value)) continue;
        other = value;
        break;
      }
      if (!turns--) {
        top++;
        break;
      }
      if (ages && !(page_age(word / PAGE_WORDS) & ages)) continue;
      /* Two values that lie together may be the start of a run, as the items of an array often are. */
      if (is_far(word / PAGE_WORDS, page) && (size_t)(top - bottom) >= plenty &&
          is_far(word / PAGE_WORDS, marker->far_page)) {
        marker->far_page = word / PAGE_WORDS;
        defer(word);
        continue;
      }
      page = word / PAGE_WORDS;
      if (bits != bits_in_memory) __atomic_fetch_or(&markbits[block], bits, __ATOMIC_SEQ_CST);
      block = word / BLOCK_WORDS;
      bits = bits_in_memory = __atomic_load_n(&markbits[block], __ATOMIC_RELAXED);
    }
    if (UNLIKELY(bits >> bit & 1)) continue;

    const word_t *object = (const word_t *)value;
    if (UNLIKELY((uint32_t)*object != type_address)) {
      struct shape shape;
      if ((uintptr_t)header_type(*object) < PAGE_SIZE ||
          (!shape_is_simple(shape = shape_of(object)) && type_holds_pointers(shape.type) &&
           !(tagged && shape.type->tagging_ && shape_words(shape) <= 64))) {
        other = value;
        break;
      }
      type_address =
          shape.type->item_size_ ? UINT64_MAX : (uintptr_t)shape.type; /* with a tail, each differs */
      size = shape_words(shape);
      values = tagged ? shape_value_mask(shape) : 0;
      tagging = shape.type->tagging_;
      mask = shape_mask(shape) | values;
      ones = low_bits(size);
    }
    if (UNLIKELY(bit + size > BLOCK_WORDS)) {
      if (mask && word % PAGE_WORDS + size > PAGE_WORDS) {
        other = value;
        break;
      }
      markbits_set((block + 1) * BLOCK_WORDS, bit + size - BLOCK_WORDS);
    }
    bits |= ones << bit;
    if (observed) mark_observer((word_t *)value, WHOLE_OBJECT);

    if (!mask) continue;

    /* snapshot_read for a whole object: read the live fields, and start again if a copy has appeared. */
    word_t *before = top;
    top = push_fields(top, object, mask, values, tagging);
    atomic_thread_fence(memory_order_acquire); /* keeps those reads before this one */
    uint32_t copy = moving_copies[word / PAGE_WORDS];
    if (UNLIKELY(copy + 1 > 1)) { /* neither 0 nor COPY_BUSY */
      object = (const word_t *)frame_memory((frame_t){copy}) + word % PAGE_WORDS;
      top = push_fields(before, object, mask, values, tagging);
    }
  }
  if (bits != bits_in_memory) __atomic_fetch_or(&markbits[block], bits, __ATOMIC_SEQ_CST);
  marker->top = top;
  marker->page = page;
  return other;
}

static HOT_LOOP word_t mark_simple_objects(struct marker *marker) {
  return mark_simple(marker, false, false);
}
static HOT_LOOP word_t mark_tagged_objects(struct marker *marker) { return mark_simple(marker, false, true); }
static HOT_LOOP word_t mark_observed_objects(struct marker *marker) {
  return mark_simple(marker, true, false);
}

static void take_turn(struct marker *marker) {
  for (size_t i = 0; i < OBJECTS_PER_TURN && depth(marker); i++) {
    if (depth(marker) > STACK_VALUES) give_away(marker, STACK_VALUES / 2);
    word_t value = marker->alone       ? *--marker->top
                   : mark_observer     ? mark_observed_objects(marker)
                   : met_tagged_values ? mark_tagged_objects(marker)
                                       : mark_simple_objects(marker);
    if (!value) return;
    mark_value(marker, value);
  }
}

static void park_stack(struct marker *marker) {
  while (depth(marker)) {
    word_t value = *--marker->top;
    size_t word = word_index(value, marked.base);
    if (!is_condemned(word))
      shade(value);
    else if (!bit_is_set(marked.markbits, word))
      defer(word);
  }
}

/* ---- Finding work ---- */

static bool scan_root_page(struct marker *marker) {
  struct root_stack *stack;
  size_t page;
  if (!root_cursor_take(&roots, &stack, &page)) return false;
  const word_t *slots = (const word_t *)stack->base;
  size_t top = word_index(snapshot_read(slots, &stack->copy[0]), stack->base);
  for (size_t i = max_size(page * PAGE_WORDS, 1); i < min_size((page + 1) * PAGE_WORDS, top); i++)
    push(marker, snapshot_read(slots + i, &stack->copy[page]));
  return true;
}

/* A page of a large object at a time, so that markers share it and slices stay short. */
static void scan_large_object(struct marker *marker, struct span *span) {
  word_t *object = cell_object(span, 0);
  struct shape shape = shape_of(object);
  struct part part = {span->scanned_words, span->scanned_words + PAGE_WORDS};
  if (part.end < shape_words(shape) && type_holds_pointers(shape.type) && shape.type->weakness_ == STRONG &&
      (shape.type->tail_ >= GC_TAIL_POINTERS || part.end * WORD_BYTES < shape.type->size)) {
    span->scanned_words = part.end;
    cell_set(span->grey, 0);
    grey_put_span(span);
  }
  scan_part(marker, object, shape, part);
}

static bool scan_grey_span(struct marker *marker) {
  struct span *span = grey_take_span();
  if (!span) return false;
  for (size_t i = 0; i < CELL_WORDS; i++) {
    for (uint64_t cells = span->grey[i] ? atomic_exchange(&span->grey[i], 0) : 0; cells; cells &= cells - 1) {
      word_t *object = cell_object(span, i * 64 + lowest_bit(cells));
      if (span->cells == 1)
        scan_large_object(marker, span);
      else
        scan_part(marker, object, shape_of(object), WHOLE_OBJECT);
    }
  }
  return true;
}

static void rescan_if_marked(word_t *object, void *marker) {
  if (is_live((uintptr_t)object)) scan_part(marker, object, shape_of(object), WHOLE_OBJECT);
}

static bool scan_grey_page(struct marker *marker) {
  size_t page;
  if (!page_queue_take(&shaded_pages, &page)) return false;
  each_object_in_page(page, rescan_if_marked, marker);
  return true;
}

/* Cells that are not old were born after the snapshot, or are traced by this marking. */
static void rescan_cell(word_t *object, void *context) {
  const struct scan *scan = context;
  if (is_live((uintptr_t)object))
    scan_part(scan->marker, object, shape_of(object), part_in_page((uintptr_t)object, scan->page));
}

static bool revisit_page(struct marker *marker) {
  uintptr_t page = head_start_take_page();
  const struct span *span = span_of(page);
  if (span)
    each_cell_in_page(span, span->old, page, rescan_cell, &(struct scan){marker, page, NULL});
  else if (page / SLOT_SIZE == moving.slot && page_age(space_page_index(&moving, page)) == AGE_OLD)
    each_object_in_page(space_page_index(&moving, page), rescan_if_marked, marker);
  return page;
}

static bool parked_pages_are_due(void) {
  return parked_pages.count > 0 && !marking_is_minor() && !head_start_is_stopping();
}

static bool take_deferred_page(struct marker *marker) {
  if (!(parked_pages_are_due() && page_queue_take(&parked_pages, &marker->page)) &&
      !page_queue_take(&deferred_pages, &marker->page))
    return false;
  if (head_start_is_stopping()) {
    page_queue_put(&parked_pages, marker->page);
    return true;
  }
  for (size_t block = marker->page * PAGE_BLOCKS; block < (marker->page + 1) * PAGE_BLOCKS; block++) {
    if (!__atomic_load_n(&marked.block_scratch[block], __ATOMIC_SEQ_CST)) continue;
    uint64_t bits = __atomic_exchange_n(&marked.block_scratch[block], 0, __ATOMIC_SEQ_CST);
    for (bits &= ~__atomic_load_n(&marked.markbits[block], __ATOMIC_RELAXED); bits; bits &= bits - 1)
      *marker->top++ = marked.base + (block * BLOCK_WORDS + lowest_bit(bits)) * WORD_BYTES;
  }
  return true;
}

static void push_root(word_t pointer, void *marker) { push(marker, pointer); }

static bool find_work(struct marker *marker) {
  if (marker->alone && ephemerons_resolve_some(marker)) return true;
  marker->top += grey_take_packet(marker->stack);
  return depth(marker) || scan_grey_span(marker) || scan_root_page(marker) || scanned_mark_some(marker) ||
         root_pass_mark_some(push_root, marker) || remembered_scan_some(marker) ||
         (head_start_has_pages() && revisit_page(marker)) || take_deferred_page(marker) ||
         scan_grey_page(marker);
}

static bool has_work(void) {
  return !root_pass_is_over() || grey_has_work() || !root_cursor_is_done(&roots) || scanned_words_wait() ||
         !remembered_are_scanned() || head_start_has_pages() || parked_pages_are_due() ||
         (grey_markers_are_alone() && ephemerons_await_resolution());
}

enum job_result marker_step(uint64_t deadline_ns) {
  if (!has_work()) return grey_try_end(has_work) ? JOB_FINISHED : JOB_STARVED;
  enum marker_role role = grey_enter_marker();
  if (role == MARKER_REFUSED) return JOB_STARVED;
  struct marker *marker = &markers[cpu_index()];
  marker->top = marker->stack;
  marker->alone = role == MARKER_ALONE;
  marker->may_defer = !marker->alone && !grey_is_reviving(); /* both have other uses for the table */
  marker->page = 0;
  bool sharing = !marker->alone && cpu_count() > 1;
  head_start_poll();
  while (depth(marker) || find_work(marker)) {
    (head_start_is_stopping() ? park_stack : take_turn)(marker);
    if (bellows_clock_ns() >= deadline_ns) break;
    if (sharing && depth(marker) > 1 && !grey_has_work()) give_away(marker, depth(marker) / 2);
  }
  give_away(marker, depth(marker));
  grey_leave_marker(role);
  return JOB_WORKED;
}
