/* mm from all CPUs at once. Run it with chaos=SEED. */
#include "mm/tables.h"
#include "mm_support.h"
#include <bellows/system.h>
#include <kernel/memory.h>
#ifndef BELLOWS_HOSTED
#include <kernel/x86.h>
#endif

enum { ROUNDS = 60 };
static _Atomic size_t errors;

static void run(void (*job)(unsigned member), const char *behaviour) {
  size_t before = frames_available();
  errors = 0;
  on_every_cpu(job);
  tap_equal(errors, 0, "%s", behaviour);
  check_all_back(before, "that");
}

/* So few frames are unreserved that takers are refused now and then. */
static void take_and_give(unsigned member) {
  enum { MOST = 70, LEFT = 100 };
  size_t held_back = member == 0 ? frames_available() - LEFT : 0;
  static frame_t *ballast;
  size_t ballast_bytes = held_back * sizeof *ballast;
  if (member == 0) {
    ballast = memory_allocate(ballast_bytes);
    held_back = frames_available() - LEFT;
    errors += !frames_take(&data_frames, ballast, held_back);
  }
  meet();
  for (size_t round = 0; round < 50 * ROUNDS; round++) {
    frame_t frames[MOST];
    size_t count = 1 + round * 13 % MOST;
    if (!frames_take(&data_frames, frames, count)) continue;
    for (size_t i = 0; i < count; i++) *(volatile size_t *)frame_memory(frames[i]) = member * MOST + i;
    chaos_point();
    for (size_t i = 0; i < count; i++)
      errors += *(volatile size_t *)frame_memory(frames[i]) != member * MOST + i;
    frames_give(&data_frames, frames, count);
  }
  meet();
  if (member == 0) {
    frames_give(&data_frames, ballast, held_back);
    memory_release(ballast, ballast_bytes);
  }
}

static void add_the_same_tables(unsigned member) {
  for (size_t round = 0; round < ROUNDS; round++) {
    populate(member, 1);
    *word_of(member) = round;
    meet();
    errors += table_frames.used != 3 || *word_of((member + 1) % cpu_count()) != round;
    meet();
    pages_unmap(scratch(member), 1, &data_frames);
    meet();
  }
}

/* In one leaf table, each CPU has a page to write, one to map and one that must stay protected. */
static void push_down_together(unsigned member) {
  size_t written = 3 * member, mapped = written + 1, bystander = written + 2;
  populate(written, 1);
  populate(bystander, 1);
  for (size_t round = 0; round < ROUNDS; round++) {
    meet();
    if (member == 0) {
      if (round % 3 != 0) slot_write_protect(SLOT_SCRATCH);
      if (round % 3 != 1) pages_protect(scratch(0), TABLE_PAGES, ACCESS_NONE);
      tlb_expire();
    }
    meet();
    tlb_sync();
    tlb_check_current();
    bool maps_first = (round + member) % 2;
    if (maps_first) populate(mapped, 1);
    errors += !write_traps(written, round);
    if (!maps_first) populate(mapped, 1);
    errors += !write_traps(bystander, round);
    meet();
    /* A push-down that came late would have taken these away again. */
    if (member == 0) tlb_shootdown();
    meet();
    errors += write_traps(written, round) || write_traps(mapped, round);
    meet();
    pages_unmap(scratch(mapped), 1, &data_frames);
  }
  meet();
  pages_unmap(scratch(written), 3, &data_frames);
}

/* Member 0 plays a push-down that has stalled under its lock, for long enough that the others meet it. */
static void wait_for_a_push_down(unsigned member) {
  enum { STALL_NS = 20000000 };
  static _Atomic unsigned passed;
  entry_t *top = &root_table[SLOT_SCRATCH];
  populate(member, 1);
  meet();
  if (member == 0) {
    slot_write_protect(SLOT_SCRATCH);
    tlb_shootdown();
    *top |= ENTRY_LOCKED;
  }
  meet();
  if (member == 0) {
    uint64_t end_ns = bellows_clock_ns() + STALL_NS;
    for (struct spin spin = {0}; bellows_clock_ns() < end_ns;) cpu_relax(&spin);
    tlb_shootdown(); /* the others wait inside a trap, and must answer there */
    errors += passed;
    *top &= ~ENTRY_LOCKED;
  }
  errors += !write_traps(member, 1);
  passed++;
  meet();
  pages_unmap(scratch(member), 1, &data_frames);
}

