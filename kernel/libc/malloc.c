/* malloc in three tiers: a cache of small blocks on each CPU, which needs no lock because malloc is no
 * safepoint; arenas under one lock, whose free blocks merge with their neighbours and wait in bins by size;
 * and pages of their own for big blocks. Big blocks and empty arenas go back to the machine. */
#include <errno.h>
#include <kernel/layout.h>
#include <kernel/memory.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <stdlib.h>
#include <string.h>

enum {
  GRANULE = 16,
  HEADER = 8,
  MIN_GRANULES = 2,
  ARENA_BYTES = 1 << 20,
  ARENA_GRANULES = ARENA_BYTES / GRANULE - 1, /* one goes to the padding in front and the fence behind */
  BIG_BYTES = 256 << 10,
  MAX_ALIGNMENT = 1 << 30,
  CACHED_GRANULES = 33, /* the largest block that a CPU caches */
  CACHE_BATCH = 16,
  EXACT_BINS = 64, /* one for each size; above that, four for each power of two */
  BINS = 128,
  NOTE_BYTES = 256 << 10, /* the change in use that is worth telling */
};

/* Unlikely numbers, so that free notices a pointer that is not one of ours. */
enum state { USED = 0xa110, CACHED, FREE, BIG, ALIGNED, MERGED };

struct block {
  uint32_t previous; /* granules of the block below, or 0; for ALIGNED, bytes down to the real block */
  uint16_t granules;
  _Atomic uint16_t state;    /* becomes or stops being FREE only under the lock */
  struct block *next, *back; /* in the payload, while FREE or CACHED */
};

/* The start of a big block's pages. */
struct big {
  size_t bytes;
  char header[HEADER];
};

static struct {
  struct spinlock lock;
  unsigned __int128 filled; /* bit i: bins[i] is not empty */
  struct block *bins[BINS];
  ptrdiff_t untold; /* what memory_note_use has yet to hear; cached blocks count as used */
} arenas;

static struct {
  _Alignas(CACHE_LINE) struct cache {
    struct block *first;
    size_t count;
  } sizes[CACHED_GRANULES + 1];
} caches[MAX_CPUS];

static enum state state_of(const struct block *block) {
  return atomic_load_explicit(&block->state, memory_order_relaxed);
}

static void set_state(struct block *block, enum state state) {
  atomic_store_explicit(&block->state, (uint16_t)state, memory_order_relaxed);
}

static struct block *step(void *from, ptrdiff_t bytes) { return (struct block *)((char *)from + bytes); }
static struct block *above(struct block *block) { return step(block, block->granules * GRANULE); }
static struct big *big_of(struct block *block) { return (struct big *)((char *)block + HEADER) - 1; }

/* ---- Arenas: all under arenas.lock ---- */

static unsigned bin_of(unsigned granules) {
  if (granules < EXACT_BINS) return granules;
  unsigned power = 31 - (unsigned)__builtin_clz(granules);
  return EXACT_BINS + 4 * (power - (unsigned)__builtin_ctz(EXACT_BINS)) + (granules >> (power - 2)) % 4;
}

static void resize(struct block *block, unsigned granules) {
  block->granules = (uint16_t)granules;
  above(block)->previous = granules;
}

static void bin_add(struct block *block) {
  unsigned bin = bin_of(block->granules);
  set_state(block, FREE);
  block->back = NULL;
  block->next = arenas.bins[bin];
  if (block->next) block->next->back = block;
  arenas.bins[bin] = block;
  arenas.filled |= (unsigned __int128)1 << bin;
}

static void bin_remove(struct block *block) {
  unsigned bin = bin_of(block->granules);
  if (block->next) block->next->back = block->back;
  *(block->back ? &block->back->next : &arenas.bins[bin]) = block->next;
  if (!arenas.bins[bin]) arenas.filled &= ~((unsigned __int128)1 << bin);
}

