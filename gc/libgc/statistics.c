/* The heap's size and the other figures. None takes a lock, so callbacks may ask for them. */
#include "statistics.h"
#include "gc/heap/budget.h"
#include "gc/mutator/work.h"
#include "pace.h"
#include "pool.h"
#include <gc/gc.h>
#include <string.h>

GC_word GC_gc_no;

static struct { _Atomic size_t total_bytes, freed_bytes, swept_bytes; } at_last_cycle;
static _Atomic uint64_t measured_since_ns = UINT64_MAX;

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

void statistics_count_cycle(void) {
  at_last_cycle.total_bytes = heap.total_bytes;
  at_last_cycle.freed_bytes = heap.freed_bytes;
  at_last_cycle.swept_bytes = heap.swept_bytes;
  __atomic_store_n(&GC_gc_no, GC_gc_no + 1, __ATOMIC_RELAXED);
}

/* What GC_expand_hp has promised counts, though it is mapped only when it is used. */
size_t GC_get_heap_size(void) { return max_size(heap.mapped * PAGE_SIZE, pace_promised_bytes()); }

int GC_expand_hp(size_t bytes) {
  size_t size = GC_get_heap_size(), most = less(pool_limit() * PAGE_SIZE, size);
  pace_promise(size + pages_for(min_size(bytes, most)) * PAGE_SIZE);
  return bytes <= most;
}

void GC_set_max_heap_size(GC_word bytes) { pool_set_limit(bytes ? bytes / PAGE_SIZE : SIZE_MAX); }

GC_word GC_get_gc_no(void) { return __atomic_load_n(&GC_gc_no, __ATOMIC_RELAXED); }
size_t GC_get_free_bytes(void) { return less(GC_get_heap_size(), heap.used * PAGE_SIZE); }
size_t GC_get_unmapped_bytes(void) { return less((heap.extent - 1) * PAGE_SIZE, GC_get_heap_size()); }
size_t GC_get_total_bytes(void) { return heap.total_bytes; }
size_t GC_get_bytes_since_gc(void) { return less(heap.total_bytes, at_last_cycle.total_bytes); }
size_t GC_get_expl_freed_bytes_since_gc(void) { return less(heap.freed_bytes, at_last_cycle.freed_bytes); }
size_t GC_get_obtained_from_os_bytes(void) { return max_size(budget_held() * PAGE_SIZE, GC_get_heap_size()); }
size_t GC_get_memory_use(void) { return heap.used * PAGE_SIZE; }

void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                            GC_word *bytes_since_gc, GC_word *total_bytes) {
  if (heap_size) *heap_size = GC_get_heap_size();
  if (free_bytes) *free_bytes = GC_get_free_bytes();
  if (unmapped_bytes) *unmapped_bytes = GC_get_unmapped_bytes();
  if (bytes_since_gc) *bytes_since_gc = GC_get_bytes_since_gc();
  if (total_bytes) *total_bytes = GC_get_total_bytes();
}

size_t GC_get_prof_stats(struct GC_prof_stats_s *stats, size_t bytes) {
  size_t unmapped = GC_get_unmapped_bytes();
  struct GC_prof_stats_s known = {.heapsize_full = GC_get_heap_size() + unmapped,
                                  .free_bytes_full = GC_get_free_bytes() + unmapped,
                                  .unmapped_bytes = unmapped,
                                  .bytes_allocd_since_gc = GC_get_bytes_since_gc(),
                                  .allocd_bytes_before_gc = at_last_cycle.total_bytes,
                                  .non_gc_bytes = GC_non_gc_bytes,
                                  .gc_no = GC_get_gc_no(),
                                  .markers_m1 = (GC_word)GC_parallel,
                                  .bytes_reclaimed_since_gc =
                                      less(heap.swept_bytes, at_last_cycle.swept_bytes),
                                  .reclaimed_bytes_before_gc = at_last_cycle.swept_bytes,
                                  .expl_freed_bytes_since_gc = GC_get_expl_freed_bytes_since_gc(),
                                  .obtained_from_os_bytes = GC_get_obtained_from_os_bytes()};
  memset(stats, UINT8_MAX, bytes);
  memcpy(stats, &known, min_size(bytes, sizeof known));
  return min_size(bytes, sizeof known);
}

size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *stats, size_t bytes) {
  return GC_get_prof_stats(stats, bytes);
}

void GC_start_performance_measurement(void) {
  measured_since_ns = min_size(measured_since_ns, work_total_ns());
}
unsigned long GC_get_full_gc_total_time(void) { return less(work_total_ns(), measured_since_ns) / 1000000; }
