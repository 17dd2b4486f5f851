#include "log_lines.h"
#include "gc/events/record.h"
#include <stdio.h>

static struct gc_stats stats;

void log_open_line(uint64_t uptime_ns, const char *level, const char *tags) {
  unsigned long ms = uptime_ns / 1000000;
  printf("[%lu.%03lus][%s][%s] ", ms / 1000, ms % 1000, level, tags);
}

void log_open_event(const struct gc_event *event, const char *level, const char *tags) {
  uint64_t begin_ns = total_read(&timed_part.begin_ns);
  log_open_line(event->end_ns > begin_ns ? event->end_ns : begin_ns, level, tags);
  printf("GC(%lu) ", (unsigned long)event->cycle);
}

void log_close_timed(const struct gc_event *event) {
  unsigned long us = (event->end_ns - event->start_ns + 500) / 1000;
  printf(" %lu.%03lums\n", us / 1000, us % 1000);
}

void log_timed(const struct gc_event *event, const char *level, const char *name) {
  log_open_event(event, level, "gc,phases");
  printf("%s", name);
  log_close_timed(event);
}

static void print_heap(size_t bytes, size_t least_percent) {
  size_t percent = stats.limit_bytes ? bytes * 100 / stats.limit_bytes : 0;
  printf("%zuM(%zu%%)", bytes >> 20, percent > least_percent ? percent : least_percent);
}

void log_cycle(const struct journal_entry *end, const char *kind_level, const char *cause,
               size_t least_percent) {
  if (end->cycle_kind != CYCLE_FULL) log_timed(&end->event, kind_level, cycle_kind_phase(end->cycle_kind));
  log_open_event(&end->event, "info", "gc");
  printf("Garbage Collection (%s) ", cause);
  print_heap(end->heap_before_bytes, least_percent);
  printf("->");
  print_heap(end->heap_after_bytes, least_percent);
  putchar('\n');
}

void log_entries(void (*print)(const struct journal_entry *)) {
  stats = gc_stats();
  unsigned long dropped = journal_visit(print);
  uint64_t end_ns = total_read(&timed_part.end_ns);
  if (dropped) {
    log_open_line(end_ns, "warning", "gc");
    printf("No memory was left for %lu more lines\n", dropped);
  }
  log_open_line(end_ns, "info", "gc,heap,exit");
  printf("Heap peak %zuM, max capacity %zuM\n", stats.peak_bytes >> 20, stats.limit_bytes >> 20);
}
