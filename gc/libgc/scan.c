/* A marker's stack holds offsets into the heap, which are tested when they are popped. A small object stays
 * white until it has been scanned, so a page with no white cell needs no copy, and two markers may both scan
 * one object. Far objects are deferred as in gc/mark/marker.c. A large object is scanned a page at a time. */
#include "scan.h"
#include "gc/mark/grey.h"
#include "gc/mark/snapshot.h"
#include "gc/mutator/ambiguous.h"
#include "pool.h"
#include "procedures.h"
#include <stdlib.h>
#include <string.h>

enum {
  STACK_VALUES = 8 * PACKET_VALUES,
  HEADROOM = LARGEST_CELL_BYTES / WORD_BYTES,
  WORDS_PER_TURN = 2048, /* between looks at the clock */
  WORDS_PER_PAGE = 32,   /* what going to another page counts as */
  OBJECTS_PER_TURN = 16, /* of those that the inner loop cannot take */
  NEAR_PAGES = 8,
  PAGES_PER_WAITING = 1024,
  PLENTY = 48, /* of values on the stack, or of deferred pages */
};

struct scanner {
  _Alignas(CACHE_LINE) word_t *top;
  size_t page, far_page; /* where it has last marked, and last deferred */
  word_t stack[STACK_VALUES + HEADROOM];
};

static struct scanner *scanners; /* one for each CPU */
static struct scanner in_pause = {.top = in_pause.stack};

static void shade_page(uintptr_t page);
static bool may_read(uintptr_t page);

void scan_start_up(void) {
  scanners = aligned_alloc(CACHE_LINE, cpu_count() * sizeof *scanners);
  if (!scanners) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the mark stacks");
  static const struct snapshot_client client = {.may_read = may_read, .shade = shade_page};
  snapshot_client = &client;
}

/* ---- Shading ---- */

/* False if another has done it. */
static bool blacken(struct cell cell) {
  uint64_t bit = UINT64_C(1) << cell.index % 64;
  return atomic_fetch_and(&cell.block->white[cell.index / 64], ~bit) & bit;
}

/* Whoever set an earlier bit queues the page, and whoever takes that then finds these too. */
ALWAYS_INLINE void defer(struct block *block, size_t word, uint64_t cells) {
  if (~block->deferred[word] & cells && !atomic_fetch_or(&block->deferred[word], cells))
    page_queue_put(&deferred_pages, block_page(block));
}

static void shade_cell(struct cell cell) {
  if (!cell.block->scan_words)
    blacken(cell);
  else if (cell.block->form == BLOCK_SMALL)
    defer(cell.block, cell.index / 64, UINT64_C(1) << cell.index % 64);
  else if (blacken(cell))
    page_queue_put(&shaded_pages, block_page(cell.block));
}

void scan_shade(word_t word, void *unused) {
  (void)unused;
  struct cell cell = cell_within(word, marked.pages);
  if (cell_is_white(cell) && is_displacement(word - cell.start)) shade_cell(cell);
}

void scan_shade_root(word_t word, void *unused) {
  (void)unused;
  struct cell cell = cell_within(word, marked.pages);
  if (cell_is_white(cell)) shade_cell(cell);
}

/* No block is freed during a cycle, and one that is made meanwhile has nothing white. */
void scan_shade_uncollectables(void) {
  for (size_t page = 0; (page = bits_next_set(page_tables.uncollectable, page, marked.pages)) < marked.pages;
       page++, work_checkpoint()) {
    struct block *block = &heap.blocks[page];
    for (size_t word = 0; word < BITMAP_WORDS; word++)
      for (uint64_t cells = block->white[word]; cells; cells &= cells - 1)
        shade_cell(cell_of_block(block, word * 64 + lowest_bit(cells)));
  }
}

/* ---- For the snapshot's trap ---- */

static bool may_read(uintptr_t page) {
  const struct block *block = cell_within(page, marked.pages).block;
  if (!block || !block->scan_words || object_kinds[block->kind].is_client) return false;
  return block->form == BLOCK_LARGE || block->white[0] || block->white[1] || block->white[2] ||
         block->white[3];
}

static void shade_page(uintptr_t page) {
  struct cell first = cell_within(page, marked.pages);
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the page holds objects */
  if (first.block->form == BLOCK_LARGE) {
    struct layout layout = layout_of(first);
    layout_visit_page(&layout, first.start, page, scan_shade, NULL);
    return;
  }
  for (size_t word = 0; word < BITMAP_WORDS; word++) {
    for (uint64_t cells = first.block->white[word]; cells; cells &= cells - 1) {
      struct cell cell = cell_of_block(first.block, word * 64 + lowest_bit(cells));
      struct layout layout = layout_of(cell);
      layout_visit(&layout, cell.start, scan_shade, NULL);
    }
  }
}

