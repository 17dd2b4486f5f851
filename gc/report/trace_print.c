/* trace=1: the journal, the histogram of operations and each CPU's buffer, for bellows-report. */
#include "gc/events/journal.h"
#include "gc/events/trap_cost.h"
#include "print.h"
#include <kernel/cpu.h>
#include <stdio.h>

enum { LINE_CHARACTERS = 1000, BUCKETS_PER_LINE = 32 };

static unsigned long timed(uint64_t ns) {
  uint64_t begin_ns = total_read(&timed_part.begin_ns);
  return ns > begin_ns ? ns - begin_ns : 0;
}

static void open_event(const char *word, const struct gc_event *event) {
  printf(TRACE_PREFIX "%s %lu %lu %lu ", word, (unsigned long)event->cycle, timed(event->start_ns),
         timed(event->end_ns));
}

static void print_entry(const struct journal_entry *entry) {
  const struct gc_event *event = &entry->event;
  if (event->kind == GC_EVENT_CYCLE_START) return;
  if (event->kind == GC_EVENT_CYCLE_END) {
    if (entry->cycle_kind != CYCLE_FULL) {
      open_event("phase", event);
      puts(cycle_kind_phase(entry->cycle_kind));
    }
    open_event("cycle", event);
    printf("%zu %zu %zu %zu ", entry->heap_before_bytes, entry->heap_after_bytes, entry->live_bytes,
           entry->moved_bytes);
  } else {
    open_event(event->kind == GC_EVENT_PHASE ? "phase" : entry->withdrawn ? "withdrawn" : "pause", event);
  }
  puts(event->name);
}

static void print_operations(const struct histogram *histogram) {
  unsigned printed = 0;
  for (uint64_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
    if (!histogram->buckets[bucket]) continue;
    if (printed % BUCKETS_PER_LINE == 0) printf("%s" TRACE_PREFIX "operations", printed ? "\n" : "");
    printf(" %lu %lu", (unsigned long)histogram_bucket_top(histogram, bucket),
           (unsigned long)histogram->buckets[bucket]);
    printed++;
  }
  if (printed) putchar('\n');
}

static void print_cpu(unsigned cpu, const struct trace *trace) {
  size_t length = trace->length;
  printf(TRACE_PREFIX "cpu %u %zu %lu %lu\n", cpu, length, (unsigned long)trace_checksum(trace->text, length),
         (unsigned long)trace->dropped);
  for (size_t done = 0; done < length; done += LINE_CHARACTERS)
    printf(TRACE_PREFIX "data %.*s\n",
           (int)(length - done < LINE_CHARACTERS ? length - done : LINE_CHARACTERS), trace->text + done);
}

void print_trace(const struct figures *figures) {
  printf(TRACE_PREFIX "trace %d %u %lu %lu %lu\n", TRACE_FORMAT, cpu_count(), (unsigned long)figures->wall_ns,
         (unsigned long)trap_cost.entry_ns, (unsigned long)trap_cost.exit_ns);
  unsigned long dropped = journal_visit(print_entry);
  print_operations(&figures->cpus.operations);
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
    if (cpu_records[cpu]->part == total_read(&timed_part.number)) print_cpu(cpu, &cpu_records[cpu]->trace);
  if (figures->trace_dropped)
    printf("warning: the trace lacks its last %lu events; raise trace_buffer=\n",
           (unsigned long)figures->trace_dropped);
  printf(TRACE_PREFIX "end %lu\n", dropped);
}
