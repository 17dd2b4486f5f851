/* mmap and its kin. An anonymous page gets its frame when it is first touched, but that frame is reserved
 * when the page becomes accessible, so that a shortage is an error and not a fault. A file's pages are mapped
 * at once. A change edits the list of regions first, and the page tables after. Page tables are never freed.
 */
#include "memory.h"
#include "files.h"
#include "mm/tables.h"
#include "regions.h"
#include <kernel/interrupt.h>
#include <kernel/memory.h>
#include <kernel/spinlock.h>
#include <mm/tlb.h>
#include <mm/watch.h>
#include <sys/mman.h>

#define BREAK_START (SLOT_ADDRESS(SLOT_PROGRAM) + PAGE_SIZE)
#define MAPPINGS_START (SLOT_ADDRESS(SLOT_PROGRAM) + SLOT_SIZE / 8)
#define MAPPINGS_END SLOT_ADDRESS(SLOT_PROGRAM + 1)
/* For MAP_32BIT, and for compilers that ask for room near the program's code. */
#define LOW_START ((uintptr_t)image_end + STACK_GUARD)
#define LOW_END RUNTIME_TYPES_BASE
enum { SPARE_FRAMES = 512, PAGES_PER_FAULT = 8, STACK_GUARD = 1 << 20 };
enum { ANY_ACCESS = PROT_READ | PROT_WRITE | PROT_EXEC };

extern const char image_end[];

struct frame_account program_frames = {.prepaid = true};
static struct spinlock memory_lock; /* after files_lock; a spinlock, because madvise may not sleep */
static uintptr_t program_break = BREAK_START;
static _Atomic ptrdiff_t unreported_frames; /* the collector is told of them once the lock is free */
static atomic_bool dropped_file;

bool memory_reserve(size_t frames) {
  if (frames_available() < frames + SPARE_FRAMES || !frames_reserve(frames)) return false;
  unreported_frames += (ptrdiff_t)frames;
  return true;
}

void memory_unreserve(size_t frames) {
  frames_unreserve(frames);
  unreported_frames -= (ptrdiff_t)frames;
}

static long finish(long result) {
  spin_unlock(&memory_lock);
  memory_note_use(atomic_exchange(&unreported_frames, 0) * (ptrdiff_t)PAGE_SIZE);
  if (atomic_exchange(&dropped_file, false)) files_forget_unmapped();
  return result;
}

static size_t pages_in(struct region part) { return (part.end - part.start) >> PAGE_SHIFT; }

/* Steps through the parts of regions in a range; start with part->end at its start. */
static bool next_part(struct region *part, uintptr_t end) {
  uintptr_t at = part->end;
  const struct region *region = region_from(at);
  if (at >= end || !region || region->start >= end) return false;
  *part = *region;
  part->start = at > part->start ? at : part->start;
  part->end = least(part->end, end);
  return true;
}

static bool is_programs(uintptr_t start, size_t size) {
  uintptr_t end = start < LOW_END ? LOW_END : MAPPINGS_END;
  return start >= (start < LOW_END ? LOW_START : BREAK_START) && start < end && size <= end - start;
}

static bool is_free(uintptr_t start, size_t size) {
  return is_programs(start, size) && !next_part(&(struct region){.end = start}, start + size);
}

static bool is_covered(uintptr_t start, uintptr_t end) {
  for (struct region part = {.end = start}; next_part(&part, end) && part.start == start;) start = part.end;
  return start == end;
}

static uintptr_t find_room(uintptr_t hint, size_t size, bool low) {
  if (is_free(hint, size) && (!low || hint < LOW_END)) return hint;
  uintptr_t start = low ? LOW_START : MAPPINGS_START;
  for (const struct region *next; (next = region_from(start)) && next->start < start + size;)
    start = next->end;
  return is_programs(start, size) ? start : 0;
}

/* ---- Page tables ---- */

static void set_execution(page_t first, size_t count, bool allowed) {
  for (size_t done = 0, part; done < count; done += part) {
    part = pages_under_entry(page_after(first, done), count - done, LEVEL_DIRECTORY);
    entry_t *entries = find_entry(page_after(first, done), LEVEL_LEAF, WALK_EDIT);
    for (size_t i = 0; entries && i < part; i++)
      if (entry_load(&entries[i]) && allowed)
        entries[i] &= ~ENTRY_NO_EXECUTE;
      else if (entry_load(&entries[i]))
        entries[i] |= ENTRY_NO_EXECUTE;
  }
}

static enum access access_of(int protection) {
  return protection & PROT_WRITE ? ACCESS_WRITE : protection ? ACCESS_READ : ACCESS_NONE;
}

