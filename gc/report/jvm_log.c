/* log=jvm: the journal as HotSpot would write it, for tools that know only its collectors and its names. A
 * concurrent collector writes as ZGC, and one that stops the world as Serial. What has no name there goes on
 * lines of the level "debug". */
#include "log_lines.h"
#include "print.h"
#include <stdio.h>
#include <string.h>

/* The first pair whose left side occurs in a name gives the JVM's. */
typedef const char *const renaming[2];

static renaming causes[] = {{"Requested", "System.gc()"},        {"Heap Full", "Allocation Failure"},
                            {"Eden Full", "Allocation Failure"}, {"Stress", "FullGCALot"},
                            {"Full Buffers", "Allocation Rate"}, {NULL}};

static renaming zgc_pauses[] = {{"Relocate", "Pause Relocate Start"},
                                {"Mark End", "Pause Mark End"},
                                {"Roots", "Pause Mark End"},
                                {"", "Pause Mark Start"},
                                {NULL}};

static renaming zgc_phases[] = {{"Mark", "Concurrent Mark"},
                                {"View", "Concurrent Mark"},
                                {"Trace", "Concurrent Mark"},
                                {"Count", "Concurrent Mark"},
                                {"Relocate", "Concurrent Relocate"},
                                {"Fill", "Concurrent Relocate"},
                                {"Release", "Concurrent Relocate"},
                                {"Sweep", "Concurrent Relocate"},
                                {"", "Concurrent Select Relocation Set"},
                                {NULL}};

static const char *renamed(const char *name, renaming *pairs) {
  for (; (*pairs)[0]; pairs++)
    if (strstr(name, (*pairs)[0])) return (*pairs)[1];
  return name;
}

static void print_as_zgc(const struct journal_entry *entry) {
  enum { LEAST_PERCENT = 1 }; /* GCViewer divides by the share that is held after a cycle */
  const struct gc_event *event = &entry->event;
  if (event->kind == GC_EVENT_CYCLE_START) {
    log_open_event(event, "info", "gc,start");
    printf("Garbage Collection (%s)\n", renamed(event->name, causes));
  } else if (event->kind == GC_EVENT_CYCLE_END) {
    log_cycle(entry, "debug", renamed(event->name, causes), LEAST_PERCENT);
  } else if (event->kind == GC_EVENT_PAUSE) {
    log_timed(event, "info", renamed(event->name, zgc_pauses));
  } else if (strstr(event->name, "Concurrent")) {
    log_timed(event, "info", renamed(event->name, zgc_phases));
  } else {
    log_timed(event, "debug", event->name);
  }
}

/* Serial has one line for a pause and its cycle, so the pause waits here for the cycle's end. */
static struct gc_event held_pause;

static void print_held_pause(void) {
  if (held_pause.name) log_timed(&held_pause, "debug", held_pause.name);
  held_pause.name = NULL;
}

static void print_as_serial(const struct journal_entry *entry) {
  const struct gc_event *event = &entry->event;
  if (event->kind == GC_EVENT_PHASE || entry->withdrawn) {
    log_timed(event, "debug", entry->withdrawn ? "Withdrawn Pause" : event->name);
  } else if (event->kind == GC_EVENT_PAUSE) {
    print_held_pause();
    held_pause = *event;
  } else if (event->kind == GC_EVENT_CYCLE_END && held_pause.name) {
    log_open_event(&held_pause, "info", "gc");
    printf("Pause %s (%s) %zuM->%zuM(%zuM)", entry->cycle_kind == CYCLE_MINOR ? "Young" : "Full",
           renamed(event->name, causes), entry->heap_before_bytes >> 20, entry->heap_after_bytes >> 20,
           gc_stats().limit_bytes >> 20);
    log_close_timed(&held_pause);
    held_pause.name = NULL;
  }
}

void print_jvm_log(bool concurrent) {
  uint64_t begin_ns = total_read(&timed_part.begin_ns);
  log_open_line(begin_ns, "info", "gc");
  puts(concurrent ? "Using The Z Garbage Collector" : "Using Serial");
  log_open_line(begin_ns, "info", "gc,init");
  printf("Collector: %s\n", gc_stats().collector);
  log_entries(concurrent ? print_as_zgc : print_as_serial);
}