static struct block *arena_take(unsigned granules) {
  unsigned bin = bin_of(granules - 1) + 1; /* the first in which every block is large enough */
  unsigned __int128 filled = arenas.filled >> bin;
  if (!filled) return NULL;
  int skip =
      (uint64_t)filled ? __builtin_ctzl((uint64_t)filled) : 64 + __builtin_ctzl((uint64_t)(filled >> 64));
  struct block *block = arenas.bins[bin + (unsigned)skip];
  bin_remove(block);
  set_state(block, USED);
  unsigned spare = block->granules - granules;
  if (spare >= MIN_GRANULES) {
    resize(block, granules);
    resize(above(block), spare);
    bin_add(above(block));
  }
  arenas.untold += (ptrdiff_t)block->granules * GRANULE;
  return block;
}

static void arena_add(void *memory) {
  struct block *block = step(memory, GRANULE - HEADER);
  block->previous = 0;
  resize(block, ARENA_GRANULES);
  set_state(above(block), MERGED);
  arenas.untold -= ARENA_BYTES;
  bin_add(block);
}

/* Adds the block's arena to *empty if that is now unused. One empty arena stays, so that a program at the
 * edge does not map and unmap in turn. */
static void arena_put(struct block *block, struct block **empty) {
  struct block *upper = above(block), *lower = step(block, -(ptrdiff_t)block->previous * GRANULE);
  unsigned granules = block->granules;
  arenas.untold -= (ptrdiff_t)granules * GRANULE;
  set_state(block, MERGED);
  if (state_of(upper) == FREE) {
    bin_remove(upper);
    granules += upper->granules;
  }
  if (state_of(lower) == FREE) {
    bin_remove(lower);
    granules += lower->granules;
    block = lower;
  }
  resize(block, granules);
  if (granules == ARENA_GRANULES && arenas.bins[bin_of(granules)]) {
    block->next = *empty;
    *empty = block;
    arenas.untold += ARENA_BYTES;
  } else {
    bin_add(block);
  }
}

static void unlock_arenas(void) {
  ptrdiff_t change = arenas.untold > NOTE_BYTES || arenas.untold < -NOTE_BYTES ? arenas.untold : 0;
  arenas.untold -= change;
  spin_unlock(&arenas.lock);
  if (change) memory_note_use(change);
}

/* ---- Between the tiers ---- */

static void cache_push(struct cache *cache, struct block *block) {
  set_state(block, CACHED);
  block->next = cache->first;
  cache->first = block;
  cache->count++;
}

static struct block *cache_pop(struct cache *cache) {
  struct block *block = cache->first;
  cache->first = block->next;
  cache->count--;
  set_state(block, USED);
  return block;
}

/* Returns one block, and stocks the cache, if there is one, with more of the size. */
static struct block *take(unsigned granules, struct cache *cache) {
  spin_lock(&arenas.lock);
  struct block *block = arena_take(granules);
  if (!block) {
    spin_unlock(&arenas.lock);
    void *memory = memory_allocate(ARENA_BYTES);
    if (!memory) return NULL;
    spin_lock(&arenas.lock);
    arena_add(memory);
    block = arena_take(granules);
  }
  for (struct block *more; cache && cache->count < CACHE_BATCH && (more = arena_take(granules));)
    cache_push(cache, more);
  unlock_arenas();
  return block;
}

/* Gives back one block, and the surplus of the cache if there is one. */
static void put(struct block *block, struct cache *cache) {
  struct block *empty = NULL;
  spin_lock(&arenas.lock);
  arena_put(block, &empty);
  while (cache && cache->count > CACHE_BATCH) arena_put(cache_pop(cache), &empty);
  unlock_arenas();
  while (empty) {
    void *memory = step(empty, HEADER - GRANULE);
    empty = empty->next;
    memory_release(memory, ARENA_BYTES);
  }
}

static struct block *take_big(size_t size) {
  if (size >= SLOT_SIZE) return NULL;
  size_t bytes = (size + sizeof(struct big) + PAGE_SIZE - 1) & -PAGE_SIZE;
  struct big *big = memory_allocate(bytes);
  if (!big) return NULL;
  big->bytes = bytes;
  struct block *block = step(big + 1, -HEADER);
  set_state(block, BIG);
  return block;
}

