/* One cycle of each group and kind: its phases and pauses, and under them what each CPU did. */
#include "plots.h"
#include "svg.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEFT = 72, RIGHT = 36, COLUMNS = WIDE_PLOT_WIDTH - LEFT - RIGHT, ROW = 26, GAP = 6, HEADING = 22 };
enum { CPU_KINDS = SPAN_STOPPED + 1 };
#define PAUSE_COLOUR "#c22a3a"

static const char *const kind_colours[CPU_KINDS] = {
    [SPAN_WORK] = "#9fb3c8",          [SPAN_STALL] = "#c99700",      [SPAN_SNAPSHOT_TRAP] = "#1a9370",
    [SPAN_RELOCATE_TRAP] = "#6b4bc4", [SPAN_STOPPED] = PAUSE_COLOUR,
};

struct timeline {
  const char *label;
  const struct run *run;
  const struct cycle_span *cycle;
  struct axis axis; /* from the cycle's start */
};

static const struct cycle_span *median_cycle(const struct run *run, enum cycle_kind kind) {
  struct distribution lengths = {0};
  EACH (span, run->cycle_spans)
    if (span->kind == SPAN_CYCLE && span->cycle_kind == kind)
      distribution_add(&lengths, span->end_ns - span->start_ns, 1);
  distribution_sort(&lengths);
  double median = distribution_percentile(&lengths, 0.5);
  free(lengths.buckets.items);
  EACH (span, run->cycle_spans)
    if (span->kind == SPAN_CYCLE && span->cycle_kind == kind && span->end_ns - span->start_ns == median)
      return span;
  return NULL;
}

static double position(const struct timeline *timeline, double ns) {
  return axis_position(&timeline->axis, ns - timeline->cycle->start_ns);
}

static const char *span_text(const struct cycle_span *span) {
  return text_of("%s, %s", span->name, quantity(span->end_ns - span->start_ns, UNIT_NS));
}

static void draw_phases(const struct timeline *timeline, double y) {
  svg_text(LEFT - 8, y + 17, "end", "phases");
  bool dark = false;
  EACH (span, timeline->run->cycle_spans) {
    if (span->cycle != timeline->cycle->cycle || span->kind != SPAN_PHASE) continue;
    double left = position(timeline, span->start_ns), width = position(timeline, span->end_ns) - left;
    const char *text = span_text(span), *last_word = strrchr(span->name, ' ');
    svg_box(left, y, fmax(width, 1), ROW, dark ? "#b5d3f0" : "#d6e7f8", text);
    dark = !dark;
    if (svg_text_width(text) > width) text = last_word ? last_word + 1 : span->name;
    if (svg_text_width(text) <= width) svg_text(left + width / 2, y + 17, "middle", text);
  }
}

/* A short pause is a mark with its label beside it, on two lines in turn because the next may be close. */
static void draw_pauses(const struct timeline *timeline, double y) {
  svg_text(LEFT - 8, y + 17, "end", "pauses");
  bool low = false;
  EACH (span, timeline->run->cycle_spans) {
    if (span->cycle != timeline->cycle->cycle || !is_pause(span)) continue;
    double left = position(timeline, span->start_ns), width = position(timeline, span->end_ns) - left;
    const char *text = span_text(span);
    bool is_long = width > svg_text_width(text);
    svg_box(left, y, fmax(width, 2), ROW, PAUSE_COLOUR, text);
    if (span->kind == SPAN_WITHDRAWN) continue;
    if (is_long)
      svg_light_text(left + width / 2, y + 17, text);
    else if (left + width + svg_text_width(text) > WIDE_PLOT_WIDTH - MARGIN)
      svg_text(left - 4, y + (low ? 24 : 11), "end", text);
    else
      svg_text(left + width + 6, y + (low ? 24 : 11), "start", text);
    low = !low;
  }
}

/* Adds, to each column, the share of its time that a CPU spent on one kind of activity. */
static void add_shares(double *shares, const struct timeline *timeline, unsigned cpu, enum span_kind kind,
                       double sign) {
  EACH (span, timeline->run->cpu_spans) {
    if (span->cpu != cpu || span->kind != kind) continue;
    double left = position(timeline, span->start_ns) - LEFT, right = position(timeline, span->end_ns) - LEFT;
    for (int column = (int)left; column < right && left < right; column++)
      shares[column] += sign * (fmin(right, column + 1) - fmax(left, column));
  }
}

