/* Makes the mistake that its argument names. Each must end in a panic that says what it was. */
#include "mm_support.h"
#include <kernel/memory.h>
#ifndef BELLOWS_HOSTED
#include <kernel/x86.h>
#endif

static void flush_this_cpu_only(void) {
  tlb_expire();
  tlb_sync();
}

static void release_without_flush(void) {
  pages_protect(scratch(0), 1, ACCESS_NONE);
  pages_release(scratch(0), 1, &data_frames);
}

static void release_after_own_flush(void) {
  pages_protect(scratch(0), 1, ACCESS_NONE);
  flush_this_cpu_only();
  pages_release(scratch(0), 1, NULL);
}

static void release_accessible(void) {
  tlb_shootdown();
  pages_release(scratch(0), 1, &data_frames);
}

static void give_mapped(void) { frames_give(&data_frames, (frame_t[]){page_frame(scratch(0))}, 1); }

static void give_protected(void) {
  pages_protect(scratch(0), 1, ACCESS_NONE);
  give_mapped();
}

static void give_detached(void) {
  frame_t frame;
  detached_frames(slot_detach(SLOT_SCRATCH), 0, &frame, 1);
  frames_give(&data_frames, &frame, 1);
}

static void give_twice(void) {
  frame_t frame = take_frame();
  frames_give(&data_frames, &frame, 1);
  frames_give(&data_frames, &frame, 1);
}

static void free_tables_after_own_flush(void) {
  struct detached old = slot_detach(SLOT_SCRATCH);
  flush_this_cpu_only();
  detached_free(old);
}

static void resume_without_flush(void) {
  slot_write_protect(SLOT_SCRATCH);
  tlb_check_current();
}

static void reserve_until_refused(void) {
  while (frames_reserve(1)) continue;
  panic("refused with %zu frames available", frames_available());
}

static void map_over(void) { map_frame(0, take_frame()); }
static void write_guard(void) { ((volatile char *)memory_allocate(1))[-1] = 0; }
static void write_text(void) { *(volatile char *)(uintptr_t)write_guard = 0; }

static void execute_data(void) {
  enum { RETURN_INSTRUCTION = 0xc3 };
  *word_of(0) = RETURN_INSTRUCTION;
  ((void (*)(void))page_address(scratch(0)))();
}

static const struct mistake {
  const char *name;
  void (*make)(void);
} mistakes[] = {
    {"release-without-flush", release_without_flush},
    {"release-after-own-flush", release_after_own_flush},
    {"release-accessible", release_accessible},
    {"give-mapped", give_mapped},
    {"give-protected", give_protected},
    {"give-detached", give_detached},
    {"give-twice", give_twice},
    {"free-tables-after-own-flush", free_tables_after_own_flush},
    {"resume-without-flush", resume_without_flush},
    {"reserve-until-refused", reserve_until_refused},
    {"map-over", map_over},
    {"write-guard", write_guard},
    {"write-text", write_text},
    {"execute-data", execute_data},
};

static const struct mistake *chosen;

/* The other CPUs wait with interrupts off, so that no timer flushes them by luck. */
static void make_mistake(unsigned member) {
#ifndef BELLOWS_HOSTED
  bool were_on = interrupts_disable();
#endif
  meet();
  if (member == 0) chosen->make();
  meet();
#ifndef BELLOWS_HOSTED
  interrupts_restore(were_on);
#endif
}

int main(int argc, char **argv) {
  for (size_t i = 0; argc == 2 && i < sizeof mistakes / sizeof *mistakes; i++)
    if (strcmp(argv[1], mistakes[i].name) == 0) chosen = &mistakes[i];
  if (!chosen) return puts("name one mistake"), 2;
  support_start();
  populate(0, 1);
  *word_of(0) = 1;
  on_every_cpu(make_mistake);
  return puts("the mistake went unnoticed"), 1;
}
