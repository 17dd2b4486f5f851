/* Plays events with known times into the recorder, for tests/scripts/events.sh. It allocates nothing from the
 * heap, so the collector adds no event of its own. */
#include "gc/events/events.h"
#include "gc/events/trap_cost.h"
#include <bellows/report.h>
#include <bellows/system.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <threads.h>

#define US UINT64_C(1000)
#define MS UINT64_C(1000000)
#define MIB ((size_t)1 << 20)

GC_COUNTER(played_scenes);
GC_COUNTER(never_counted);

static struct thread_events *first, *second;

/* Returns the start of 100 ms of the timed part that have already passed. */
static uint64_t begin(const char *workload) {
  report_begin(workload);
  uint64_t origin = bellows_clock_ns();
  while (bellows_clock_ns() < origin + 100 * MS) thrd_sleep(&(struct timespec){.tv_nsec = 100 * MS}, NULL);
  return origin;
}

static void play_cycle(enum cycle_kind kind, uint64_t at, uint64_t mark_ns, uint64_t relocate_ns,
                       size_t live_bytes) {
  event_cycle_start(kind, "Allocation Rate", at);
  event_stopped(first, at, at + mark_ns);
  event_pause(PAUSE_MARK_START, false, at, at + mark_ns);
  event_work(at + mark_ns, at + 4 * MS);
  event_phase("Concurrent Mark", at + mark_ns, at + 4 * MS);
  event_stopped(first, at + 4 * MS, at + 4 * MS + relocate_ns);
  event_pause(PAUSE_RELOCATE_START, false, at + 4 * MS, at + 4 * MS + relocate_ns);
  event_allocation(at + 5 * MS, MIB, 40 * MIB);
  event_cycle_end(&(struct cycle_summary){.concurrent = true,
                                          .heap_before_bytes = 48 * MIB,
                                          .heap_after_bytes = 16 * MIB,
                                          .live_bytes = live_bytes,
                                          .moved_bytes = 1000},
                  at + 8 * MS);
}

/* Outside the timed part, and longer than anything within it. */
static void play_untimed(void) {
  uint64_t now = bellows_clock_ns();
  while (bellows_clock_ns() < now + 10 * MS) continue;
  event_stall(first, now + MS, now + 9 * MS);
  event_trap(first, TRAP_RELOCATE, now + MS, now + 9 * MS);
  event_cycle_start(CYCLE_MINOR, "Untimed", now + MS);
  event_pause(PAUSE_MARK_START, false, now + MS, now + 9 * MS);
  event_cycle_end(&(struct cycle_summary){.live_bytes = 99 * MIB}, now + 9 * MS);
  report_operation(99 * MS);
}

/* With a stall, the second thread loses 5 ms, with ten traps inside it that must not count twice. */
static void play_known(bool stalled) {
  play_untimed();
  uint64_t at = begin("known");
  play_cycle(CYCLE_FULL, at, 20 * US, 50 * US, 3 * MIB);
  play_cycle(CYCLE_FULL, at + 20 * MS, 30 * US, 90 * US, 7 * MIB);
  for (uint64_t i = 0; i < 10; i++) {
    uint64_t start = at + 41 * MS + i * 100 * US;
    event_trap(second, i < 3 ? TRAP_SNAPSHOT : TRAP_RELOCATE, start, start + (i + 1) * US);
  }
  event_trap(NULL, TRAP_RELOCATE, at + 43 * MS, at + 44 * MS);
  if (stalled) event_stall(second, at + 40 * MS, at + 45 * MS);
  for (int i = 0; i < 4999; i++) report_operation(100);
  report_operation(stalled ? 5 * MS : 100);
  counter_add(&played_scenes, 1);
  report_end(UINT64_MAX);
  play_untimed();
}

