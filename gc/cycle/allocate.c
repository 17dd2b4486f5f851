/* The slow path of allocation. The inline path stops at every page boundary, so that this one can record
 * where the page's first object starts. */
#include "allocate.h"
#include "collector.h"
#include "cycle.h"
#include "gc/heap/budget.h"
#include "gc/heap/space.h"
#include "gc/mutator/added_roots.h"
#include "gc/mutator/global_roots.h"
#include "overhead.h"
#include "pacing.h"
#include "room.h"
#include <kernel/panic.h>
#include <string.h>

enum { MIN_BUFFER_PAGES = 2, MAX_BUFFER_PAGES = 32, BUFFERS_PER_CPU = 128 };

static size_t buffer_pages;

void allocate_start(void) {
  size_t share = budget_capacity() / BUFFERS_PER_CPU / cpu_count();
  buffer_pages = max_size(MIN_BUFFER_PAGES, min_size(share, MAX_BUFFER_PAGES));
}

static void end_objects(uintptr_t cursor) {
  if (cursor % PAGE_SIZE) *(word_t *)cursor = 0;
}

void buffer_end_objects(unsigned cpu, uintptr_t cursor, uintptr_t end) {
  (void)cpu, (void)end;
  end_objects(cursor);
}

size_t buffer_pages_for(size_t bytes) { return max_size(pages_for(bytes), buffer_pages); }

void buffer_adopt(uintptr_t start, size_t pages) {
  struct gc_cpu *cpu = this_cpu();
  if (start != cpu->end) {
    end_objects(gc_buffer_.cursor);
    gc_buffer_.cursor = start;
  }
  cpu->end = start + pages * PAGE_SIZE;
  pacing_note_growth(pages);
}

static bool try_fresh_pages(void *bytes) {
  size_t pages = buffer_pages_for(*(const size_t *)bytes);
  uintptr_t start = space_grow(pages);
  if (!start) start = space_grow(pages = pages_for(*(const size_t *)bytes));
  if (start) buffer_adopt(start, pages);
  return start;
}

bool buffer_refill_by(bool (*attempt)(void *bytes), size_t bytes) {
  unsigned owed = pacing_before_growth(buffer_pages);
  if (!cycle_make_room(attempt, &bytes)) return false;
  this_cpu()->slices_owed = owed;
  return true;
}

bool buffer_refill(size_t bytes) { return buffer_refill_by(try_fresh_pages, bytes); }

void *allocate_moving(struct shape shape, size_t bytes) {
  struct gc_cpu *cpu = this_cpu();
  if (UNLIKELY(cpu->slices_owed)) {
    cpu->slices_owed = cycle_in_progress() ? cpu->slices_owed - 1 : 0;
    pacing_pay_slice();
    cpu = this_cpu();
  }
  if (UNLIKELY(gc_buffer_.cursor + bytes > cpu->end)) {
    if (!collector->refill(bytes)) return NULL;
    cpu = this_cpu();
  }
  uintptr_t start = gc_buffer_.cursor;
  for (uintptr_t page = (start + PAGE_SIZE - 1) & -PAGE_SIZE; page < start + bytes; page += PAGE_SIZE)
    moving.page_start[space_page_index(&moving, page)] = (uint16_t)((page - start) / WORD_BYTES);
  gc_buffer_.cursor = start + bytes;
  mutator_set_limit(cpu);
  memset((void *)start, 0, bytes);
  return object_init(start, shape);
}

static void *allocate_fixed(struct shape shape, size_t bytes, unsigned flags) {
  if (flags & GC_PINNED && shape.type != &root_range_type) feature_require(FEATURE_PINNING);
  return bytes / PAGE_SIZE < budget_capacity() ? collector->allocate_fixed(shape, bytes) : NULL;
}

static _Noreturn void out_of_memory(struct shape shape, size_t bytes) {
  struct heap_sizes sizes = heap_sizes();
  if (bytes == SIZE_MAX)
    bellows_fail(BELLOWS_OUT_OF_MEMORY,
                 "out of memory: %s with %zu items exceeds any heap; this one may hold %zu bytes",
                 shape.type->name, shape.length, sizes.limit_bytes);
  if (bytes / PAGE_SIZE < budget_capacity() && room_was_refused_for_overhead()) {
    char reason[OVERHEAD_TEXT_BYTES];
    overhead_describe(reason, sizeof reason);
    bellows_fail(BELLOWS_OUT_OF_MEMORY,
                 "out of memory: overhead_limit is exceeded: %s; %zu bytes are live, of at most %zu", reason,
                 cycle_live_bytes(), sizes.limit_bytes);
  }
  bellows_fail(
      BELLOWS_OUT_OF_MEMORY,
      "out of memory: no room for %zu bytes (%s); %zu bytes are live, the heap holds %zu of at most %zu, "
      "and the machine has %zu free",
      bytes, shape.type->name, cycle_live_bytes(), sizes.held_bytes, sizes.limit_bytes,
      frames_available() * PAGE_SIZE);
}

static void trim_once_a_cycle(void) {
  static _Thread_local uint64_t trimmed_after;
  if (trimmed_after == cycles_ended()) return;
  trimmed_after = cycles_ended();
  added_roots_trim(false);
}

void *gc_alloc(const struct gc_type *type, size_t length, unsigned flags) {
  struct shape shape = {type, length};
  size_t bytes = object_bytes(shape);
  if (UNLIKELY(flags & ~(unsigned)(GC_PINNED | GC_MAY_FAIL))) panic("gc_alloc: unknown flags %#x", flags);
  if (roots_are_scanned()) trim_once_a_cycle();
  if (UNLIKELY(!gc_buffer_.limit)) gc_poll_slow_();
  bool moves = bytes <= GC_LARGE_BYTES && !(flags & GC_PINNED);
  void *object;
  do object = LIKELY(moves) ? collector->allocate(shape, bytes) : allocate_fixed(shape, bytes, flags);
  while (UNLIKELY(!object) && added_roots_trim(true));
  if (UNLIKELY(!object) && !(flags & GC_MAY_FAIL)) out_of_memory(shape, bytes);
  return object;
}
