#include "added_roots.h"
#include "ambiguous.h"
#include "gc/heap/features.h"
#include "gc/heap/page_walk.h"
#include "mutator.h"
#include "root_pass.h"
#include <kernel/thread.h>
#include <stdlib.h>
#include <string.h>

struct added_roots added_roots = {.pass = 1};

size_t added_range_above(uintptr_t address) {
  size_t low = 0;
  for (size_t high = added_roots.count; low < high;) {
    size_t middle = low + (high - low) / 2;
    if ((uintptr_t)added_roots.all[middle]->end > address)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

/* In a Linux process, static data, stacks and malloc's memory are not the memory manager's. */
static bool can_be_hidden(const void *address) {
  size_t slot = (uintptr_t)address / SLOT_SIZE;
  return (slot == 0 || slot == SLOT_KERNEL) && page_frame(page_of((uintptr_t)address)).number;
}

word_t *program_word(const void *address) {
  return can_be_hidden(address) ? word_alias((uintptr_t)address) : (word_t *)address;
}

/* NULL if it is outside the range. */
static word_t *read_top(const struct added_range *range) {
  if (!range->top && !range->height) return range->end;
  size_t height = range->top ? word_index(load_word(program_word(range->top)), (uintptr_t)range->first)
                             : load_word(program_word(range->height));
  return height <= (size_t)(range->end - range->first) ? range->first + height : NULL;
}

word_t *added_range_top(const struct added_range *range) {
  word_t *top = read_top(range);
  if (!top)
    panic("the %zu roots that were added at %p have the %s %#lx, which is outside them; was their memory "
          "given up "
          "before gc_remove_roots?",
          (size_t)(range->end - range->first), (void *)range->first, range->top ? "top" : "height",
          *program_word(range->top ? range->top : range->height));
  return top;
}

bool added_range_clear(const struct added_range *range, word_t *first, const word_t *end) {
  const struct gc_tagging *tagging = tagging_of(range);
  bool cleared = false;
  for (word_t *slot = first; slot < end; slot++) {
    if (!*slot || !heap_pointer_in(*slot, tagging)) continue;
    *slot = 0;
    cleared = true;
  }
  return cleared;
}

static bool trim(const struct added_range *range, bool thorough) {
  bool cleared = false;
  for (word_t *first = added_range_top(range), *end; first < range->end; first = end) {
    end = first + min_size((size_t)(range->end - first), PAGE_WORDS);
    if (added_range_clear(range, first, end))
      cleared = true;
    else if (!thorough)
      break;
  }
  return cleared;
}

bool added_roots_trim(bool thorough) {
  if (!roots_are_scanned() || !__atomic_load_n(&added_roots.count, __ATOMIC_RELAXED)) return false;
  bool alone = mutator_count() == 1, cleared = false;
  spin_lock(&added_roots.lock);
  for (size_t i = 0; i < added_roots.count; i++)
    if (alone || added_roots.all[i]->owner == thread_id()) cleared |= trim(added_roots.all[i], thorough);
  spin_unlock(&added_roots.lock);
  return cleared;
}

/* ---- Adding ---- */

static _Noreturn void refuse(const struct gc_roots *roots, const char *cause) {
  bellows_fail(BELLOWS_BAD_INPUT, "gc_add_roots(%p, %zu slots): %s", roots->first, roots->count, cause);
}

static bool is_the_collectors(uintptr_t address) {
  return address - SLOT_ADDRESS(SLOT_ROOTS) < (SLOT_MOVING + MOVING_SLOTS - SLOT_ROOTS) * SLOT_SIZE;
}

static void check_request(const struct gc_roots *roots) {
  uintptr_t first = (uintptr_t)roots->first, top = (uintptr_t)roots->top | (uintptr_t)roots->height;
  if (!first || !roots->count) refuse(roots, "there is no slot");
  if (first % WORD_BYTES) refuse(roots, "slots must be aligned to 8");
  if (roots->count > (SLOT_SIZE - first % SLOT_SIZE) / WORD_BYTES) refuse(roots, "the count is too large");
  if (is_the_collectors(first)) refuse(roots, "the slots lie in an object, or are roots already");
  if (roots->top && roots->height) refuse(roots, "give a top or a height, not both");
  if (top % WORD_BYTES) refuse(roots, "the top's variable must be a word that is aligned to 8");
  if (is_the_collectors(top)) refuse(roots, "the top's variable lies in an object or a root");
  if (!roots->tagging) return;
  tagging_require(roots->tagging, "gc_add_roots");
  feature_require(FEATURE_TAGGED_VALUES);
}

static void *need_memory(void *memory) {
  if (!memory) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the machine has none for gc_add_roots");
  return memory;
}

/* Local slots without a top may be a coroutine's stack, which the scan of the thread's has to know of. */
static bool is_scanned_anyway(const struct gc_roots *roots) {
#ifndef BELLOWS_HOSTED
  uintptr_t at = (uintptr_t)roots->first;
  if (at >= (uintptr_t)image_program_data && at < (uintptr_t)image_program_data_end) return true;
  if (at >= (uintptr_t)image_program_bss && at < (uintptr_t)image_program_bss_end) return true;
#endif
  return (roots->top || roots->height) && thread_owns(roots->first);
}

static struct added_range *describe(const struct gc_roots *roots) {
  word_t *first = roots->first, *end = first + roots->count;
  word_t *inner = (word_t *)(pages_for((uintptr_t)first) * PAGE_SIZE),
         *inner_end = (word_t *)((uintptr_t)end & -PAGE_SIZE);
  if (can_be_hidden(first))
    for (uintptr_t page = (uintptr_t)inner; page < (uintptr_t)end; page += PAGE_SIZE)
      if (!can_be_hidden((void *)page)) refuse(roots, "the memory ends before the slots do");
  if (inner >= inner_end || !can_be_hidden(first) || roots_are_scanned()) inner = inner_end = end;
  size_t pages = (size_t)(inner_end - inner) / PAGE_WORDS,
         edge_words = roots_are_scanned() ? 0 : roots->count - pages * PAGE_WORDS;
  struct added_range *range = need_memory(malloc(sizeof *range + edge_words * WORD_BYTES + pages));
  *range = (struct added_range){.first = first,
                                .end = end,
                                .inner = inner,
                                .inner_end = inner_end,
                                .top = roots->top,
                                .height = roots->height,
                                .owner = roots->one_thread ? thread_id() : 0,
                                .is_tagged = roots->tagging != NULL,
                                .is_extra = roots_are_scanned() && !is_scanned_anyway(roots),
                                .used_pages = pages,
                                .seen = (uint8_t *)(range->held + edge_words)};
  if (roots->tagging) range->tagging = *roots->tagging;
  return range;
}

/* Returns with the lock held and room for one more range, and with memory to free afterwards. */
static void *lock_with_room(void) {
  struct added_range **spare = NULL;
  for (size_t room = 0;; spare = need_memory(malloc(room * sizeof *spare))) {
    spin_lock(&added_roots.lock);
    if (added_roots.count < added_roots.capacity) return spare;
    if (added_roots.count < room) {
      struct added_range **old = added_roots.all;
      for (size_t i = 0; i < added_roots.count; i++) spare[i] = old[i];
      added_roots.all = spare;
      added_roots.capacity = room;
      return old;
    }
    room = 2 * added_roots.count + 8;
    spin_unlock(&added_roots.lock);
    free(spare);
  }
}

/* A range that comes during a cycle needs nothing of the pass under way: it holds only what its thread could
 * reach, at the addresses that threads see now. */
static bool insert(struct added_range *range) {
  void *unused = lock_with_room();
  size_t index = added_range_above((uintptr_t)range->first);
  struct added_range **place = added_roots.all + index;
  bool fits = index == added_roots.count || (*place)->first >= range->end;
  if (fits) {
    memset(range->seen, added_roots.pass, inner_pages(range));
    memmove(place + 1, place, (added_roots.count++ - index) * sizeof *place);
    *place = range;
    added_roots.next_range += index <= added_roots.next_range;
  }
  spin_unlock(&added_roots.lock);
  free(unused);
  return fits;
}

void gc_add_roots(const struct gc_roots *roots) {
  check_request(roots);
  struct added_range *range = describe(roots);
  word_t *top = read_top(range);
  if (!top)
    refuse(roots, roots->top
                      ? "top must be the address of a variable that points into the slots, or to their end"
                      : "the height is more than the count");
  added_range_clear(range, top, range->end);
  if (inner_pages(range)) root_pass_take_faults((uintptr_t)range->first / SLOT_SIZE);
  if (!insert(range)) refuse(roots, "some of the slots have been added already");
  if (range->is_extra && !ambiguous_add_range(range->first, range->end)) need_memory(NULL);
}

/* ---- Removing ---- */

static void discard(struct added_range *range) {
  if (range->is_extra) ambiguous_remove_ranges(range->first, range->end);
  free(range);
}

/* The caller holds the lock, and discards the result. */
static struct added_range *take_out(size_t index) {
  struct added_range **place = added_roots.all + index, *range = *place;
  root_pass_release(range);
  memmove(place, place + 1, (--added_roots.count - index) * sizeof *place);
  if (index == added_roots.next_range) added_roots.next_page = 0;
  added_roots.next_range -= index < added_roots.next_range;
  return range;
}

/* Returns its index with the lock held. */
static size_t lock_and_find(const void *first, const char *function) {
  spin_lock(&added_roots.lock);
  size_t index = added_range_above((uintptr_t)first);
  if (index < added_roots.count && added_roots.all[index]->first == first) return index;
  spin_unlock(&added_roots.lock);
  panic("%s: %p is not the first of added roots, or they have been removed", function, first);
}

void gc_remove_roots(void *first) {
  if (!first) return;
  struct added_range *range = take_out(lock_and_find(first, __func__));
  spin_unlock(&added_roots.lock);
  discard(range);
}

/* With --posix the program's malloc is not the library's, and qemu/posix-ld gives it these names. */
void *__bellows_program_calloc(size_t count, size_t size) __attribute__((weak));
void __bellows_program_free(void *block) __attribute__((weak));

void *gc_realloc_roots(void *first, size_t count) {
  size_t index = lock_and_find(first, __func__);
  const struct added_range *old = added_roots.all[index];
  spin_unlock(&added_roots.lock);
  size_t old_count = (size_t)(old->end - old->first), height = (size_t)(added_range_top(old) - old->first);
  if (!count || ((old->top || old->height) && count < height))
    bellows_fail(BELLOWS_BAD_INPUT, "gc_realloc_roots(%p): %zu slots are too few; %zu are live", first, count,
                 height);
  word_t *slots = (__bellows_program_calloc ? __bellows_program_calloc : calloc)(count, sizeof *slots);
  if (!slots) return NULL;
  if (old->top) *(word_t *)old->top = (uintptr_t)(slots + height);
  gc_add_roots(&(struct gc_roots){slots, count, old->top, old->height, tagging_of(old), old->owner != 0});
  memcpy(slots, first, min_size(count, old_count) * sizeof *slots);
  gc_remove_roots(first);
  (__bellows_program_free ? __bellows_program_free : free)(first);
  return slots;
}

/* The frames of an ending thread may lie where a range did, and must not trap under the lock. */
static __attribute__((noinline)) void touch_stack(void) {
  volatile char below[2 * PAGE_SIZE];
  for (size_t at = 0; at < sizeof below; at += PAGE_SIZE) below[at] = 0;
}

static bool is_own(const void *address, struct stack_extent other) {
  return thread_owns(address) ||
         (uintptr_t)address - (uintptr_t)other.start < (uintptr_t)other.end - (uintptr_t)other.start;
}

static bool ends_with_thread(const struct added_range *range, struct stack_extent other) {
  return is_own(range->first, other) || is_own(range->top, other) || is_own(range->height, other);
}

void added_roots_stack_ends(struct stack_extent other) {
  if (!__atomic_load_n(&added_roots.count, __ATOMIC_RELAXED)) return;
  touch_stack();
  for (bool found = true; found;) {
    spin_lock(&added_roots.lock);
    size_t index = 0;
    while (index < added_roots.count && !ends_with_thread(added_roots.all[index], other)) index++;
    found = index < added_roots.count;
    struct added_range *range = found ? take_out(index) : NULL;
    spin_unlock(&added_roots.lock);
    if (found) discard(range);
  }
}

void added_roots_thread_ends(void) { added_roots_stack_ends((struct stack_extent){0}); }
