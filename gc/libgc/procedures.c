#include "procedures.h"
#include "cells.h"
#include "gc/events/events.h"
#include "misuse.h"
#include "pool.h"
#include "scan.h"
#include <gc/gc_mark.h>

enum { GROWTH_BYTES = 16 << 10 };

GC_COUNTER(mark_procedure_calls);

void *GC_least_plausible_heap_addr = (void *)HEAP_BASE;
void *GC_greatest_plausible_heap_addr = (void *)(HEAP_BASE + SLOT_SIZE - 1);

static GC_mark_proc procedures[GC_MAX_MARK_PROCS];
static _Atomic unsigned procedure_count = GC_RESERVED_MARK_PROCS;

/* In the order of their sources. */
static struct edge {
  uintptr_t source;
  word_t target;
} * edges;
static size_t edge_count;
static struct side_table edge_table;

/* Who gets the pointers that the program's code names; NULL while none of it runs. */
static word_visitor *receiver;
static void *receiver_context;

void procedures_start_up(void) { edges = pool_create_table(&edge_table); }

unsigned GC_new_proc(GC_mark_proc procedure) {
  unsigned index = procedure_count++;
  if (index >= GC_MAX_MARK_PROCS)
    misuse("GC_new_proc: a program may have %d mark procedures", GC_MAX_MARK_PROCS - GC_RESERVED_MARK_PROCS);
  procedures[index] = procedure;
  return index;
}

unsigned GC_new_proc_inner(GC_mark_proc procedure) { return GC_new_proc(procedure); }

/* ---- What the program's code calls ---- */

static void receive(const char *caller, word_t word) {
  if (!receiver) misuse("%s may be called only from a mark procedure or GC_push_other_roots", caller);
  if (page_index(word) < heap.extent) receiver(word, receiver_context);
}

struct GC_ms_entry *GC_mark_and_push(void *pointer, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                     void **source) {
  (void)limit, (void)source;
  receive("GC_mark_and_push", (word_t)pointer);
  return top;
}

void GC_push_all(void *start, void *end) {
  for (uintptr_t at = divide_up((uintptr_t)start, WORD_BYTES) * WORD_BYTES; at + WORD_BYTES <= (uintptr_t)end;
       at += WORD_BYTES)
    receive("GC_push_all", *(const word_t *)at);
}

void GC_push_all_eager(void *start, void *end) { GC_push_all(start, end); }

void GC_push_conditional(void *start, void *end, int all) {
  (void)all;
  GC_push_all(start, end);
}

void GC_set_mark_bit(const void *object) { receive("GC_set_mark_bit", (word_t)object); }

/* ---- Running it ---- */

static word_t descriptor_of(struct cell cell) {
  const struct kind *kind = &object_kinds[cell.block->kind];
  word_t descriptor = kind->descriptor + (kind->adds_size ? cell.block->bytes : 0);
  while ((descriptor & GC_DS_TAGS) == GC_DS_PER_OBJECT) {
    ptrdiff_t offset = (ptrdiff_t)descriptor - GC_DS_PER_OBJECT;
    uintptr_t holder = offset >= 0 ? cell.start : *(const word_t *)cell.start;
    if (!holder) return 0;
    descriptor =
        *(const word_t *)(holder + (uintptr_t)(offset >= 0 ? offset : -offset - GC_INDIR_PER_OBJ_BIAS));
  }
  return descriptor;
}

void procedures_run(struct cell cell, word_visitor *visit, void *context) {
  if (cell_is_freed(cell)) return; /* what it points to may have been freed with it */
  word_t descriptor = descriptor_of(cell);
  if (!descriptor_is_client(descriptor)) {
    struct layout layout = layout_of_descriptor(descriptor, cell.block->bytes);
    layout_visit(&layout, cell.start, visit, context);
    return;
  }
  word_t index = descriptor >> GC_DS_TAG_BITS & (GC_MAX_MARK_PROCS - 1);
  if (!procedures[index])
    misuse("the object at %#lx names mark procedure %lu, which does not exist", cell.start, index);
  static struct GC_ms_entry stack[2 * GC_PROC_BYTES]; /* only its addresses are used */
  receiver = visit;
  receiver_context = context;
  procedures[index]((GC_word *)cell.start, stack, stack + sizeof stack / sizeof *stack,
                    descriptor >> GC_DS_TAG_BITS >> GC_LOG_MAX_MARK_PROCS);
  receiver = NULL;
  counter_add(&mark_procedure_calls, 1);
}

static void run_on_all(bool marked_only, word_visitor *visit, void *context) {
  size_t extent = heap.extent;
  for (size_t page = 0; (page = bits_next_set(page_tables.with_client_kind, page, extent)) < extent; page++) {
    struct block *block = &heap.blocks[page];
    for (size_t word = 0; word < BITMAP_WORDS; word++) {
      for (uint64_t cells = block->taken[word] & ~(marked_only ? block->white[word] : 0); cells;
           cells &= cells - 1) {
        struct cell cell = cell_of_block(block, word * 64 + lowest_bit(cells));
        procedures_run(cell, visit, marked_only ? context : (void *)cell.start);
      }
    }
  }
}

static void record_edge(word_t target, void *source) {
  size_t bytes = (edge_count + 1) * sizeof *edges;
  if (bytes <= edge_table.pages * PAGE_SIZE || pool_grow_table(&edge_table, bytes + GROWTH_BYTES))
    edges[edge_count++] = (struct edge){(uintptr_t)source, target};
  else
    scan_shade(target, NULL);
}

void procedures_record(void) {
  edge_count = 0;
  run_on_all(false, record_edge, NULL);
}

void procedures_run_on_marked(word_visitor *visit, void *context) { run_on_all(true, visit, context); }

void procedures_replay(struct cell cell, word_visitor *visit, void *context) {
  size_t first = 0;
  for (size_t end = edge_count; first < end;) {
    size_t middle = first + (end - first) / 2;
    if (edges[middle].source < cell.start)
      first = middle + 1;
    else
      end = middle;
  }
  for (; first < edge_count && edges[first].source == cell.start; first++)
    visit(edges[first].target, context);
}

/* ---- Other roots ---- */

/* Programs call the hook that they replace. */
static void push_no_roots(void) {}
GC_push_other_roots_proc GC_push_other_roots = push_no_roots;

GC_push_other_roots_proc GC_get_push_other_roots(void) { return GC_push_other_roots; }
void GC_set_push_other_roots(GC_push_other_roots_proc callback) { GC_push_other_roots = callback; }

void procedures_visit_roots(word_visitor *visit, void *context) {
  receiver = visit;
  receiver_context = context;
  if (GC_push_other_roots) GC_push_other_roots();
  receiver = NULL;
}