/* ---- The stack ---- */

static size_t depth(const struct scanner *scanner) { return (size_t)(scanner->top - scanner->stack); }

/* Shares the oldest values, which lead to the most work. */
static void give_away(struct scanner *scanner, size_t count) {
  for (size_t at = 0; at < count; at += PACKET_VALUES) {
    size_t size = min_size(PACKET_VALUES, count - at);
    if (!grey_put_packet(scanner->stack + at, size))
      for (size_t i = 0; i < size; i++) scan_shade(HEAP_BASE + scanner->stack[at + i], NULL);
  }
  scanner->top -= count;
  memmove(scanner->stack, scanner->stack + count, depth(scanner) * sizeof(word_t));
}

static inline void push(word_t word, void *context) {
  struct scanner *scanner = context;
  if (page_index(word) >= marked.pages) return;
  if (UNLIKELY(depth(scanner) >= STACK_VALUES)) give_away(scanner, STACK_VALUES / 2);
  *scanner->top++ = word - HEAP_BASE;
}

static void push_root(word_t word, void *scanner) {
  struct cell cell = cell_within(word, marked.pages);
  if (cell_is_white(cell)) push(cell.start, scanner);
}

/* ---- Objects of any kind ---- */

/* Reads, from the snapshot, the part of an object that lies in one page. Returns whether more follows. */
static bool scan_in_page(struct scanner *scanner, struct cell cell, size_t page) {
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): only objects are queued */
  if (object_kinds[cell.block->kind].is_client) {
    (scanner == &in_pause ? procedures_run : procedures_replay)(cell, push, scanner);
    return false;
  }
  struct layout layout = layout_of(cell);
  size_t first = (max_size(page_start(page), cell.start) - cell.start) / WORD_BYTES;
  for (size_t i = first; i < min_size(first + PAGE_WORDS, layout.words); i++)
    if (layout_has_pointer(&layout, i))
      push(snapshot_read((const word_t *)cell.start + i, &moving_copies[page]), scanner);
  return first + PAGE_WORDS < layout.words;
}

static void mark_other(struct scanner *scanner, word_t word) {
  struct cell cell = cell_within(word, marked.pages);
  if (!cell_is_white(cell) || !is_displacement(word - cell.start)) return;
  if (cell.block->form == BLOCK_SMALL) {
    scan_in_page(scanner, cell, block_page(cell.block));
    blacken(cell);
  } else {
    shade_cell(cell);
  }
}

void scan_visit_object(struct cell cell, word_visitor *visit, void *context) {
  if (object_kinds[cell.block->kind].is_client) {
    procedures_run(cell, visit, context);
  } else {
    struct layout layout = layout_of(cell);
    layout_visit(&layout, cell.start, visit, context);
  }
}

/* ---- The inner loop ---- */

ALWAYS_INLINE bool is_far(size_t page, size_t from) {
  return page - from + NEAR_PAGES > 2 * (size_t)NEAR_PAGES;
}

ALWAYS_INLINE word_t *push_words(word_t *top, const word_t *words, size_t count, size_t limit) {
  for (const word_t *end = words + count; words < end; words += 2) {
    word_t first = load_word(words) - HEAP_BASE, second = load_word(words + 1) - HEAP_BASE;
    if (first < limit) *top++ = first;
    if (second < limit) *top++ = second;
  }
  return top;
}

/* Marks small objects whose first words are all scanned, until the turn is over or the stack is empty or
 * full. Returns an address that it cannot take, or 0. The bits of 64 cells gather in a register, and cost one
 * locked instruction. */
