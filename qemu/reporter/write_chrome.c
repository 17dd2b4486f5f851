/* Chrome's trace format, which Perfetto opens: a process for each run, with a track for each CPU. */
#include "write.h"
#include <stdio.h>
#include <stdlib.h>

/* The slices of one track must nest. A stall may begin while its thread waits for a CPU, so stalls and stops
 * are on a track of their mutator's. */
enum { TRACK_CYCLES = 1, TRACK_PAUSES, TRACK_PHASES, TRACK_CPUS = 10, TRACK_MUTATORS = 10000 };

static bool is_first = true;

static void open_event(char phase, const char *name, size_t process, uint64_t track) {
  printf("%s{\"ph\":\"%c\",\"pid\":%zu,\"tid\":%lu,\"name\":", is_first ? "" : ",\n", phase, process,
         (unsigned long)track);
  put_json_string(name);
  is_first = false;
}

static void put_name(const char *what, size_t process, uint64_t track, const char *name) {
  open_event('M', what, process, track);
  printf(",\"args\":{\"name\":");
  put_json_string(name);
  printf("}}");
}

static void put_slice(const char *name, size_t process, uint64_t track, double start_ns, double end_ns) {
  open_event('X', name, process, track);
  printf(",\"ts\":%.3f,\"dur\":%.3f", start_ns / 1000, (end_ns - start_ns) / 1000);
}

static void put_heap(size_t process, double ns, double bytes) {
  open_event('C', "heap", process, 0);
  printf(",\"ts\":%.3f,\"args\":{\"bytes\":%.0f}}", ns / 1000, bytes);
}

static void put_cycles(const struct run *run, size_t process) {
  put_name("thread_name", process, TRACK_CYCLES, "cycles");
  put_name("thread_name", process, TRACK_PAUSES, "pauses");
  put_name("thread_name", process, TRACK_PHASES, "phases");
  EACH (span, run->cycle_spans) {
    uint64_t track = span->kind == SPAN_CYCLE ? TRACK_CYCLES : TRACK_PHASES;
    const char *name = span->name;
    if (span->kind == SPAN_CYCLE && span->cycle_kind != CYCLE_FULL)
      name = text_of("%s (%s)", cycle_kind_phase(span->cycle_kind), name);
    put_slice(name, process, is_pause(span) ? TRACK_PAUSES : track, span->start_ns, span->end_ns);
    printf(",\"cat\":\"%s\",\"args\":{\"cycle\":%lu}}", span_kind_names[span->kind],
           (unsigned long)span->cycle);
    if (span->kind != SPAN_CYCLE) continue;
    put_heap(process, span->start_ns, span->heap_before_bytes);
    put_heap(process, span->end_ns, span->heap_after_bytes);
  }
}

static void put_cpus(const struct run *run, size_t process) {
  for (unsigned cpu = 0; cpu < run->cpus; cpu++)
    put_name("thread_name", process, TRACK_CPUS + cpu, text_of("CPU %u", cpu));
  struct distribution mutators = {0};
  EACH (span, run->cpu_spans) {
    bool waiting = span->kind == SPAN_STALL || span->kind == SPAN_STOPPED;
    if (waiting) distribution_add(&mutators, (double)span->thread, 1);
    put_slice(span_kind_names[span->kind], process,
              waiting ? TRACK_MUTATORS + span->thread : TRACK_CPUS + span->cpu, span->start_ns, span->end_ns);
    printf(",\"args\":{\"cpu\":%u,\"mutator\":%lu}}", span->cpu, (unsigned long)span->thread);
  }
  distribution_sort(&mutators);
  EACH (mutator, mutators.buckets)
    if (mutator == mutators.buckets.items || mutator[-1].value != mutator->value)
      put_name("thread_name", process, TRACK_MUTATORS + (uint32_t)mutator->value,
               text_of("mutator %.0f", mutator->value));
  free(mutators.buckets.items);
  EACH (sample, run->allocations) put_heap(process, sample->end_ns, sample->heap_bytes);
}

void write_chrome_trace(const struct page *page) {
  puts("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[");
  size_t process = 0;
  EACH (section, page->sections) {
    EACH (group, section->groups) {
      EACH (run, group->runs) {
        put_name("process_name", ++process, 0, group->label);
        put_cycles(run, process);
        put_cpus(run, process);
      }
    }
  }
  puts("\n]}");
}
