/* What the tests of mm share: a scratch slot, a handler that records faults, and a thread on every CPU. */
#pragma once
#include "tests/tap.h"
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <kernel/thread.h>
#include <mm/fault.h>
#include <mm/pages.h>
#include <mm/tlb.h>

#define TRAP_HANDLER __attribute__((target("general-regs-only"), unused)) static bool

enum { TABLE_PAGES = 512, DIRECTORY_PAGES = 512 * 512 };

static struct frame_account data_frames, table_frames;

static inline page_t scratch(size_t index) { return page_after(page_of(SLOT_ADDRESS(SLOT_SCRATCH)), index); }
static inline volatile uint64_t *word_of(size_t index) { return (void *)page_address(scratch(index)); }

static inline void populate(size_t first, size_t count) {
  if (!pages_populate(scratch(first), count, &data_frames)) panic("no memory for %zu pages", count);
}

static inline frame_t take_frame(void) {
  frame_t frame;
  if (!frames_take(&data_frames, &frame, 1)) panic("no memory for a frame");
  return frame;
}

static inline void map_frame(size_t index, frame_t frame) {
  if (!pages_map(scratch(index), &frame, 1)) panic("no memory for a page table");
}

static _Atomic size_t fault_count;
static _Thread_local volatile struct fault last_fault;

TRAP_HANDLER record_and_unprotect(const struct fault *fault) {
  fault_count++;
  last_fault.address = fault->address;
  last_fault.pc = fault->pc;
  last_fault.write = fault->write;
  pages_protect((page_t){fault->address >> PAGE_SHIFT}, 1, ACCESS_WRITE);
  return true;
}

static inline bool write_traps(size_t index, uint64_t value) {
  last_fault.address = 0;
  *word_of(index) = value;
  return last_fault.address != 0;
}

static inline bool read_traps(size_t index) {
  last_fault.address = 0;
  (void)*word_of(index);
  return last_fault.address != 0;
}

/* Returns when a thread on every CPU has called it. None gives up its CPU meanwhile. */
static inline void meet(void) {
  static _Atomic uint64_t arrivals;
  uint64_t all = (arrivals++ / cpu_count() + 1) * cpu_count();
  for (struct spin spin = {0}; arrivals < all;) cpu_relax(&spin);
}

static void (*crew_job)(unsigned member);
static _Atomic uint32_t crew_round;

static inline void crew_work(unsigned member) {
  meet();
  crew_job(member);
  meet();
}

static inline void crew_member(void *member) {
  for (uint32_t round = 0;; round++) {
    while (crew_round == round) thread_wait(&crew_round, round, NO_DEADLINE);
    crew_work((unsigned)(uintptr_t)member);
  }
}

/* Runs the job once on every CPU, as member 0 on the caller's. */
static inline void on_every_cpu(void (*job)(unsigned member)) {
  crew_job = job;
  crew_round++;
  thread_wake(&crew_round, MAX_CPUS);
  crew_work(0);
}

static inline void no_job(unsigned member) { (void)member; }

/* The threads never end, so afterwards only the test changes the count of free frames. */
static inline void support_start(void) {
  slot_set_account(SLOT_SCRATCH, &table_frames);
  fault_register(SLOT_SCRATCH, 1, record_and_unprotect);
  for (uintptr_t member = 1; member < cpu_count(); member++)
    if (!thread_spawn(crew_member, (void *)member)) panic("no memory for a thread");
  on_every_cpu(no_job);
  printf("# %u CPUs\n", cpu_count());
}

static inline void check_all_back(size_t available_before, const char *after) {
  tap_ok(data_frames.used == 0 && table_frames.used == 0 && frames_available() == available_before,
         "every frame and page table comes back after %s", after);
}