static HOT_LOOP word_t mark_small_objects(struct scanner *scanner) {
  word_t *const bottom = scanner->stack, *top = scanner->top, other = 0;
  const size_t limit = marked.pages * PAGE_SIZE;
  const size_t plenty =
      deferred_pages.count >= (ptrdiff_t)(PLENTY + marked.pages / PAGES_PER_WAITING) ? 0 : PLENTY;
  struct block *block = NULL;
  _Atomic uint64_t *white = NULL;
  uint64_t bits = 0, done = 0;
  size_t page = SIZE_MAX, inverse = 0, bytes = 0, words = 0;
  ptrdiff_t turn = WORDS_PER_TURN;

  while ((size_t)(top - bottom) - 1 < STACK_VALUES && turn > 0) {
    size_t offset = *--top, within = offset % PAGE_SIZE;
    if (UNLIKELY(offset / PAGE_SIZE != page)) {
      page = offset / PAGE_SIZE;
      block = &heap.blocks[page];
      turn -= WORDS_PER_PAGE;
      if (UNLIKELY(block->form != BLOCK_SMALL || (words = block->scan_words) == SCAN_BY_LAYOUT)) {
        other = HEAP_BASE + offset;
        break;
      }
      inverse = block->inverse;
      bytes = block->bytes;
      /* Two values that lie together may be the start of a run, as the items of an array often are. */
      if (words && is_far(page, scanner->page) && (size_t)(top - bottom) >= plenty &&
          is_far(page, scanner->far_page)) {
        size_t cell = within * inverse >> 32;
        uint64_t bit = block->white[cell / 64] & UINT64_C(1) << cell % 64;
        if (bit && displacements[within - cell * bytes]) defer(block, cell / 64, bit);
        scanner->far_page = page;
        page = SIZE_MAX;
        continue;
      }
      if (words) scanner->page = page;
    }
    size_t cell = within * inverse >> 32, inside = within - cell * bytes;
    if (UNLIKELY(&block->white[cell / 64] != white)) {
      if (done) *white &= ~done;
      white = &block->white[cell / 64];
      bits = atomic_load_explicit(white, memory_order_relaxed);
      done = 0;
    }
    uint64_t bit = bits & ~done & UINT64_C(1) << cell % 64;
    if (UNLIKELY(!bit) || (UNLIKELY(inside) && !displacements[inside])) continue;
    done |= bit;
    turn -= (ptrdiff_t)words;

    /* snapshot_read for a whole object: read the live words, and start again if a copy has appeared. */
    word_t *before = top;
    top = push_words(top, (const word_t *)(HEAP_BASE + offset - inside), words, limit);
    atomic_thread_fence(memory_order_acquire); /* keeps those reads before this one */
    uint32_t copy = moving_copies[page];
    if (UNLIKELY(copy + 1 > 1)) /* neither 0 nor COPY_BUSY */
      top = push_words(before, (const word_t *)frame_memory((frame_t){copy}) + (within - inside) / WORD_BYTES,
                       words, limit);
  }
  if (done) *white &= ~done;
  scanner->top = top;
  return other;
}

static void take_turn(struct scanner *scanner) {
  for (size_t i = 0; i < OBJECTS_PER_TURN && depth(scanner); i++) {
    if (depth(scanner) > STACK_VALUES) give_away(scanner, STACK_VALUES / 2);
    word_t word = mark_small_objects(scanner);
    if (!word) return;
    mark_other(scanner, word);
  }
}

/* ---- Finding work ---- */

static bool scan_large_page(struct scanner *scanner) {
  size_t page;
  if (!page_queue_take(&shaded_pages, &page)) return false;
  if (scan_in_page(scanner, cell_within(page_start(page), marked.pages), page))
    page_queue_put(&shaded_pages, page + 1);
  return true;
}

static bool take_deferred_page(struct scanner *scanner) {
  if (!page_queue_take(&deferred_pages, &scanner->page)) return false;
  struct block *block = &heap.blocks[scanner->page];
  for (size_t word = 0; word < BITMAP_WORDS; word++) {
    uint64_t cells = block->deferred[word] ? atomic_exchange(&block->deferred[word], 0) : 0;
    for (cells &= block->white[word]; cells; cells &= cells - 1)
      *scanner->top++ = scanner->page * PAGE_SIZE + (word * 64 + lowest_bit(cells)) * block->bytes;
  }
  return true;
}

static bool find_work(struct scanner *scanner) {
  scanner->top += grey_take_packet(scanner->stack);
  return depth(scanner) || ambiguous_scan_some(push_root, scanner) || scan_large_page(scanner) ||
         take_deferred_page(scanner);
}

static bool has_work(void) { return grey_has_work() || !ambiguous_are_scanned(); }

enum job_result scan_step(uint64_t deadline_ns) {
  if (!has_work()) return grey_try_end(has_work) ? JOB_FINISHED : JOB_STARVED;
  enum marker_role role = grey_enter_marker();
  if (role == MARKER_REFUSED) return JOB_STARVED;
  struct scanner *scanner = &scanners[cpu_index()];
  scanner->top = scanner->stack;
  scanner->page = 0;
  while (depth(scanner) || find_work(scanner)) {
    take_turn(scanner);
    if (bellows_clock_ns() >= deadline_ns) break;
    if (cpu_count() > 1 && depth(scanner) > 1 && !grey_has_work()) give_away(scanner, depth(scanner) / 2);
  }
  give_away(scanner, depth(scanner));
  grey_leave_marker(role);
  return JOB_WORKED;
}

void scan_follow(word_t word, void *unused) {
  (void)unused;
  push(word, &in_pause);
}

void scan_drain(void) {
  while (depth(&in_pause) || find_work(&in_pause)) take_turn(&in_pause);
}
