#include "roots.h"
#include "gc/mutator/ambiguous.h"
#include "misuse.h"
#include "procedures.h"
#include <bellows/system.h>
#include <gc/gc.h>

enum { MOST_HEAP_RANGES = 256 };

static struct spinlock lock;
static struct range { uintptr_t start, end; } in_heap[MOST_HEAP_RANGES];
static size_t range_count;

static void remove_in_heap(uintptr_t start, uintptr_t end) {
  for (size_t i = range_count; i--;)
    if (in_heap[i].start >= start && in_heap[i].end <= end) in_heap[i] = in_heap[--range_count];
}

static bool add_in_heap(uintptr_t start, uintptr_t end) {
  spin_lock(&lock);
  size_t i = 0;
  while (i < range_count && (in_heap[i].start != start || in_heap[i].end != end)) i++;
  if (i == range_count && i < MOST_HEAP_RANGES) in_heap[range_count++] = (struct range){start, end};
  spin_unlock(&lock);
  return i < MOST_HEAP_RANGES;
}

void GC_add_roots(void *start, void *end) {
  if (start >= end) return;
  if (GC_is_heap_ptr(start)) {
    if (!add_in_heap((uintptr_t)start, (uintptr_t)end))
      misuse("GC_add_roots: at most %d ranges may lie in the collector's own heap", MOST_HEAP_RANGES);
  } else if (!ambiguous_add_range(start, end)) {
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: GC_add_roots has none to follow %zu bytes",
                 (size_t)((char *)end - (char *)start));
  }
}

void GC_remove_roots(void *start, void *end) {
  spin_lock(&lock);
  remove_in_heap((uintptr_t)start, (uintptr_t)end);
  spin_unlock(&lock);
  ambiguous_remove_ranges(start, end);
}

void GC_clear_roots(void) { GC_remove_roots(NULL, (void *)UINTPTR_MAX); }

void GC_exclude_static_roots(void *start, void *end) {
  if (start < end && !ambiguous_exclude_range(start, end))
    misuse("GC_exclude_static_roots: there is no room for another range");
}

/* A range does not keep the object that it lies in. */
void other_roots_visit(word_visitor *visit, void *context) {
  for (const struct range *range = in_heap; range < in_heap + range_count; range++)
    for (uintptr_t at = divide_up(range->start, WORD_BYTES) * WORD_BYTES; at + WORD_BYTES <= range->end;
         at += WORD_BYTES)
      if (cell_is_taken(cell_around(at))) visit(*(const word_t *)at, context);
  procedures_visit_roots(visit, context);
}
