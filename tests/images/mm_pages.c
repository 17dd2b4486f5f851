/* Frames, page tables and kernel memory, from one CPU. */
#include "mm_support.h"
#include <kernel/memory.h>

/* A range from here crosses from one leaf table, and one directory, into the next. */
enum { BORDER = DIRECTORY_PAGES - 3 };

static void test_every_frame_once(void) {
  size_t room = frames_available(), bytes = room * sizeof(frame_t);
  frame_t *frames = memory_allocate(bytes);
  size_t count = frames_available();
  frame_t extra;
  bool refused_too_many = !frames_take(&data_frames, frames, count + 1) && frames_available() == count;
  bool took_all = frames_take(&data_frames, frames, count);
  bool refused_one_more = !frames_take(&data_frames, &extra, 1) && !memory_allocate(1);

  /* A frame handed out twice, or one that is not RAM, loses its mark; one that is in use breaks its user. */
  size_t wrong = 0;
  for (size_t i = 0; i < count; i++) *(volatile size_t *)frame_memory(frames[i]) = i;
  uint32_t highest = 0;
  for (size_t i = 0; i < count; i++) {
    wrong += frames[i].number == 0 || *(volatile size_t *)frame_memory(frames[i]) != i;
    if (frames[i].number > highest) highest = frames[i].number;
  }
  frames_give(&data_frames, frames, count);
  memory_release(frames, bytes);
  check_all_back(room, "all of memory was taken");
  tap_ok(refused_too_many, "a request for more than there is takes nothing");
  tap_ok(took_all && refused_one_more, "every available frame can be taken, and no more");
  tap_equal(wrong, 0, "each frame is memory of its own");
  printf("# the highest frame is %s 4 GiB\n", highest >> (32 - PAGE_SHIFT) ? "above" : "below");
}

static void test_prepaid(void) {
  struct frame_account prepaid = {.prepaid = true};
  size_t all = frames_available();
  frame_t frames[100];
  bool took = frames_reserve(all) && frames_take(&prepaid, frames, 100) && prepaid.used == 100;
  frames_give(&prepaid, frames, 100);
  bool still_reserved = frames_available() == 0 && prepaid.used == 0;
  frames_unreserve(all);
  tap_ok(took, "a prepaid account takes frames when none is unreserved");
  tap_ok(still_reserved, "and keeps its reservation when it gives them back");
}

static void test_double_map(void) {
  size_t before = frames_available();
  frame_t frame = take_frame();
  map_frame(0, frame);
  map_frame(BORDER, frame);
  *word_of(0) = 42;
  tap_ok(*word_of(BORDER) == 42 && *(uint64_t *)frame_memory(frame) == 42,
         "a frame shows at each of its addresses");
  pages_protect(scratch(0), 1, ACCESS_NONE);
  tap_ok(!write_traps(BORDER, 43) && read_traps(0), "each address has its own access");
  tap_ok(pages_unmap(scratch(0), 1, NULL) == 1 && *word_of(BORDER) == 43, "and can be unmapped alone");
  pages_unmap(scratch(BORDER), 1, &data_frames);
  check_all_back(before, "a double map");
}

static void test_protect(void) {
  size_t before = frames_available();
  populate(BORDER, 6);
  for (size_t i = 0; i < 6; i++) *word_of(BORDER + i) = i;
  frame_t frame = page_frame(scratch(BORDER + 4));

  pages_protect(scratch(BORDER + 1), 4, ACCESS_READ);
  tap_ok(!read_traps(BORDER + 1) && !write_traps(BORDER, 0) && !write_traps(BORDER + 5, 5),
         "read-only pages can be read, and their neighbours written");
  tap_ok(write_traps(BORDER + 3, 7) && *word_of(BORDER + 3) == 7, "a write to one traps, and is then done");
  tap_ok(last_fault.write && last_fault.address == page_address(scratch(BORDER + 3)) && last_fault.pc,
         "the handler learns the address, the instruction and that it was a write");

  pages_protect(scratch(BORDER - 2 * TABLE_PAGES), 5 * TABLE_PAGES, ACCESS_NONE);
  tap_equal(page_frame(scratch(BORDER + 4)).number, frame.number, "a page without access keeps its frame");
  tap_ok(read_traps(BORDER + 4) && !last_fault.write && *word_of(BORDER + 4) == 4, "and its contents");
  tap_ok(read_traps(BORDER + 5) && read_traps(BORDER),
         "lifting one page leaves the rest of its table closed");
  pages_protect(scratch(BORDER - TABLE_PAGES), 3 * TABLE_PAGES, ACCESS_WRITE);
  tap_ok(!write_traps(BORDER + 1, 0) && page_frame(scratch(BORDER + 6)).number == 0,
         "granting access to a range leaves its holes absent");
  tap_equal(pages_unmap(scratch(0), 2 * DIRECTORY_PAGES, &data_frames), 6,
            "unmapping counts the mapped pages");
  check_all_back(before, "changes of access");
}