static struct cache *cache_for(unsigned granules) {
  return granules <= CACHED_GRANULES ? &caches[cpu_index()].sizes[granules] : NULL;
}

/* malloc, without errno. */
static void *allocate(size_t size) {
  struct block *block;
  if (size >= BIG_BYTES) {
    block = take_big(size);
  } else {
    unsigned granules = ((unsigned)size + HEADER + GRANULE - 1) / GRANULE;
    if (granules < MIN_GRANULES) granules = MIN_GRANULES;
    struct cache *cache = cache_for(granules);
    block = cache && cache->first ? cache_pop(cache) : take(granules, cache);
  }
  return block ? step(block, HEADER) : NULL;
}

/* The USED or BIG block that holds a pointer from malloc. */
static struct block *block_of(void *pointer, const char *caller) {
  if ((uintptr_t)pointer % GRANULE == 0) {
    struct block *block = step(pointer, -HEADER);
    if (state_of(block) == ALIGNED) block = step(block, -(ptrdiff_t)block->previous);
    if (state_of(block) == USED || state_of(block) == BIG) return block;
  }
  panic("%s(%p): the block is already free, or did not come from malloc", caller, pointer);
}

static void *fail(int number) {
  errno = number;
  return NULL;
}

/* ---- The interface ---- */

void *malloc(size_t size) {
  PREEMPTION_POINT();
  void *pointer = allocate(size);
  return pointer ? pointer : fail(ENOMEM);
}

void free(void *block) {
  PREEMPTION_POINT();
  if (!block) return;
  struct block *own = block_of(block, "free");
  if (state_of(own) == BIG) {
    memory_release(big_of(own), big_of(own)->bytes);
    return;
  }
  struct cache *cache = cache_for(own->granules);
  if (cache && cache->count < 2 * CACHE_BATCH)
    cache_push(cache, own);
  else
    put(own, cache);
}

void *calloc(size_t count, size_t size) {
  PREEMPTION_POINT();
  if (__builtin_mul_overflow(count, size, &size)) return fail(ENOMEM);
  void *pointer = malloc(size);
  return pointer ? memset(pointer, 0, size) : NULL;
}

void *realloc(void *block, size_t size) {
  PREEMPTION_POINT();
  if (!block) return malloc(size);
  struct block *own = block_of(block, "realloc");
  char *end = state_of(own) == BIG ? (char *)big_of(own) + big_of(own)->bytes : (char *)above(own);
  size_t room = (size_t)(end - (char *)block);
  if (size <= room && size + MIN_GRANULES * GRANULE >= room / 2) return block;

  /* Growing by at least a quarter keeps a run of small steps linear in time. */
  void *moved = size > room && size < room + room / 4 ? allocate(room + room / 4) : NULL;
  if (!moved) moved = allocate(size);
  if (!moved) return size <= room ? block : fail(ENOMEM);
  memcpy(moved, block, size < room ? size : room);
  free(block);
  return moved;
}

static bool valid_alignment(size_t alignment) {
  return alignment && !(alignment & (alignment - 1)) && alignment <= MAX_ALIGNMENT;
}

void *aligned_alloc(size_t alignment, size_t size) {
  if (!valid_alignment(alignment)) return fail(EINVAL);
  if (alignment <= GRANULE) return malloc(size);
  char *pointer = size < SLOT_SIZE ? allocate(size + alignment) : NULL;
  if (!pointer) return fail(ENOMEM);
  /* Never less than a granule, so that the second header lies clear of the first. */
  size_t offset = alignment - (uintptr_t)pointer % alignment;
  struct block *inner = step(pointer + offset, -HEADER);
  inner->previous = (uint32_t)offset;
  set_state(inner, ALIGNED);
  return pointer + offset;
}

int posix_memalign(void **block, size_t alignment, size_t size) {
  if (!valid_alignment(alignment) || alignment < sizeof(void *)) return EINVAL;
  void *pointer = aligned_alloc(alignment, size);
  if (!pointer) return ENOMEM;
  *block = pointer;
  return 0;
}
