/* The slow path of allocation. runs.c has the quick one. */
#include "cells.h"
#include "gc/mutator/mutator.h"
#include "layout.h"
#include "misuse.h"
#include "runs.h"
#include "service.h"
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <string.h>

enum { ZERO_BATCH_BYTES = 64 << 10 };

/* It lies on the thread's stack, so it keeps the object through the safepoints that may follow. */
struct request {
  unsigned kind, size_class;
  size_t bytes;
  void *object;
  void **list; /* where many are wanted */
};

static bool try_small(void *context) {
  struct request *request = context;
  unsigned kind = request->kind, size_class = request->size_class;
  request->object = run_pop(kind, size_class);
  if (!request->object && run_refill(kind, size_class)) request->object = run_pop(kind, size_class);
  /* Nothing follows a list of atomic objects until the program has it, so no safepoint may come between. */
  if (request->object && request->list) {
    run_pop_all(kind, size_class, request->object);
    *request->list = request->object;
  }
  return request->object;
}

static bool try_large(void *context) {
  struct request *request = context;
  size_t page;
  while ((page = cells_take_large(request->kind, request->bytes)) == SIZE_MAX) gc_poll();
  if (!page) return false;
  char *object = request->object = (void *)page_start(page);
  /* A mark procedure must not meet the old contents in a pause. */
  const struct kind *kind = &object_kinds[request->kind];
  for (size_t at = 0; kind->is_zeroed && at < request->bytes; at += ZERO_BATCH_BYTES) {
    if (at && !kind->is_client) gc_poll();
    memset(object + at, 0, min_size(ZERO_BATCH_BYTES, request->bytes - at));
  }
  if (request->list) *(void **)(*request->list = object) = NULL;
  return true;
}

static void *allocate(size_t bytes, unsigned kind, void **list) {
  struct request request = {.kind = kind, .list = list};
  if (bytes <= LARGEST_CELL_BYTES) {
    request.size_class = size_class_for(bytes);
    void *object = list ? NULL : run_pop(kind, request.size_class);
    if (object) return object;
    service_before_growth(PAGE_SIZE, list || run_was_used_up(kind, request.size_class));
    return service_with_room(try_small, &request) ? request.object : NULL;
  }
  if (bytes / PAGE_SIZE >= space_max_pages()) return NULL;
  request.bytes = divide_up(bytes, GRANULE_BYTES) * GRANULE_BYTES;
  service_before_growth(request.bytes, true);
  return service_with_room(try_large, &request) ? request.object : NULL;
}

static unsigned checked_kind(int kind) {
  if (UNLIKELY(!service_has_started)) GC_init();
  if (UNLIKELY((unsigned)kind >= object_kind_count)) misuse("there is no kind of object numbered %d", kind);
  return (unsigned)kind;
}

static size_t plus(size_t bytes, size_t more) { return bytes > SIZE_MAX - more ? SIZE_MAX : bytes + more; }

/* An uncollectable object needs no pointer past its end to keep it. */
void *GC_malloc_kind(size_t bytes, int number) {
  unsigned kind = checked_kind(number);
  void *object = allocate(plus(bytes, every_displacement && !kind_is_uncollectable(kind)), kind, NULL);
  return LIKELY(object) ? object : service_refuse(bytes);
}

void GC_generic_malloc_many(size_t bytes, int kind, void **list) {
  if (!allocate(bytes, checked_kind(kind), list)) *list = NULL;
}

void *GC_malloc_many(size_t bytes) {
  void *list;
  checked_kind(KIND_NORMAL);
  GC_generic_malloc_many(plus(bytes, every_displacement), KIND_NORMAL, &list);
  return list;
}

/* ---- Typed objects ---- */

/* Returns the end of the object, where the caller leaves its descriptor. */
static word_t *allocate_typed(size_t bytes, unsigned kind, size_t end_words, void **object) {
  *object = allocate(plus(bytes, end_words * WORD_BYTES), checked_kind((int)kind), NULL);
  if (*object) return (word_t *)((uintptr_t)*object + heap.blocks[page_index((uintptr_t)*object)].bytes);
  *object = service_refuse(bytes);
  return NULL;
}

void *GC_malloc_explicitly_typed(size_t bytes, GC_descr descriptor) {
  void *object;
  word_t *end =
      allocate_typed(bytes, descriptor_is_client(descriptor) ? KIND_TYPED_BY_CLIENT : KIND_TYPED, 1, &object);
  if (end) end[-1] = descriptor;
  return object;
}

void *GC_calloc_explicitly_typed(size_t count, size_t item_bytes, GC_descr descriptor) {
  if (descriptor_is_client(descriptor))
    misuse("GC_calloc_explicitly_typed: the descriptor %#lx is not one of GC_make_descriptor", descriptor);
  size_t bytes;
  if (__builtin_mul_overflow(count, item_bytes, &bytes)) return service_refuse(SIZE_MAX);
  void *object;
  word_t *end = allocate_typed(bytes, KIND_TYPED_ARRAY, 2, &object);
  if (end) {
    end[-2] = item_bytes % WORD_BYTES ? 0 : item_bytes / WORD_BYTES; /* 0 has every word scanned */
    end[-1] = descriptor;
  }
  return object;
}