/* With its page table in place, mapping a page cannot fail. */
static bool add_tables(struct region part) {
  for (uintptr_t at = part.start; at < part.end; at = (at | (TABLE_ENTRIES * PAGE_SIZE - 1)) + 1)
    if (!find_entry(page_of(at), LEVEL_LEAF, WALK_CREATE)) return false;
  return true;
}

static bool reserve(struct region part) {
  if (!memory_reserve(pages_in(part))) return false;
  if (add_tables(part)) return true;
  memory_unreserve(pages_in(part));
  return false;
}

static bool map_page(page_t page, frame_t frame, int protection) {
  if (!(protection & PROT_WRITE ? pages_map : pages_map_read_only)(page, &frame, 1)) return false;
  if (protection & PROT_EXEC) set_execution(page, 1, true);
  watch_note_edit(page, 1);
  return true;
}

static frame_t take_frame(const void *contents) {
  frame_t frame;
  frames_take(&program_frames, &frame, 1);
  if (contents)
    memcpy(frame_memory(frame), contents, PAGE_SIZE);
  else
    memset(frame_memory(frame), 0, PAGE_SIZE);
  return frame;
}

static void close_pages(struct region part) {
  pages_protect_unflushed(page_of(part.start), pages_in(part), ACCESS_NONE);
  tlb_shootdown();
}

/* The pages must be closed, and no trap may map one meanwhile. A reserved region keeps its reservation. */
static void release_pages(struct region part) {
  size_t count = pages_release(page_of(part.start), pages_in(part), part.file ? NULL : &program_frames);
  if (part.backing == UNRESERVED) frames_unreserve(count);
}

static void unmap(uintptr_t start, uintptr_t end) {
  for (struct region part = {.end = start}; next_part(&part, end);) {
    regions_set(part.start, part.end, NULL);
    if (part.backing == UNUSED) continue;
    close_pages(part);
    release_pages(part);
    if (part.backing == RESERVED) memory_unreserve(pages_in(part));
    if (part.file && atomic_fetch_sub(&part.file->mapped_pages, pages_in(part)) == pages_in(part))
      dropped_file = true;
  }
}

bool memory_fault(uintptr_t address, uint64_t error) {
  if (!is_programs(address, 1) || error & FAULT_RESERVED) return false;
  int needed = error & FAULT_FETCH ? PROT_EXEC : error & FAULT_WRITE ? PROT_WRITE : ANY_ACCESS;
  regions_hold();
  const struct region *region = region_from(address);
  bool allowed = region && region->start <= address && region->protection & needed, enough = true;
  /* If the page has a frame, another CPU has just mapped it or is changing its access. */
  size_t ahead = !allowed ? 0 : region->backing == RESERVED ? PAGES_PER_FAULT : 1;
  for (page_t page = page_of(address);
       ahead-- && page_address(page) < region->end && !page_frame(page).number; page.number++)
    enough = (region->backing == RESERVED || frames_reserve(1)) &&
             map_page(page, take_frame(NULL), region->protection);
  regions_release();
  if (!enough)
    bellows_fail(BELLOWS_OUT_OF_MEMORY,
                 "out of memory: no frame is left for %#lx, in a stack or a MAP_NORESERVE mapping", address);
  return allowed;
}

/* ---- The calls ---- */

struct extent memory_extent(uintptr_t address) {
  spin_lock(&memory_lock);
  const struct region *region = region_from(address);
  struct extent extent =
      region ? (struct extent){region->start, region->end, region->protection} : (struct extent){0};
  spin_unlock(&memory_lock);
  return extent;
}

bool memory_is_mapped(uintptr_t address) {
  struct extent extent = memory_extent(address);
  return extent.start <= address && address < extent.end;
}

/* Its `start` is a hint or a demand, as the flags say. The pages of `source` are in memory. */
static long map(struct region region, int flags, const struct node *source, size_t first_page) {
  size_t size = region.end - region.start;
  if (flags & MAP_FIXED_NOREPLACE && next_part(&(struct region){.end = region.start}, region.end))
    return -EEXIST;
  if (!(flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)))
    region.start = find_room(region.start, size, flags & MAP_32BIT);
  region.end = region.start + size;
  if (!is_programs(region.start, size) || !regions_have_room()) return -ENOMEM;
  if (region.backing == RESERVED ? !reserve(region) : region.file && !add_tables(region)) return -ENOMEM;
  if (region.file) region.file->mapped_pages += pages_in(region);
  unmap(region.start, region.end);
  for (size_t i = 0; source && i < pages_in(region); i++) {
    frame_t frame = node_frame(source, first_page + i);
    if (frame.number)
      map_page(page_after(page_of(region.start), i), region.file ? frame : take_frame(frame_memory(frame)),
               region.protection);
  }
  if (source && !region.protection) close_pages(region);
  regions_set(region.start, region.end, &region);
  return (long)region.start;
}

