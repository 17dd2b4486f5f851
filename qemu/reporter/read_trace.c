/* The lines of trace=1. */
#include "gc/events/trace_format.h"
#include "read.h"
#include <stdlib.h>
#include <string.h>

enum { MOST_CPUS = 4096 };
#define MOST_OPERATIONS UINT64_C(1000000000000) /* so that ranks are exact as doubles */

struct decoder {
  const struct lines *lines;
  const char *text;
  unsigned cpu;
  uint64_t tick, thread;
  double sample_ns;
};

bool starts_trace(const struct lines *lines) {
  return lines_peek(lines) && after(lines_peek(lines), TRACE_PREFIX "trace ");
}

/* A line that is not the last may be whole only if another follows it. */
static const char *take_trace_line(struct lines *lines) {
  for (const char *line; (line = lines_take(lines));) {
    const char *text = after(line, TRACE_PREFIX);
    if (text && (lines_peek(lines) || after(text, "end "))) return text;
  }
  lines_fail(lines, "the log is cut off: its trace has no end");
}

static uint64_t decode_number(struct decoder *decoder) {
  uint64_t number = 0;
  for (unsigned shift = 0; shift < 64 && *decoder->text; shift += TRACE_DIGIT_BITS) {
    static const char digits[] = TRACE_DIGITS;
    const char *found = strchr(digits, *decoder->text++);
    if (!found) break;
    uint64_t digit = (uint64_t)(found - digits);
    number |= digit % TRACE_MORE << shift;
    if (digit < TRACE_MORE) return number;
  }
  lines_fail(decoder->lines, text_of("the trace of CPU %u holds a malformed number", decoder->cpu));
}

static double decode_end(struct decoder *decoder) {
  uint64_t step = decode_number(decoder);
  decoder->tick = step % 2 ? decoder->tick - step / 2 : decoder->tick + step / 2;
  return (double)decoder->tick * TRACE_TICK_NS;
}

static void decode_span(struct decoder *decoder, struct run *run, enum span_kind kind) {
  double end_ns = decode_end(decoder), start_ns = end_ns - (double)decode_number(decoder) * TRACE_TICK_NS;
  *APPEND(run->cpu_spans) =
      (struct cpu_span){kind, decoder->cpu, kind == SPAN_WORK ? 0 : decoder->thread, start_ns, end_ns};
}

static void decode_allocation(struct decoder *decoder, struct run *run) {
  struct allocation *allocation = APPEND(run->allocations);
  allocation->start_ns = decoder->sample_ns;
  allocation->end_ns = decoder->sample_ns = decode_end(decoder);
  allocation->bytes = (double)decode_number(decoder);
  allocation->heap_bytes = (double)decode_number(decoder) * 1024;
}

static void decode(struct decoder *decoder, struct run *run) {
  while (*decoder->text) {
    switch (*decoder->text++) {
    case TRACE_THREAD: decoder->thread = decode_number(decoder); break;
    case TRACE_SNAPSHOT_TRAP: decode_span(decoder, run, SPAN_SNAPSHOT_TRAP); break;
    case TRACE_RELOCATE_TRAP: decode_span(decoder, run, SPAN_RELOCATE_TRAP); break;
    case TRACE_STALL: decode_span(decoder, run, SPAN_STALL); break;
    case TRACE_STOPPED: decode_span(decoder, run, SPAN_STOPPED); break;
    case TRACE_WORK: decode_span(decoder, run, SPAN_WORK); break;
    case TRACE_ALLOCATION: decode_allocation(decoder, run); break;
    default: lines_fail(decoder->lines, text_of("the trace of CPU %u holds an unknown record", decoder->cpu));
    }
  }
}

