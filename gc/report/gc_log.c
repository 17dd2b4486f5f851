/* log=gc: the journal under Bellows' own names. The forms of its lines are released. */
#include "log_lines.h"
#include "print.h"
#include <stdio.h>

static void print_entry(const struct journal_entry *entry) {
  const struct gc_event *event = &entry->event;
  if (event->kind == GC_EVENT_CYCLE_END)
    log_cycle(entry, "info", event->name, 0);
  else if (event->kind != GC_EVENT_CYCLE_START)
    log_timed(event, "info", event->name);
}

void print_gc_log(void) {
  log_open_line(total_read(&timed_part.begin_ns), "info", "gc");
  printf("Using %s\n", gc_stats().collector);
  log_entries(print_entry);
}