SYSCALL(mmap, uintptr_t address, size_t size, int protection, int flags, int descriptor, off_t offset) {
  int sharing = flags & MAP_TYPE;
  if (!size || (size_t)offset % PAGE_SIZE || sharing < MAP_SHARED || sharing > MAP_SHARED_VALIDATE)
    return -EINVAL;
  if (flags & (MAP_FIXED | MAP_FIXED_NOREPLACE) && address % PAGE_SIZE) return -EINVAL;
  if (size > SLOT_SIZE || flags & MAP_HUGETLB) return -ENOMEM;
  struct region region = {.start = address & -PAGE_SIZE, .protection = (uint8_t)(protection & ANY_ACCESS)};
  region.end = region.start + whole_pages(size);
  /* glibc maps an arena without access or reservation, and opens it piece by piece. */
  region.backing = flags & (MAP_STACK | MAP_GROWSDOWN) ? UNRESERVED
                   : !region.protection                ? UNUSED
                   : flags & MAP_NORESERVE             ? UNRESERVED
                                                       : RESERVED;
  if (flags & MAP_ANONYMOUS) {
    spin_lock(&memory_lock);
    return finish(map(region, flags, NULL, 0));
  }

  lock(&files_lock);
  struct node *source;
  long result = files_prepare_mapping(descriptor, offset, size, sharing != MAP_PRIVATE, protection, &source,
                                      &region.read_only);
  if (result == 0 && source) {
    region.file = sharing == MAP_PRIVATE ? NULL : source;
    region.backing = region.file ? SHARED : RESERVED;
    region.is_copy = !region.file;
  }
  spin_lock(&memory_lock);
  if (result == 0) result = map(region, flags, source, (size_t)offset / PAGE_SIZE);
  if (result < 0) dropped_file = true;
  unlock(&files_lock);
  return finish(result);
}

/* The end of a range that the program names, or a negated error number. */
static long end_of(uintptr_t start, size_t size) {
  if (start % PAGE_SIZE) return -EINVAL;
  return start > LONG_MAX / 2 || size > LONG_MAX / 4 ? -ENOMEM : (long)(start + whole_pages(size));
}

SYSCALL(munmap, uintptr_t start, size_t size) {
  long end = end_of(start, size);
  if (end < 0 || !size) return -EINVAL;
  spin_lock(&memory_lock);
  if (!regions_have_room()) return finish(-ENOMEM);
  const struct region *last = region_from((uintptr_t)end - 1);
  if (last && last->start < (uintptr_t)end && last->backing == UNRESERVED)
    scanned_range_remove((void *)start, (void *)end); /* what an ended thread has left of its stack */
  unmap(start, (uintptr_t)end);
  return finish(0);
}

static long protect(struct region part, uint8_t protection) {
  uint8_t before = part.protection;
  if (before == protection) return 0;
  if (part.read_only && protection & PROT_WRITE) return -EACCES;
  if (!regions_have_room() || (part.backing == UNUSED && !reserve(part))) return -ENOMEM;
  if (part.backing == UNUSED) part.backing = RESERVED;
  part.protection = protection;
  regions_set(part.start, part.end, &part);
  if ((before ^ protection) & PROT_EXEC)
    set_execution(page_of(part.start), pages_in(part), protection & PROT_EXEC);
  pages_protect_unflushed(page_of(part.start), pages_in(part), access_of(protection));
  watch_note_edit(page_of(part.start), pages_in(part));
  if (before & ~protection) tlb_shootdown();
  return 0;
}

/* Pages of the image and of the collector exist, though no region holds them. */
static bool is_foreign(uintptr_t address) {
  return !is_programs(address, 1) && user_copy(self->buffer, (void *)address, 1) == 0;
}

SYSCALL(mprotect, uintptr_t start, size_t size, int protection) {
  long end = end_of(start, size), result = 0;
  TRY(protection & ~ANY_ACCESS ? -EINVAL : end);
  if (size && is_foreign(start)) return -EACCES;
  spin_lock(&memory_lock);
  if (!is_covered(start, (uintptr_t)end)) result = -ENOMEM;
  for (struct region part = {.end = start}; !result && next_part(&part, (uintptr_t)end);)
    result = protect(part, (uint8_t)protection);
  return finish(result);
}

