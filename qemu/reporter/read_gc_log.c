/* The lines of log=gc and log=jvm. Their times of day are whole milliseconds, and their durations
 * microseconds. */
#include "read.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIB 1048576.0

struct log_line {
  double uptime_ns;
  const char *message; /* NULL if the line is not of the log */
  bool is_last, is_start;
};

static bool is_sane(double number) { return number >= 0 && number < 1e12; }

static struct log_line split(const char *line) {
  if (!line || line[0] != '[') return (struct log_line){0};
  char *end;
  double seconds = strtod(line + 1, &end);
  const char *tags = after(end, "s][") ? strstr(end, "][gc") : NULL;
  const char *message = tags ? strstr(tags, "] ") : NULL;
  if (!message || !is_sane(seconds)) return (struct log_line){0};
  return (struct log_line){round(seconds * 1e9), message + 2, after(tags, "][gc,heap,exit") != NULL,
                           after(tags, "][gc,start") != NULL};
}

bool starts_gc_log(const struct lines *lines) { return split(lines_peek(lines)).message; }

/* "NAME 0.021ms" */
static bool parse_timed(const char *text, struct cycle_span *span) {
  const char *space = strrchr(text, ' ');
  if (!space) return false;
  char *end;
  double ms = strtod(space, &end);
  if (!same(end, "ms") || !is_sane(ms)) return false;
  span->kind = after(text, "Pause") ? SPAN_PAUSE : after(text, "Withdrawn") ? SPAN_WITHDRAWN : SPAN_PHASE;
  span->name = text_of("%.*s", (int)(space - text), text);
  span->start_ns = span->end_ns - round(ms * 1e6);
  return true;
}

/* "CAUSE) 48M(75%)->12M(18%)" or "CAUSE) 48M->12M(64M)" */
static bool parse_cycle(const char *text, struct cycle_span *span) {
  const char *space = strrchr(text, ' '), *arrow = space ? strstr(space, "->") : NULL;
  if (!arrow || space == text || !(ends_with(text, "%)") || ends_with(text, "M)"))) return false;
  span->kind = SPAN_CYCLE;
  span->name = text_of("%.*s", (int)(space - text - 1), text);
  span->heap_before_bytes = (double)strtoull(space, NULL, 10) * MIB;
  span->heap_after_bytes = (double)strtoull(arrow + 2, NULL, 10) * MIB;
  return true;
}

/* A cycle's line gives no duration, so it starts with the earliest of its pauses and phases. */
static bool add_cycle(struct run *run, struct cycle_span cycle, const char *text) {
  if (!parse_cycle(text, &cycle)) return false;
  cycle.start_ns = cycle.end_ns;
  for (size_t i = run->cycle_spans.count; i-- && run->cycle_spans.items[i].cycle == cycle.cycle;)
    cycle.start_ns = fmin(cycle.start_ns, run->cycle_spans.items[i].start_ns);
  run_add_cycle_span(run, cycle);
  return true;
}

/* In log=jvm, "Pause Full (CAUSE) 48M->12M(64M) 46.699ms" is both a pause and its cycle. */
static bool add_stopped_cycle(struct run *run, struct cycle_span pause, const char *cause) {
  struct cycle_span cycle = pause;
  pause.name = text_of("%.*s", (int)(cause - pause.name), pause.name);
  if (same(pause.name, "Pause Young")) cycle.cycle_kind = CYCLE_MINOR;
  run_add_cycle_span(run, pause);
  return add_cycle(run, cycle, cause + strlen(" ("));
}

/* What follows "GC(". */
static bool add_line(struct run *run, const char *text) {
  char *end;
  struct cycle_span span = {.cycle = strtoull(text, &end, 10), .end_ns = run->wall_ns};
  text = after(end, ") ");
  if (!text) return false;
  const char *cause = after(text, "Garbage Collection (");
  if (cause) return add_cycle(run, span, cause);
  if (!parse_timed(text, &span)) return false;
  cause = strstr(span.name, "->") ? strstr(span.name, " (") : NULL;
  if (cause) return add_stopped_cycle(run, span, cause);
  run_add_cycle_span(run, span);
  return true;
}

void read_gc_log(struct lines *lines, struct run *run) {
  struct log_line first = split(lines_peek(lines));
  const char *collector = after(first.message, "Using ");
  if (collector) run_set_text(run, "collector", collector);
  /* Lines picked out by hand, with grep, have neither the first line nor the last. */
  double origin_ns = collector ? first.uptime_ns : 0;
  for (bool opening = true; collector ? lines_peek(lines) != NULL : starts_gc_log(lines); opening = false) {
    struct log_line line = split(lines_take(lines));
    if (!line.message || line.is_start) continue;
    if (!opening && collector && after(line.message, "Using ")) break;
    run->wall_ns = fmax(0, line.uptime_ns - origin_ns);
    const char *own_name = after(line.message, "Collector: "), *numbered = after(line.message, "GC(");
    const char *limit = strstr(line.message, "max capacity ");
    if (own_name) run_set_text(run, "collector", own_name);
    if (limit) run->heap_limit_bytes = (double)strtoull(limit + strlen("max capacity "), NULL, 10) * MIB;
    if (line.is_last) return;
    if (numbered && !add_line(run, numbered))
      lines_fail(lines, lines_peek(lines) ? "this is no pause, phase or cycle of log=gc or log=jvm"
                                          : "the log is cut off within this line");
  }
  if (collector)
    lines_fail(lines, "the log is cut off: log=gc or log=jvm lacks its last line, [gc,heap,exit]");
}