/* More than a small trace buffer and a chunk of the journal hold; the worst comes last. */
static void play_flood(void) {
  uint64_t at = begin("flood");
  for (uint64_t i = 0; i < 20000; i++)
    event_trap(second, TRAP_RELOCATE, at + 4 * i * US, at + (4 * i + 1) * US);
  event_trap(second, TRAP_RELOCATE, at + 79997 * US, at + 80997 * US);
  for (uint64_t i = 0; i < 2000; i++) {
    event_cycle_start(CYCLE_FULL, "Requested", at + i * 40 * US);
    event_pause("Pause Full", i % 100 == 0, at + i * 40 * US, at + i * 40 * US + 10 * US);
    event_cycle_end(&(struct cycle_summary){.live_bytes = UINT64_MAX}, at + i * 40 * US + 10 * US);
  }
  report_end(0);
}

static void play_kinds(void) {
  uint64_t at = begin("kinds");
  play_cycle(CYCLE_MINOR, at, 10 * US, 10 * US, MIB);
  play_cycle(CYCLE_MINOR, at + 10 * MS, 10 * US, 10 * US, MIB);
  play_cycle(CYCLE_MAJOR, at + 20 * MS, 20 * US, 20 * US, MIB);
  play_cycle(CYCLE_FULL, at + 30 * MS, 30 * US, 30 * US, MIB);
  report_end(0);
}

/* Two cycles of a collector that stops the world. The first stop is withdrawn once. */
static void play_stopped(void) {
  uint64_t at = begin("stopped");
  for (int minor = 0; minor <= 1; minor++, at += 50 * MS) {
    event_cycle_start(minor ? CYCLE_MINOR : CYCLE_FULL, "Heap Full", at);
    if (!minor) event_pause("Pause Full", true, at, at + 150 * US);
    event_work(at + MS, at + 31 * MS);
    event_phase("Mark", at + MS, at + 31 * MS);
    event_stopped(first, at + MS, at + 41 * MS);
    event_pause("Pause Full", false, at + MS, at + 41 * MS);
    event_cycle_end(&(struct cycle_summary){.heap_before_bytes = 63 * MIB, .heap_after_bytes = 17 * MIB},
                    at + 41 * MS);
  }
  report_end(0);
}

/* A hundred traps in one window, each with 2 us in its handler and 3 us on the way in and out. */
static void play_traps(void) {
  trap_cost = (struct trap_cost){.entry_ns = US, .exit_ns = 2 * US};
  uint64_t at = begin("traps");
  for (uint64_t i = 1; i <= 100; i++)
    event_trap(second, TRAP_RELOCATE, at + 10 * i * US, at + (10 * i + 2) * US);
  report_end(0);
}

static void play_hostile(void) {
  report_begin("=</title><script>alert(\"1\")</script>,\\\n\xff\xc3\xa9");
  report_number("<b>\"n\"", 1);
  report_number("<b>\"n\"", 2);
  report_text("note", "@bellows section x\r\n{\"format\":2}");
  report_end(0);
}

static atomic_bool chattering;

static int chatter(void *unused) {
  (void)unused;
  for (;; thrd_yield()) {
    printf("chatter\nand more");
    fflush(stdout);
    chattering = true;
  }
  return 0;
}

static void play_unruly(void) {
  thrd_t thread;
  if (thrd_create(&thread, chatter, NULL) != thrd_success) bellows_fail(BELLOWS_OUT_OF_MEMORY, "no thread");
  while (!chattering) thrd_yield();
  printf("no newline");
}

int main(int argc, char **argv) {
  const char *scene = argc > 1 ? argv[1] : "";
  first = events_thread_create();
  second = events_thread_create();
  if (strcmp(scene, "quiet") != 0) trap_cost = (struct trap_cost){0};
  if (strcmp(scene, "known") == 0 || strcmp(scene, "stalled") == 0)
    play_known(strcmp(scene, "stalled") == 0);
  else if (strcmp(scene, "flood") == 0)
    play_flood();
  else if (strcmp(scene, "kinds") == 0)
    play_kinds();
  else if (strcmp(scene, "stopped") == 0)
    play_stopped();
  else if (strcmp(scene, "traps") == 0)
    play_traps();
  else if (strcmp(scene, "hostile") == 0)
    play_hostile();
  else if (strcmp(scene, "unruly") == 0)
    play_unruly();
  else
    puts("only this");
  return 0;
}
