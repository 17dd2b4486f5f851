/* Where a cycle's time goes. */
#include "chart.h"
#include "plots.h"
#include <math.h>

static double length_of(const struct cycle_span *span) { return span->end_ns - span->start_ns; }

/* The pause that a phase ran in, or NULL. It is told after its phases. */
static const struct cycle_span *pause_around(const struct run *run, const struct cycle_span *phase) {
  if (phase->kind != SPAN_PHASE || after(phase->name, "Concurrent")) return NULL;
  const struct cycle_span *end = run->cycle_spans.items + run->cycle_spans.count;
  for (const struct cycle_span *later = phase + 1; later < end && later->cycle == phase->cycle; later++)
    if (is_pause(later)) return later;
  return NULL;
}

static void add_to_segment(struct bar *bar, size_t key, double length) {
  EACH (segment, bar->segments) {
    if (segment->key != key) continue;
    segment->length += length;
    return;
  }
  *APPEND(bar->segments) = (struct segment){key, length};
}

/* A pause with phases inside is shown as those, under its name, and as the rest. */
static void add_run(struct bar_chart *chart, struct bar *bar, const struct run *run, enum cycle_kind kind) {
  double inner_ns = 0;
  EACH (span, run->cycle_spans) {
    if (span->kind == SPAN_CYCLE || span->cycle_kind != kind || span->is_unfinished) continue;
    const struct cycle_span *pause = pause_around(run, span);
    const char *name = span->name;
    double ns = length_of(span);
    if (pause) {
      name = text_of("%s: %s", pause->name, name);
      inner_ns += ns;
    } else if (is_pause(span) && inner_ns > 0) {
      name = text_of("%s: the rest", name);
      ns = fmax(0, ns - inner_ns);
      inner_ns = 0;
    }
    add_to_segment(bar, legend_key(&chart->legend, name), ns);
  }
}

static void add_bar(struct bar_chart *chart, const struct group *group, enum cycle_kind kind) {
  struct bar bar = {.label = group_cycles_label(group, kind)};
  double total_ns = 0, cycles = 0;
  EACH (run, group->runs) {
    add_run(chart, &bar, run, kind);
    EACH (span, run->cycle_spans) cycles += span->kind == SPAN_CYCLE && span->cycle_kind == kind;
  }
  EACH (segment, bar.segments) total_ns += segment->length;
  if (total_ns <= 0) return;
  EACH (segment, bar.segments) segment->length /= total_ns;
  bar.caption = text_of("%s a cycle", quantity(total_ns / fmax(1, cycles), UNIT_NS));
  *APPEND(chart->bars) = bar;
}

bool plot_phases(const struct section *section) {
  struct bar_chart chart = {.title = "Share of each phase", .x = {.unit = UNIT_SHARE}};
  EACH (group, section->groups)
    for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) add_bar(&chart, group, kind);
  return bar_chart_draw(&chart);
}