static void test_slot_write_protect(void) {
  size_t before = frames_available();
  populate(BORDER, 6);
  pages_protect(scratch(BORDER + 5), 1, ACCESS_NONE);
  slot_write_protect(SLOT_SCRATCH);
  tlb_shootdown();
  tap_ok(!read_traps(BORDER) && write_traps(BORDER, 1),
         "a write-protected slot can be read, and a write traps");
  tap_ok(!write_traps(BORDER, 2) && write_traps(BORDER + 1, 1), "the trap lifts it for that page alone");
  populate(BORDER + 6, 1);
  tap_ok(!write_traps(BORDER + 6, 1), "a page mapped there afterwards is writable");
  tap_ok(write_traps(BORDER + 4, 1) && read_traps(BORDER + 5), "and its neighbours stay protected");
  pages_unmap(scratch(BORDER), 7, &data_frames);
  check_all_back(before, "a slot was write-protected");
}

static void test_detach(void) {
  size_t before = frames_available();
  populate(BORDER, 6);
  frame_t mapped[6], found[8];
  for (size_t i = 0; i < 6; i++) mapped[i] = page_frame(scratch(BORDER + i));
  *word_of(BORDER) = 1;
  struct detached old = slot_detach(SLOT_SCRATCH);
  tlb_shootdown();
  tap_equal(page_frame(scratch(BORDER)).number, 0, "a detached slot is empty");
  populate(BORDER, 1);
  *word_of(BORDER) = 2;
  detached_frames(old, BORDER - 1, found, 8);
  tap_ok(found[0].number == 0 && found[7].number == 0 && memcmp(found + 1, mapped, sizeof mapped) == 0,
         "its old tables still name its frames");
  tap_equal(*(uint64_t *)frame_memory(mapped[0]), 1, "which a new mapping at the same address leaves alone");
  frames_give(&data_frames, mapped, 6);
  detached_free(old);
  pages_unmap(scratch(BORDER), 1, &data_frames);

  struct detached empty = slot_detach(SLOT_SCRATCH);
  detached_frames(empty, BORDER, found, 2);
  detached_free(empty);
  tap_equal(found[1].number, 0, "an empty slot can be detached too");
  check_all_back(before, "a slot was detached");
}

/* More tables than one batch of frames holds. */
static void test_many_tables(void) {
  enum { TABLES = 300 };
  size_t before = frames_available();
  for (size_t i = 0; i < TABLES; i++) populate(i * TABLE_PAGES, 1);
  pages_unmap(scratch(1), TABLES * TABLE_PAGES, &data_frames);
  tap_equal(table_frames.used, 3, "one page keeps one table of each level, of %d", TABLES + 2);
  frame_t frame = page_frame(scratch(0));
  for (size_t i = 1; i < TABLES; i++) map_frame(i * TABLE_PAGES, frame);
  struct detached old = slot_detach(SLOT_SCRATCH);
  tlb_shootdown();
  detached_free(old);
  frames_give(&data_frames, &frame, 1);
  check_all_back(before, "a sparse slot");
}