/* Traps are far narrower than a pixel, so a column is filled to the share of its time that they took. The CPU
 * of a stopped mutator may be collecting, and only the rest of its time shows as stopped. */
static void draw_shares(const struct timeline *timeline, unsigned cpu, enum span_kind kind, double y) {
  double shares[COLUMNS + 1] = {0};
  add_shares(shares, timeline, cpu, kind, 1);
  if (kind == SPAN_STOPPED) add_shares(shares, timeline, cpu, SPAN_WORK, -1);
  printf("<path fill=\"%s\" shape-rendering=\"crispEdges\" d=\"M%d %.0f", kind_colours[kind], LEFT, y + ROW);
  double last = 0;
  for (int column = 0; column <= COLUMNS; column++) {
    double height = ceil(fmin(1, fmax(0, shares[column] - 1e-6)) * ROW);
    if (height != last) printf("H%dV%.0f", LEFT + column, y + ROW - height);
    last = height;
  }
  printf("V%.0fZ\"/>\n", y + ROW);
}

static double height_of(const struct timeline *timeline) {
  return HEADING + (2 + timeline->run->cpus) * (double)(ROW + GAP) + 32;
}

static void draw_timeline(const struct timeline *timeline, double y) {
  svg_text(MARGIN, y + 12, "start",
           text_of("%s: cycle %lu", shortened(timeline->label, 150), (unsigned long)timeline->cycle->cycle));
  axis_draw_horizontal(&timeline->axis, y + HEADING, y + height_of(timeline) - 32 - GAP);
  y += HEADING;
  draw_pauses(timeline, y);
  draw_phases(timeline, y + ROW + GAP);
  for (unsigned cpu = 0; cpu < timeline->run->cpus; cpu++) {
    double top = y + (2 + cpu) * (double)(ROW + GAP);
    svg_text(LEFT - 8, top + 17, "end", text_of("CPU %u", cpu));
    svg_line(LEFT, top + ROW + 0.5, LEFT + COLUMNS, top + ROW + 0.5, "#c5cbd3");
    for (int kind = 0; kind < CPU_KINDS; kind++) draw_shares(timeline, cpu, (enum span_kind)kind, top);
  }
}

static struct timeline timeline_of(const struct group *group, enum cycle_kind kind) {
  struct timeline timeline = {.label = group_cycles_label(group, kind),
                              .axis = {.unit = UNIT_NS, .from = LEFT, .to = LEFT + COLUMNS}};
  EACH (run, group->runs) {
    const struct cycle_span *cycle = median_cycle(run, kind);
    if (!cycle || (timeline.run && (timeline.run->traced || !run->traced))) continue;
    timeline.run = run;
    timeline.cycle = cycle;
  }
  if (!timeline.run) return timeline;
  double length_ns = fmax(1000, timeline.cycle->end_ns - timeline.cycle->start_ns);
  axis_fit(&timeline.axis, 0, length_ns);
  timeline.axis.low = -0.02 * length_ns;
  timeline.axis.high = 1.02 * length_ns;
  while (timeline.axis.ticks.items[timeline.axis.ticks.count - 1].value > timeline.axis.high)
    timeline.axis.ticks.count--;
  return timeline;
}

bool plot_timeline(const struct section *section) {
  LIST(struct timeline) timelines = {0};
  struct legend legend = {0};
  double height = TITLE_HEIGHT;
  EACH (group, section->groups) {
    for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) {
      struct timeline timeline = timeline_of(group, kind);
      if (!timeline.run) continue;
      *APPEND(timelines) = timeline;
      height += height_of(&timeline);
      for (size_t key = legend.keys.count; timeline.run->traced && key < CPU_KINDS; key++)
        *APPEND(legend.keys) = (struct legend_key){
            key == SPAN_STOPPED ? "stopped, and not collecting" : span_kind_names[key], kind_colours[key]};
    }
  }
  if (!timelines.count) return false;
  svg_open(WIDE_PLOT_WIDTH, height + legend_height(&legend, WIDE_PLOT_WIDTH), "The cycle of median length");
  double y = TITLE_HEIGHT;
  EACH (timeline, timelines) {
    draw_timeline(timeline, y);
    y += height_of(timeline);
  }
  legend_draw(&legend, WIDE_PLOT_WIDTH, y);
  svg_close();
  return true;
}
