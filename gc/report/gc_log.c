/* log=gc: the journal in the form of the JVM's unified log, as ZGC writes it. */
#include "gc/events/journal.h"
#include "print.h"
#include <stdio.h>

static size_t limit_bytes;

static void print_decorations(uint64_t uptime_ns, const char *level, const char *tags) {
  unsigned long ms = uptime_ns / 1000000;
  printf("[%lu.%03lus][%s][%s] ", ms / 1000, ms % 1000, level, tags);
}

static void print_heap(size_t bytes) {
  printf("%zuM(%zu%%)", bytes >> 20, limit_bytes ? bytes * 100 / limit_bytes : 0);
}

static void print_entry(const struct journal_entry *entry) {
  const struct gc_event *event = &entry->event;
  print_decorations(event->end_ns, "info", event->kind == GC_EVENT_CYCLE_END ? "gc" : "gc,phases");
  printf("GC(%lu) ", (unsigned long)event->cycle);
  if (event->kind == GC_EVENT_CYCLE_END) {
    printf("Garbage Collection (%s) ", event->name);
    print_heap(entry->summary.heap_before_bytes);
    printf("->");
    print_heap(entry->summary.heap_after_bytes);
    putchar('\n');
  } else {
    unsigned long us = (event->end_ns - event->start_ns + 500) / 1000;
    printf("%s %lu.%03lums\n", event->name, us / 1000, us % 1000);
  }
}

void print_gc_log(void) {
  struct gc_stats stats = gc_stats();
  limit_bytes = stats.limit_bytes;
  print_decorations(total_read(&timed_part.begin_ns), "info", "gc");
  printf("Using %s\n", stats.collector);
  unsigned long dropped = journal_visit(print_entry);
  uint64_t end_ns = total_read(&timed_part.end_ns);
  if (dropped) {
    print_decorations(end_ns, "warning", "gc");
    printf("No memory was left for %lu more lines\n", dropped);
  }
  print_decorations(end_ns, "info", "gc,heap,exit");
  printf("Heap peak %zuM, max capacity %zuM\n", stats.peak_bytes >> 20, stats.limit_bytes >> 20);
}
