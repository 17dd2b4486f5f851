#include "regions.h"
#include <kernel/spinlock.h>

enum { MAX_REGIONS = 49152, STACK_FOR_HOLDER = 2048 };

static struct spinlock list_lock; /* a leaf; its holder must not touch a page that has no frame yet */
static struct region regions[MAX_REGIONS]; /* ascending; no two neighbours could be one */
static size_t count;

static void __attribute__((noinline)) touch_stack(void) {
  volatile char room[STACK_FOR_HOLDER];
  room[0] = room[STACK_FOR_HOLDER - 1] = 0;
  (void)room[0];
}

void regions_hold(void) {
  touch_stack();
  spin_lock(&list_lock);
}

void regions_release(void) { spin_unlock(&list_lock); }
bool regions_have_room(void) { return count + 2 <= MAX_REGIONS; }

static size_t index_from(uintptr_t address) {
  size_t low = 0, high = count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (regions[middle].end > address)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

const struct region *region_from(uintptr_t address) {
  size_t index = index_from(address);
  return index < count ? &regions[index] : NULL;
}

static void append(struct region *list, size_t *length, struct region next, uintptr_t start, uintptr_t end) {
  struct region *last = *length ? &list[*length - 1] : NULL;
  next.start = start;
  next.end = end;
  if (last && last->end == start && last->backing == next.backing && last->protection == next.protection &&
      last->file == next.file && last->read_only == next.read_only && last->is_copy == next.is_copy)
    last->end = end;
  else
    list[(*length)++] = next;
}

void regions_set(uintptr_t start, uintptr_t end, const struct region *region) {
  /* Those from `first` up to `last` overlap the range or touch it. */
  size_t first = index_from(start - 1), last = index_from(end), length = 0;
  if (last < count && regions[last].start <= end) last++;
  struct region pieces[3];
  if (first < last && regions[first].start < start)
    append(pieces, &length, regions[first], regions[first].start, start);
  if (region) append(pieces, &length, *region, start, end);
  if (first < last && regions[last - 1].end > end)
    append(pieces, &length, regions[last - 1], end, regions[last - 1].end);

  regions_hold();
  memmove(&regions[first + length], &regions[last], (count - last) * sizeof *regions);
  memcpy(&regions[first], pieces, length * sizeof *pieces);
  count += length - (last - first);
  regions_release();
}
