/* A cell's bit in span->marked is set from its allocation until it is found dead, so pinned_sweep reclaims
 * it. */
#include "cells.h"
#include "batches.h"
#include "gc/cycle/allocate_pinned.h"
#include "walk.h"
#include <kernel/cpu.h>
#include <stdlib.h>
#include <string.h>

struct cell_tables cell_tables;
static unsigned all_sets;

/* Each CPU's free cells, by whether they are for pointers and by size class. */
static struct stock { _Alignas(CACHE_LINE) struct cell_batch batches[2][PINNED_CLASSES]; } * stocks;

static atomic_bool weak_arrays;

bool cells_have_held_weak_arrays(void) { return weak_arrays; }

/* Before the cell is valid. */
static void note_birth(struct span *span, size_t index) {
  struct cell cell = {span, index};
  atomic_store_explicit(log_word(cell), EMPTY_RECORD, memory_order_relaxed);
  set_count(cell, 0);
  if (UNLIKELY(gc_type_of(cell_object(span, index))->weakness_)) weak_arrays = true;
  cell_set(span->marked, index);
}

void cells_start(struct cell_layout layout) {
  all_sets = SETS + layout.more_sets;
  cell_tables.stuck = (uint32_t)low_bits(layout.count_bits);
  cell_tables.count_bytes = layout.count_bits <= 8 ? 1 : layout.count_bits <= 16 ? 2 : 4;
  cell_tables.span_sets_bytes = sizeof(struct span_sets) + all_sets * sizeof(uint64_t[CELL_WORDS]);
  cell_tables.span_sets =
      spans_extend(cell_tables.span_sets_bytes,
                   layout.cyclic_counts ? MAX_TALLY_BYTES : TALLY_COUNT + cell_tables.count_bytes);
  stocks = aligned_alloc(CACHE_LINE, cpu_count() * sizeof *stocks);
  if (!stocks) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the CPUs' free cells");
  memset(stocks, 0, cpu_count() * sizeof *stocks);
}

/* SPAN_CELLS if there is none. */
static size_t take_cell(struct cell_batch *batch) {
  for (size_t i = 0; i < CELL_WORDS; i++) {
    uint64_t cells = batch->cells[i];
    if (!cells) continue;
    batch->cells[i] = cells & (cells - 1);
    return i * 64 + lowest_bit(cells);
  }
  return SPAN_CELLS;
}

void *cells_allocate_one(struct shape shape, size_t bytes) {
  struct cell_request request = pinned_request(type_holds_pointers(shape.type), bytes);
  if (!pinned_build(&request, shape)) return NULL;
  note_birth(request.span, request.cell);
  return pinned_publish(&request);
}

void *cells_allocate(struct shape shape, size_t bytes) {
  size_t size_class = pinned_size_class(bytes);
  if (size_class == PINNED_CLASSES) return cells_allocate_one(shape, bytes);
  bool pointers = type_holds_pointers(shape.type);
  struct cell_batch *batch = &stocks[cpu_index()].batches[pointers][size_class];
  size_t index = take_cell(batch);
  if (UNLIKELY(index == SPAN_CELLS)) {
    struct cell_batch fresh;
    if (!batch_take(pointers, bytes, &fresh)) return NULL;
    /* After that safepoint this may be another CPU, or another thread may have filled its batch. */
    batch = &stocks[cpu_index()].batches[pointers][size_class];
    batch_return(batch);
    *batch = fresh;
    index = take_cell(batch);
  }
  void *object = object_init((uintptr_t)memset(cell_object(batch->span, index), 0, bytes), shape);
  note_birth(batch->span, index);
  cell_set(batch->span->valid, index); /* pairs with cells_adopt_young, which then sees the tally */
  return object;
}

void cells_return_unused(void) {
  for (struct stock *stock = stocks; stock < stocks + cpu_count(); stock++)
    for (size_t i = 0; i < 2 * (size_t)PINNED_CLASSES; i++) batch_return(&stock->batches[i % 2][i / 2]);
}

void cells_forget_holds(void) { set_move(HELD, WAS_HELD); }

void cells_adopt_young(void) {
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick()) {
    for (size_t i = 0; i < CELL_WORDS; i++) {
      uint64_t young = span->valid[i] & ~set_bits(span, JUDGED)[i];
      set_bits(span, JUDGED)[i] |= young;
      set_bits(span, YOUNG)[i] |= young;
      for (; young; young &= young - 1) /* relaxed: nobody relies on it before the pause */
        atomic_store_explicit(log_word((struct cell){span, i * 64 + lowest_bit(young)}), CLEAN,
                              memory_order_relaxed);
    }
  }
}

static void free_cells(struct span *span, size_t word, uint64_t cells) {
  INVARIANT(held_objects_survive, !(set_bits(span, HELD)[word] & cells));
  for (enum set set = 0; set < all_sets; set++) set_bits(span, set)[word] &= ~cells;
  span->marked[word] &= ~cells;
}

void cell_free(struct cell cell) { free_cells(cell.span, cell.index / 64, cell_bit(cell.index)); }

void set_free(enum set set) {
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick())
    for (size_t i = 0; i < CELL_WORDS; i++)
      if (set_bits(span, set)[i]) free_cells(span, i, set_bits(span, set)[i]);
}

void set_each(enum set set, void (*visit)(struct cell cell)) {
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick()) {
    for (size_t i = 0; i < CELL_WORDS; i++) {
      for (uint64_t left = UINT64_MAX, cells; (cells = set_bits(span, set)[i] & left); walk_tick()) {
        left = ~low_bits(lowest_bit(cells) + 1);
        visit((struct cell){span, i * 64 + lowest_bit(cells)});
      }
    }
  }
}

void set_clear(enum set set) {
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick())
    for (size_t i = 0; i < CELL_WORDS; i++) set_bits(span, set)[i] = 0;
}

void set_move(enum set from, enum set into) {
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick()) {
    for (size_t i = 0; i < CELL_WORDS; i++) {
      set_bits(span, into)[i] |= set_bits(span, from)[i];
      set_bits(span, from)[i] = 0;
    }
  }
}

size_t set_bytes(enum set set) {
  size_t bytes = 0;
  for (struct span *span = span_table; span < span_table + span_count(); span++, walk_tick())
    for (size_t i = 0; i < CELL_WORDS; i++)
      if (set_bits(span, set)[i]) bytes += count_bits(set_bits(span, set)[i]) * span->cell_bytes;
  return bytes;
}