/* The others watch the page that a push-down reaches last, while member 0 lifts the first. */
static void watch_push_downs(unsigned member) {
  static _Atomic size_t rounds_done;
  if (member == 0) populate(0, TABLE_PAGES);
  for (size_t round = 0; round < ROUNDS; round++) {
    if (member == 0) {
      pages_protect(scratch(0), TABLE_PAGES, ACCESS_WRITE);
      slot_write_protect(SLOT_SCRATCH);
    }
    meet();
    if (member == 0) {
      pages_protect(scratch(0), 1, ACCESS_WRITE);
      rounds_done++;
    }
    for (struct spin spin = {0}; rounds_done == round; cpu_relax(&spin))
      errors += page_access(scratch(TABLE_PAGES - 1)) != ACCESS_READ;
    meet();
  }
  if (member == 0) pages_unmap(scratch(0), TABLE_PAGES, &data_frames);
}

/* Every CPU holds the old translation while member 0 puts another frame at the address. */
static void map_again(unsigned member) {
  static frame_t frames[2];
  if (member == 0) frames[0] = take_frame(), frames[1] = take_frame();
  for (size_t round = 0; round < ROUNDS; round++) {
    if (member == 0) {
      pages_unmap(scratch(0), 1, NULL);
      *(uint64_t *)frame_memory(frames[round % 2]) = round;
      map_frame(0, frames[round % 2]);
    }
    meet();
    errors += *word_of(0) != round;
    meet();
  }
  if (member != 0) return;
  pages_unmap(scratch(0), 1, NULL);
  frames_give(&data_frames, frames, 2);
}

/* Each CPU reads its neighbour's page, so every shootdown has a translation to remove. */
static void shoot_each_other(unsigned member) {
  size_t neighbour = (member + 1) % cpu_count();
  populate(member, 1);
  meet();
#ifndef BELLOWS_HOSTED
  bool were_on = interrupts_disable();
#endif
  for (size_t round = 0; round < ROUNDS; round++) {
    errors += read_traps(neighbour);
    meet();
    pages_protect(scratch(member), 1, ACCESS_NONE);
    tlb_shootdown();
    meet();
    errors += !read_traps(neighbour);
    meet();
  }
#ifndef BELLOWS_HOSTED
  interrupts_restore(were_on);
#endif
  pages_unmap(scratch(member), 1, &data_frames);
}

static void allocate_and_release(unsigned member) {
  for (size_t round = 0; round < ROUNDS; round++) {
    size_t size = (1 + (round * 97 + member * 31) % 600) * PAGE_SIZE;
    volatile size_t *block = memory_allocate(size), *last = block + size / sizeof *block - 1;
    *block = *last = member;
    chaos_point();
    errors += *block != member || *last != member;
    memory_release((void *)block, size);
  }
}

static _Atomic uint64_t observed_cpus;

__attribute__((target("general-regs-only"))) static void observe(uint64_t start_ns, uint64_t end_ns) {
  errors += end_ns < start_ns;
  observed_cpus |= UINT64_C(1) << cpu_index();
}

static void settle_after_all_have_synced(unsigned member) {
  if (member == 0) {
    tlb_set_observer(observe);
    tlb_expire();
  }
  meet();
  tlb_sync();
  meet();
  if (member != 0) return;
  tlb_settle();
  errors += observed_cpus != 0;
#ifndef BELLOWS_HOSTED
  /* A trim may answer for a CPU before the interrupt does, but hardly every time. */
  for (size_t round = 0; round < ROUNDS; round++) tlb_shootdown();
  errors += (unsigned)__builtin_popcountll(observed_cpus) != cpu_count() - 1;
#endif
  tlb_set_observer(NULL);
}

int main(void) {
  support_start();
  run(take_and_give, "no two CPUs hold the same frame");
  run(add_the_same_tables, "CPUs that add the same tables end up sharing one of each");
  run(push_down_together, "racing push-downs lose no protection and no edit");
  run(wait_for_a_push_down, "an edit waits for the push-down above it");
  run(watch_push_downs, "no page is writable for a moment during a push-down");
  run(map_again, "an address that is mapped again shows its new frame on every CPU");
  run(shoot_each_other, "CPUs shoot each other down at once, on bare metal with interrupts off");
  run(allocate_and_release, "blocks of kernel memory do not overlap");
  run(settle_after_all_have_synced, "a shootdown interrupts the CPUs that have not flushed, and only those");
  return tap_done();
}