static void test_kernel_memory(void) {
  enum { BLOCKS = 64, SIZE = 5 * PAGE_SIZE + 1 };
  size_t before = frames_available(), unguarded = 0;
  char *blocks[BLOCKS];
  for (size_t i = 0; i < BLOCKS; i++) {
    blocks[i] = memory_allocate(SIZE);
    memset(blocks[i], (int)i, SIZE);
  }
  for (size_t i = 0; i < BLOCKS; i++) unguarded += page_frame(page_of((uintptr_t)blocks[i] - 1)).number != 0;
  /* This order joins a hole to none, to either and to both of its neighbours. */
  size_t changed = 0;
  for (size_t step = 0, i = 5; step < BLOCKS; step++, i = (i * 5 + 3) % BLOCKS) {
    changed += blocks[i][0] != (char)i || blocks[i][SIZE - 1] != (char)i;
    memory_release(blocks[i], SIZE);
  }
  char *large = memory_allocate(BLOCKS * SIZE);
  memory_release(large, BLOCKS * SIZE);
  bool refused = !memory_allocate(SIZE_MAX) && !memory_allocate(SLOT_SIZE / 2);
  check_all_back(before, "kernel memory was released");
  tap_ok(unguarded == 0 && changed == 0, "blocks of kernel memory are separate, each above a guard");
  tap_ok(large >= blocks[0] && large < blocks[BLOCKS - 1], "their addresses are joined and used again");
  tap_ok(refused, "a block larger than memory is refused");
}

static bool try_populate(void) {
  bool done = pages_populate(scratch(BORDER), 6, &data_frames);
  return pages_unmap(scratch(BORDER), 6, &data_frames) == (done ? 6 : 0) && done != frames_failure_injected();
}

static bool try_map(void) {
  frame_t frames[6];
  if (!frames_take(&data_frames, frames, 6)) return true;
  bool done = pages_map(scratch(BORDER), frames, 6);
  size_t mapped = pages_unmap(scratch(BORDER), 6, NULL);
  frames_give(&data_frames, frames, 6);
  return mapped == (done ? 6 : 0) && done != frames_failure_injected();
}

static bool try_allocate(void) {
  enum { SIZE = 3 * TABLE_PAGES * PAGE_SIZE };
  void *memory = memory_allocate(SIZE);
  if (memory) memory_release(memory, SIZE);
  return (memory != NULL) != frames_failure_injected();
}

static void test_each_failure(const char *name, bool (*attempt)(void)) {
  size_t before = frames_available(), wrong = 0;
  uint64_t nth = 0;
  do {
    frames_fail_reservation(++nth);
    wrong += !attempt() || frames_available() != before;
  } while (frames_failure_injected());
  frames_fail_reservation(0);
  tap_ok(nth > 2 && wrong == 0, "%s refuses cleanly at each of its %lu reservations", name, nth - 1);
}

static void test_spurious_faults(void) {
  size_t before = frames_available();
  populate(0, 2);
  struct fault write = {.address = page_address(scratch(0)), .write = true},
               read = {.address = write.address};
  tap_ok(fault_inject(&write) && !write_traps(0, 1),
         "a spurious fault that reaches the handler does no harm");
  fault_register(SLOT_SCRATCH, 1, NULL);
  tap_ok(fault_inject(&write) && fault_inject(&read), "without a handler it is retried");
  slot_write_protect(SLOT_SCRATCH);
  tlb_shootdown();
  tap_ok(!fault_inject(&write) && fault_inject(&read),
         "a write under a protected upper entry is not spurious");
  tap_ok(!fault_inject(&(struct fault){.address = page_address(scratch(2))}) &&
             !fault_inject(&(struct fault){.address = 0}) &&
             !fault_inject(&(struct fault){.address = UINTPTR_MAX}),
         "nor is a read of an absent page");
  fault_register(SLOT_SCRATCH, 1, record_and_unprotect);
  pages_unmap(scratch(0), 2, &data_frames);
  check_all_back(before, "spurious faults");
}

int main(void) {
  support_start();
  test_kernel_memory();
  test_every_frame_once();
  test_prepaid();
  test_double_map();
  test_protect();
  test_slot_write_protect();
  test_detach();
  test_many_tables();
  test_each_failure("pages_populate", try_populate);
  test_each_failure("pages_map", try_map);
  test_each_failure("memory_allocate", try_allocate);
  test_spurious_faults();
  return tap_done();
}