static void read_cpu(struct lines *lines, struct run *run, const char *text) {
  uint64_t cpu = lines_number(lines, &text), length = lines_number(lines, &text);
  uint64_t checksum = lines_number(lines, &text);
  run->dropped += lines_number(lines, &text);
  if (cpu >= run->cpus) lines_fail(lines, "the run had no such CPU");
  LIST(char) records = {0};
  while (records.count < length) {
    const char *data = after(take_trace_line(lines), "data ");
    if (!data) lines_fail(lines, text_of("part of the trace of CPU %u is missing", (unsigned)cpu));
    for (; *data; data++) *APPEND(records) = *data;
  }
  if (trace_checksum(records.items, records.count) != checksum)
    lines_fail(lines, text_of("the trace of CPU %u is damaged: its checksum is wrong", (unsigned)cpu));
  *APPEND(records) = '\0';
  decode(&(struct decoder){.lines = lines, .text = records.items, .cpu = (unsigned)cpu}, run);
  free(records.items);
}

static void read_cycle_span(struct lines *lines, struct run *run, enum span_kind kind, const char *text) {
  struct cycle_span span = {.kind = kind, .cycle = lines_number(lines, &text)};
  span.start_ns = (double)lines_number(lines, &text);
  span.end_ns = (double)lines_number(lines, &text);
  if (span.end_ns < span.start_ns) lines_fail(lines, "this event ends before it starts");
  if (kind == SPAN_CYCLE) {
    span.heap_before_bytes = (double)lines_number(lines, &text);
    span.heap_after_bytes = (double)lines_number(lines, &text);
    lines_number(lines, &text); /* live bytes */
    lines_number(lines, &text); /* moved bytes */
  }
  span.name = text;
  run_add_cycle_span(run, span);
}

static void read_operations(struct lines *lines, struct run *run, const char *text) {
  while (*text) {
    double ns = (double)lines_number(lines, &text);
    uint64_t count = lines_number(lines, &text);
    if (count > MOST_OPERATIONS - run->operations.count) lines_fail(lines, "no run has that many operations");
    distribution_add(&run->operations, ns, count);
  }
}

static void read_header(struct lines *lines, struct run *run) {
  const char *text = take_trace_line(lines) + strlen("trace ");
  uint64_t format = lines_number(lines, &text);
  if (format != TRACE_FORMAT)
    lines_fail(lines, text_of("the trace has format %lu, and this tool reads format %d",
                              (unsigned long)format, TRACE_FORMAT));
  uint64_t cpus = lines_number(lines, &text);
  if (!cpus || cpus > MOST_CPUS) lines_fail(lines, "no machine has that many CPUs");
  run->cpus = (unsigned)cpus;
  run->wall_ns = (double)lines_number(lines, &text);
  if (!*text) return;
  run->trap_entry_ns = (double)lines_number(lines, &text);
  run->trap_exit_ns = (double)lines_number(lines, &text);
}

void read_trace(struct lines *lines, struct run *run) {
  read_header(lines, run);
  run->traced = true;
  run->cycle_spans.count = 0; /* the trace repeats the log, with finer times */
  for (;;) {
    const char *line = take_trace_line(lines), *text = line + strcspn(line, " ");
    text += *text == ' ';
    if (after(line, "pause ")) {
      read_cycle_span(lines, run, SPAN_PAUSE, text);
    } else if (after(line, "withdrawn ")) {
      read_cycle_span(lines, run, SPAN_WITHDRAWN, text);
    } else if (after(line, "phase ")) {
      read_cycle_span(lines, run, SPAN_PHASE, text);
    } else if (after(line, "cycle ")) {
      read_cycle_span(lines, run, SPAN_CYCLE, text);
    } else if (after(line, "operations ")) {
      read_operations(lines, run, text);
    } else if (after(line, "cpu ")) {
      read_cpu(lines, run, text);
    } else if (after(line, "end ")) {
      run->dropped += lines_number(lines, &text);
      return;
    } else {
      lines_fail(lines, "the trace is cut off or damaged: this line does not belong in it");
    }
  }
}
