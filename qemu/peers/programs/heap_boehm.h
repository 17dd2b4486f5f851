/* Part of peer.c. The Boehm collector, with parallel marking and a heap of a fixed size. */
#pragma once
#define GC_THREADS
#include <gc.h>

enum { IS_CONSERVATIVE = true, MOST_PAUSES = 65536 };

static int64_t pauses_ns[MOST_PAUSES];
static size_t pause_count;

static inline void *allocate(size_t size) { return GC_MALLOC(size); }
static inline void *allocate_data(size_t size) { return GC_MALLOC_ATOMIC(size); }

static void on_event(GC_EventType event) {
  static int64_t start_ns;
  if (event == GC_EVENT_START) start_ns = now_ns();
  if (event == GC_EVENT_END && pause_count < MOST_PAUSES) pauses_ns[pause_count++] = now_ns() - start_ns;
}

static void *on_exhaustion(size_t size) {
  (void)size;
  exit(OUT_OF_MEMORY);
}

static void start_heap(size_t bytes) {
  GC_set_all_interior_pointers(0);
  GC_INIT();
  GC_start_mark_threads();
  GC_exclude_static_roots(pauses_ns, pauses_ns + MOST_PAUSES);
  GC_expand_hp(bytes - GC_get_heap_size());
  GC_set_max_heap_size(bytes);
  GC_set_free_space_divisor(1);
  GC_set_max_retries(2);
  GC_set_oom_fn(on_exhaustion);
  GC_set_on_collection_event(on_event);
  /* No timed run should pay for the first touch of a page. */
  for (size_t done = 0; done < bytes; done += 2048) *(volatile char *)GC_MALLOC_ATOMIC(2048) = 1;
}

static void empty_heap(void) {
  GC_gcollect();
  pause_count = 0;
}

static int by_length(const void *a, const void *b) {
  return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

static void print_pauses(void) {
  if (!pause_count) return;
  qsort(pauses_ns, pause_count, sizeof *pauses_ns, by_length);
  printf(" pause_p50_us=%ld pause_max_us=%ld", pauses_ns[(pause_count - 1) / 2] / 1000,
         pauses_ns[pause_count - 1] / 1000);
}
