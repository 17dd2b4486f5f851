#include "global_roots.h"
#include "gc/heap/pinned.h"
#include "root_stack.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>

const struct gc_type root_range_type = GC_TYPE_WITH_POINTERS(struct root_range, slots, previous, next);

enum {
  ROOTS_PER_CHUNK = (PAGE_SIZE - sizeof(struct root_range)) / sizeof(void *),
  FREE_TAG = 1, /* a free root holds the address of the next as a tagged integer */
};

/* Over the list of ranges and the free roots. Its holder may trap; no trap takes it. */
static struct spinlock lock;
static word_t *free_roots;

void *gc_root_range(size_t count, unsigned flags) {
  struct root_range *range = gc_alloc(&root_range_type, count, flags | GC_PINNED);
  if (!range) return NULL;
  spin_lock(&lock);
  range->next = COLLECTOR_ROOTS->ranges;
  if (range->next) range->next->previous = range;
  COLLECTOR_ROOTS->ranges = range;
  spin_unlock(&lock);
  return range->slots;
}

static struct root_range *range_around(uintptr_t address) {
  struct root_range *range = pinned_object_around(address);
  return range && gc_type_of(range) == &root_range_type ? range : NULL;
}

void gc_free_root_range(void *first) {
  if (!first) return;
  struct root_range *range = range_around((uintptr_t)first - sizeof *range);
  spin_lock(&lock);
  if (!range || first != range->slots || (!range->previous && COLLECTOR_ROOTS->ranges != range))
    panic("gc_free_root_range: %p did not come from gc_root_range, or has been freed", first);
  if (range->next) range->next->previous = range->previous;
  if (range->previous)
    range->previous->next = range->next;
  else
    COLLECTOR_ROOTS->ranges = range->next;
  range->previous = range->next = NULL;
  spin_unlock(&lock);
}

static void release_root(word_t *root) {
  *root = (uintptr_t)free_roots | FREE_TAG;
  free_roots = root;
}

void *gc_global_root(const void *object) {
  GC_SCOPE;
  const void **kept = gc_root(object);
  gc_poll();
  spin_lock(&lock);
  if (!free_roots) {
    spin_unlock(&lock);
    word_t *chunk = gc_root_range(ROOTS_PER_CHUNK, 0);
    spin_lock(&lock);
    for (size_t i = ROOTS_PER_CHUNK; i--;) release_root(chunk + i);
  }
  word_t *root = free_roots;
  free_roots = (word_t *)(*root - FREE_TAG);
  *root = (uintptr_t)*kept;
  spin_unlock(&lock);
  return root;
}

void gc_free_global_root(void *root) {
  if (!root) return;
  if (!range_around((uintptr_t)root)) panic("gc_free_global_root: %p did not come from gc_global_root", root);
  spin_lock(&lock);
  release_root(root);
  spin_unlock(&lock);
}
