#include "runs.h"
#include "cells.h"
#include "kernel/percpu.h"
#include "layout.h"
#include <gc/gc_inline.h>
#include <stdlib.h>
#include <string.h>

/* Cells go out in address order. Those from the cursor to `end` are adjacent. */
struct run {
  uintptr_t cursor, end;
  size_t bytes;
  uintptr_t page; /* its address; 0 after a pause */
  uint64_t cells[BITMAP_WORDS];
};

struct cpu_runs {
  _Alignas(CACHE_LINE) struct run runs[MOST_KINDS][SIZE_CLASSES];
  uint64_t classes_in_use[MOST_KINDS];
};

static struct cpu_runs *all_runs;
static uint8_t class_of_request[LARGEST_CELL_BYTES];

void runs_start(void) {
  all_runs = aligned_alloc(CACHE_LINE, cpu_count() * sizeof *all_runs);
  if (!all_runs) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the free lists");
  memset(all_runs, 0, cpu_count() * sizeof *all_runs);
}

void runs_set_padding(bool padded) {
  for (size_t bytes = 0; bytes < LARGEST_CELL_BYTES; bytes++)
    class_of_request[bytes] = (uint8_t)size_class_for(bytes + padded);
}

/* cpu_index without its call. */
ALWAYS_INLINE struct cpu_runs *own_runs(void) {
  unsigned index;
  __asm__ volatile("mov %%gs:%c1, %0" : "=r"(index) : "i"(offsetof(struct cpu, index)));
  return &all_runs[index];
}

ALWAYS_INLINE void *allocate_quickly(size_t bytes, unsigned kind) {
  if (LIKELY(bytes < LARGEST_CELL_BYTES)) {
    struct run *run = &own_runs()->runs[kind][class_of_request[bytes]];
    uintptr_t object = run->cursor;
    if (LIKELY(object < run->end)) {
      run->cursor = object + run->bytes;
      return (void *)object;
    }
  }
  return GC_malloc_kind(bytes, (int)kind);
}

void *GC_malloc(size_t bytes) { return allocate_quickly(bytes, KIND_NORMAL); }
void *GC_malloc_atomic(size_t bytes) { return allocate_quickly(bytes, KIND_ATOMIC); }

/* Moves on to the next adjacent cells, if there are any. */
static bool advance(struct run *run) {
  size_t first = bits_next_set(run->cells, 0, MOST_CELLS);
  if (first == MOST_CELLS) return false;
  size_t end = bits_next_clear(run->cells, first, MOST_CELLS);
  bits_assign(run->cells, first, end, false);
  run->cursor = run->page + first * run->bytes;
  run->end = run->page + end * run->bytes;
  return true;
}

void *run_pop(unsigned kind, unsigned size_class) {
  struct run *run = &own_runs()->runs[kind][size_class];
  if (run->cursor == run->end && !advance(run)) return NULL;
  run->cursor += run->bytes;
  return (void *)(run->cursor - run->bytes);
}

bool run_was_used_up(unsigned kind, unsigned size_class) { return own_runs()->runs[kind][size_class].page; }

/* All are zeroed at once, since a mark procedure may be given any cell that is taken. */
bool run_refill(unsigned kind, unsigned size_class) {
  struct cpu_runs *own = own_runs();
  struct run *run = &own->runs[kind][size_class];
  size_t page = cells_take(kind, size_class, run->cells);
  if (!page) return false;
  run->page = page_start(page);
  run->bytes = class_bytes[size_class];
  own->classes_in_use[kind] |= UINT64_C(1) << size_class;
  advance(run);
  if (object_kinds[kind].is_zeroed) {
    struct run ahead = *run;
    do memset((void *)ahead.cursor, 0, ahead.end - ahead.cursor);
    while (advance(&ahead));
  }
  return true;
}

void run_pop_all(unsigned kind, unsigned size_class, void **list) {
  struct run *run = &own_runs()->runs[kind][size_class];
  void *head = NULL, **link = &head;
  do {
    for (uintptr_t cell = run->cursor, end = run->end, bytes = run->bytes; cell < end; cell += bytes)
      link = *link = (void *)cell;
    run->cursor = run->end;
  } while (advance(run));
  *link = NULL;
  *list = head;
}

void runs_drop(unsigned cpu, uintptr_t cursor, uintptr_t end) {
  (void)cursor, (void)end;
  struct cpu_runs *own = &all_runs[cpu];
  for (unsigned kind = 0; kind < MOST_KINDS; kind++)
    for (uint64_t *classes = &own->classes_in_use[kind]; *classes; *classes &= *classes - 1)
      own->runs[kind][lowest_bit(*classes)] = (struct run){0};
}
