/* Plays the MMU. Physical memory is a memfd, mm edits its page tables as on bare metal, and each edit is
 * repeated here as a system call. Those hold on every CPU at once, so a flush only moves an epoch on. */
#define _GNU_SOURCE
#include "mm/mmu.h"
#include "backend.h"
#include "mm/epochs.h"
#include "mm/frame_pool.h"
#include "mm/kernel_memory.h"
#include "mm/tables.h"
#include <errno.h>
#include <kernel/cpu.h>
#include <kernel/memory.h>
#include <kernel/panic.h>
#include <sanitizer/asan_interface.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static int physical_memory;
static struct memory_hooks provider;

static _Noreturn void fail_edit(const char *call, page_t first) {
  panic("%s at %#lx: %s%s", call, page_address(first), strerror(errno),
        errno == ENOMEM ? "; a heap of this size may need a larger vm.max_map_count" : "");
}

void mmu_flush(void) {}

void mmu_interrupt(uint64_t cpus, void (*function)(unsigned cpu)) {
  for (; cpus; cpus &= cpus - 1) function((unsigned)__builtin_ctzll(cpus));
}

static const int protections[] = {
    [ACCESS_NONE] = PROT_NONE, [ACCESS_READ] = PROT_READ, [ACCESS_WRITE] = PROT_READ | PROT_WRITE};

void mmu_pages_mapped(page_t first, const frame_t *frames, size_t count, enum access access) {
  for (size_t done = 0, run; done < count; done += run) {
    for (run = 1; done + run < count && frames[done + run].number == frames[done].number + run;) run++;
    page_t page = page_after(first, done);
    if (mmap((void *)page_address(page), run * PAGE_SIZE, protections[access],
             MAP_SHARED | MAP_FIXED | MAP_POPULATE, physical_memory,
             (off_t)frames[done].number << PAGE_SHIFT) == MAP_FAILED)
      fail_edit("mmap", page);
  }
}

static bool try_protect(page_t first, size_t count, enum access access) {
  return mprotect((void *)page_address(first), count * PAGE_SIZE, protections[access]) == 0;
}

static bool is_mapped_as(page_t page, enum access access) {
  return page_frame(page).number && page_access(page) == access;
}

/* How many pages from this one can be passed over, for lack of a table. */
static size_t pages_to_skip(page_t page, size_t count) {
  enum level level = LEVEL_LEAF;
  while (!find_entry(page, level, WALK_READ)) level++;
  return pages_under_entry(page, count, level);
}

/* Gives an access to each run of pages that has it in the tables. */
static void protect_runs(page_t first, size_t count, enum access access) {
  for (size_t done = 0; done < count;) {
    page_t page = page_after(first, done);
    size_t run = 0;
    while (done + run < count && is_mapped_as(page_after(page, run), access)) run++;
    if (run && !try_protect(page, run, access)) fail_edit("mprotect", page);
    done += run ? run : pages_to_skip(page, count - done);
  }
}

void mmu_pages_protected(page_t first, size_t count, enum access access) {
  /* One call serves, unless the range has a hole. */
  if (!try_protect(first, count, access)) protect_runs(first, count, access);
}

void mmu_pages_released(page_t first, size_t count) {
  if (count && munmap((void *)page_address(first), count * PAGE_SIZE) != 0) fail_edit("munmap", first);
}

void mmu_slot_write_protected(size_t slot) {
  protect_runs(page_of(SLOT_ADDRESS(slot)), level_pages(LEVEL_ROOT), ACCESS_READ);
}

void mmu_slot_hidden(size_t slot) {
  struct tag_cursor cursor;
  tag_cursor_start(&cursor, slot, TAG_HIDE);
  for (page_t page; tag_cursor_take(&cursor, &page, 1);)
    if (!try_protect(page, 1, ACCESS_NONE)) fail_edit("mprotect", page);
}

void mmu_page_revealing(page_t page, enum access access) {
  if (!try_protect(page, 1, access)) fail_edit("mprotect", page);
}

void mmu_slot_detached(size_t slot) {
  mmu_pages_released(page_of(SLOT_ADDRESS(slot)), level_pages(LEVEL_ROOT));
}

/* Here malloc and stacks are Linux's, and take nothing from the heap's machine. */
void memory_set_observer(const struct memory_observer *observer) { (void)observer; }

void memory_set_hooks(const struct memory_hooks *hooks) { provider = *hooks; }
void *memory_allocate(size_t bytes) { return provider.allocate(bytes); }

void memory_release(void *memory, size_t bytes) {
  /* A coroutine that never returned leaves the red zones of its stack frames behind. */
  ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
  provider.release(memory, bytes);
}

/* The C library's break may lie anywhere in the first GiBs. The page left mapped keeps it out of
 * the range. */
bool mmu_claim_addresses(void) {
  return mmap((void *)(RUNTIME_TYPES_BASE - PAGE_SIZE), RUNTIME_TYPES_SIZE + PAGE_SIZE, PROT_NONE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0) != MAP_FAILED &&
         munmap((void *)RUNTIME_TYPES_BASE, RUNTIME_TYPES_SIZE) == 0;
}

void mmu_start(size_t memory_bytes) {
  size_t limit = memory_bytes >> PAGE_SHIFT;
  physical_memory = memfd_create("bellows-frames", MFD_CLOEXEC);
  if (physical_memory < 0 || ftruncate(physical_memory, (off_t)(limit << PAGE_SHIFT)) != 0 ||
      mmap((void *)DIRECT_MAP, limit << PAGE_SHIFT, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED_NOREPLACE,
           physical_memory, 0) == MAP_FAILED)
    fail_system_call("cannot make the physical memory");

  frame_pool_start((void *)DIRECT_MAP, limit);
  frame_pool_add(pages_for(frame_pool_bytes(limit)), limit);
  tables_start();
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) tlb_add_cpu(cpu);
  kernel_memory_start();
}