static long move(struct region old, struct region new) {
  regions_set(old.start, old.end, NULL);
  close_pages(old);
  for (size_t i = 0; i < pages_in(old); i++) {
    frame_t frame = page_frame(page_after(page_of(old.start), i));
    if (frame.number) map_page(page_after(page_of(new.start), i), frame, new.protection);
  }
  pages_release(page_of(old.start), pages_in(old), NULL);
  if (!new.protection) close_pages(new);
  regions_set(new.start, new.end, &new);
  return (long)new.start;
}

static long resize(struct region old, size_t size, bool may_move) {
  size_t kept = old.end - old.start;
  if (size <= kept) {
    unmap(old.start + size, old.end);
    return (long)old.start;
  }
  struct region new = old, added = old;
  if (!is_free(old.end, size - kept)) new.start = may_move ? find_room(0, size, false) : 0;
  new.end = added.end = new.start + size;
  added.start = new.start + kept;
  if (old.file || old.is_copy || !new.start || (old.backing != UNUSED && !add_tables(new))) return -ENOMEM;
  if (old.backing == RESERVED && !reserve(added)) return -ENOMEM;
  if (new.start != old.start) return move(old, new);
  regions_set(new.start, new.end, &new);
  return (long)new.start;
}

SYSCALL(mremap, uintptr_t start, size_t old_size, size_t size, int flags) {
  long end = end_of(start, old_size);
  if (end < 0 || !old_size || !size || flags & ~MREMAP_MAYMOVE) return -EINVAL;
  struct region part = {.end = start};
  spin_lock(&memory_lock);
  if (!next_part(&part, (uintptr_t)end) || part.start != start || part.end != (uintptr_t)end)
    return finish(-EFAULT);
  return finish(size <= SLOT_SIZE && regions_have_room() ? resize(part, whole_pages(size), flags) : -ENOMEM);
}

static void discard(struct region part) {
  if (part.backing == UNUSED || part.file || part.is_copy) return;
  regions_hold(); /* or a trap could map a page, which would be released while it is accessible */
  close_pages(part);
  release_pages(part);
  regions_release();
}

SYSCALL(madvise, uintptr_t start, size_t size, int advice) {
  long end = end_of(start, size);
  TRY(advice < 0 || advice > MADV_POPULATE_WRITE ? -EINVAL : end);
  if (is_foreign(start)) return advice == MADV_DONTNEED ? -EINVAL : 0;
  spin_lock(&memory_lock);
  for (struct region part = {.end = start}; advice == MADV_DONTNEED && next_part(&part, (uintptr_t)end);)
    discard(part);
  long result = is_covered(start, (uintptr_t)end) ? 0 : -ENOMEM;
  spin_unlock(&memory_lock);
  return result;
}

/* Nothing is ever paged out, and a shared mapping is the file. */
SYSCALL(msync, uintptr_t start, size_t size, int flags) {
  bool known = !(flags & ~(MS_ASYNC | MS_SYNC | MS_INVALIDATE)) && !(flags & MS_ASYNC && flags & MS_SYNC);
  return known ? sys_madvise(start, size, MADV_NORMAL) : -EINVAL;
}
SYSCALL(mlock, uintptr_t start, size_t size) { return sys_madvise(start & -PAGE_SIZE, size, MADV_NORMAL); }
SYSCALL(munlock, uintptr_t start, size_t size) { return sys_mlock(start, size); }
SYSCALL(mlockall, void) { return 0; }
SYSCALL(munlockall, void) { return 0; }

SYSCALL(mincore, uintptr_t start, size_t size, unsigned char *result) {
  TRY(sys_madvise(start, size, MADV_NORMAL));
  for (size_t i = 0; i < pages_for(size); i++)
    TRY(user_copy(&result[i], &(bool){page_frame(page_after(page_of(start), i)).number}, 1));
  return 0;
}

SYSCALL(brk, uintptr_t wanted) {
  spin_lock(&memory_lock);
  uintptr_t old = whole_pages(program_break), new = whole_pages(wanted);
  bool possible = wanted >= BREAK_START && wanted <= MAPPINGS_START && regions_have_room();
  struct region added = {.start = old, .end = new, .backing = RESERVED, .protection = PROT_READ | PROT_WRITE};
  if (possible && new > old) possible = map(added, MAP_FIXED_NOREPLACE, NULL, 0) > 0;
  if (possible && new < old) unmap(new, old);
  if (possible) program_break = wanted;
  return finish((long)program_break);
}

uintptr_t memory_new_stack(size_t size) {
  long guard = sys_mmap(0, STACK_GUARD + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  uintptr_t stack = (uintptr_t)guard + STACK_GUARD;
  return guard < 0 || sys_mprotect(stack, size, PROT_READ | PROT_WRITE) ? 0 : stack;
}
