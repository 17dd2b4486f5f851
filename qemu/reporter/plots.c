/* The table of plots, and those that compare one field across the groups. */
#include "plots.h"
#include "chart.h"

const struct plot plots[] = {
    {"pauses", plot_pauses},
    {"operations", plot_operations},
    {"mmu", plot_utilisation},
    {"heap", plot_heap},
    {"flip", plot_flip},
    {"traps", plot_traps},
    {"phases", plot_phases},
    {"timeline", plot_timeline},
    {NULL, NULL},
};

const char *mean_text(const struct mean *mean, enum unit unit) {
  const char *value = quantity(mean->value, unit);
  return mean->count < 2 ? value : text_of("%s ± %s", value, quantity(mean_standard_error(mean), unit));
}

static const char *field_title(const char *name) {
  static const char *const titles[][2] = {
      {"wall_us", "Run time"},
      {"ops_per_second", "Operations per second"},
      {"throughput", "Requests per second"},
      {"trap_p99_us", "99th percentile of traps"},
      {"pause_p50_us", "Median pause"},
      {"pause_max_us", "Longest pause"},
      {"op_max_us", "Longest operation"},
      {"op_queued_max_us", "Longest queued operation"},
      {"collector_cpu_us", "CPU time of the collector"},
      {"mmu_10ms", "Minimum mutator utilisation in 10 ms"},
      {"trap_count", "Traps"},
      {"trap_p50_us", "Median trap"},
      {"trap_total_us", "Time in traps"},
      {"compaction_p50_us", "Median compaction phase"},
      {"compaction_max_us", "Longest compaction phase"},
      {"compaction_total_us", "Time in compaction or sweeping"},
      {"table_total_us", "Time in building remembered tables"},
      {"unpaused_us", "Run time outside pauses"},
      {"cycle_mean_us", "Mean length of a cycle"},
  };
  for (size_t i = 0; i < COUNT_OF(titles); i++)
    if (same(titles[i][0], name)) return titles[i][1];
  return name;
}

static bool plot_field_bars(const struct section *section, const char *name) {
  struct bar_chart chart = {.title = field_title(name), .x = {.unit = field_unit(name)}};
  EACH (group, section->groups) {
    struct mean mean = group_mean(group, name);
    if (mean.count == 0) continue;
    struct bar *bar = APPEND(chart.bars);
    *bar = (struct bar){group->label, mean_text(&mean, chart.x.unit), mean_standard_error(&mean), {0}};
    *APPEND(bar->segments) = (struct segment){(size_t)(group - section->groups.items), mean.value};
  }
  return bar_chart_draw(&chart);
}

static double place_of(struct axis *axis, const char *label) {
  EACH (tick, axis->ticks)
    if (same(tick->label, label)) return tick->value;
  double place = (double)axis->ticks.count;
  *APPEND(axis->ticks) = (struct tick){place, label};
  return place;
}

static struct line *line_of(struct line_chart *chart, const char *label) {
  EACH (line, chart->lines)
    if (same(line->label, label)) return line;
  struct line *line = APPEND(chart->lines);
  *line = (struct line){.label = label, .colour = chart->lines.count - 1, .marked = true};
  return line;
}

static struct line_chart sweep(const struct section *section, const char *name) {
  struct line_chart chart = {.title = field_title(name),
                             .x = {.title = section->axis, .scale = SCALE_NAMES},
                             .y = {.unit = field_unit(name)}};
  struct mean first = {0};
  EACH (group, section->groups) {
    struct mean mean = group_mean(group, name);
    struct line *line = line_of(&chart, group->series);
    struct point point = {place_of(&chart.x, group->x), mean.value, mean_standard_error(&mean)};
    if (mean.count > 0) *APPEND(line->points) = point;
    if (first.value == 0) first = mean;
    /* A line of 50 us beside one of 50 ms would lie on the axis. */
    bool far_apart = mean.value > 20 * first.value || first.value > 20 * mean.value;
    if (chart.y.unit == UNIT_NS && mean.value > 0 && far_apart) chart.y.scale = SCALE_LOG;
  }
  return chart;
}

static bool plot_speedup(const struct section *section, const char *name) {
  struct line_chart chart = sweep(section, name);
  chart.title = text_of("Speed-up: %s", chart.title);
  chart.y = (struct axis){0};
  EACH (line, chart.lines) {
    double base = line->points.count ? line->points.items[0].y : 0;
    EACH (point, line->points) {
      if (point->y <= 0) continue;
      point->error *= base / point->y / point->y;
      point->y = base / point->y;
    }
  }
  return line_chart_draw(&chart);
}

bool plot_draw(const struct section *section, const char *name) {
  for (const struct plot *plot = plots; plot->name; plot++)
    if (same(plot->name, name)) return plot->draw(section);
  if (after(name, "speedup:")) return plot_speedup(section, after(name, "speedup:"));
  if (!section->axis) return plot_field_bars(section, name);
  struct line_chart chart = sweep(section, name);
  return line_chart_draw(&chart);
}
