/* The lines of log=gc. Their times of day are whole milliseconds, and their durations microseconds. */
#include "read.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIB 1048576.0

struct log_line {
  double uptime_ns;
  const char *message; /* NULL if the line is not of the log */
  bool is_last;
};

static bool is_sane(double number) { return number >= 0 && number < 1e12; }

static struct log_line split(const char *line) {
  if (!line || line[0] != '[') return (struct log_line){0};
  char *end;
  double seconds = strtod(line + 1, &end);
  const char *tags = after(end, "s][") ? strstr(end, "][gc") : NULL;
  const char *message = tags ? strstr(tags, "] ") : NULL;
  if (!message || !is_sane(seconds)) return (struct log_line){0};
  return (struct log_line){round(seconds * 1e9), message + 2, after(tags, "][gc,heap,exit") != NULL};
}

bool starts_gc_log(const struct lines *lines) { return split(lines_peek(lines)).message; }

/* "NAME 0.021ms" */
static bool parse_timed(const char *text, struct cycle_span *span) {
  const char *space = strrchr(text, ' ');
  if (!space) return false;
  char *end;
  double ms = strtod(space, &end);
  if (!same(end, "ms") || !is_sane(ms)) return false;
  span->kind = after(text, "Pause") ? SPAN_PAUSE : SPAN_PHASE;
  span->name = text_of("%.*s", (int)(space - text), text);
  span->start_ns = span->end_ns - round(ms * 1e6);
  return true;
}

/* "CAUSE) 48M(75%)->12M(18%)" */
static bool parse_cycle(const char *text, struct cycle_span *span) {
  const char *space = strrchr(text, ' '), *arrow = space ? strstr(space, "->") : NULL;
  if (!arrow || space == text || !ends_with(text, "%)")) return false;
  span->kind = SPAN_CYCLE;
  span->name = text_of("%.*s", (int)(space - text - 1), text);
  span->heap_before_bytes = (double)strtoull(space, NULL, 10) * MIB;
  span->heap_after_bytes = (double)strtoull(arrow + 2, NULL, 10) * MIB;
  return true;
}

static bool parse_span(const char *text, struct cycle_span *span) {
  char *end;
  span->cycle = strtoull(text, &end, 10);
  text = after(end, ") ");
  if (!text) return false;
  const char *cause = after(text, "Garbage Collection (");
  return cause ? parse_cycle(cause, span) : parse_timed(text, span);
}

/* A cycle's line gives no duration, so it starts with the earliest of its pauses and phases. */
static double cycle_start(const struct run *run, const struct cycle_span *cycle) {
  double start_ns = cycle->end_ns;
  for (size_t i = run->cycle_spans.count; i-- && run->cycle_spans.items[i].cycle == cycle->cycle;)
    start_ns = fmin(start_ns, run->cycle_spans.items[i].start_ns);
  return start_ns;
}

void read_gc_log(struct lines *lines, struct run *run) {
  struct log_line first = split(lines_peek(lines));
  const char *collector = after(first.message, "Using ");
  if (collector) run_set_text(run, "collector", collector);
  /* Lines picked out by hand, with grep, have neither the first line nor the last. */
  double origin_ns = collector ? first.uptime_ns : 0;
  for (bool opening = true; collector ? lines_peek(lines) != NULL : starts_gc_log(lines); opening = false) {
    struct log_line line = split(lines_take(lines));
    if (!line.message) continue;
    if (!opening && collector && after(line.message, "Using ")) break;
    run->wall_ns = fmax(0, line.uptime_ns - origin_ns);
    if (line.is_last) return;
    const char *numbered = after(line.message, "GC(");
    if (!numbered) continue;
    struct cycle_span span = {.end_ns = run->wall_ns};
    if (!parse_span(numbered, &span))
      lines_fail(lines, lines_peek(lines) ? "this is no pause, phase or cycle of log=gc"
                                          : "the log is cut off within this line");
    if (span.kind == SPAN_CYCLE) span.start_ns = cycle_start(run, &span);
    *APPEND(run->cycle_spans) = span;
  }
  if (collector) lines_fail(lines, "the log is cut off: log=gc lacks its last line, [gc,heap,exit]");
}
