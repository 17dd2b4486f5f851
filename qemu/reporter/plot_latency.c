/* How long mutators waited: percentiles, and minimum utilisation by window. */
#include "chart.h"
#include "plots.h"
#include <math.h>
#include <stdlib.h>

enum { STEPS_PER_DECADE = 20, WINDOWS_PER_DECADE = 8 };
#define SHORTEST_WINDOW_NS 1e4

static void add_curve(struct line *line, const struct distribution *distribution) {
  double count = (double)distribution->count;
  for (int step = 0; step < STEPS_PER_DECADE * log10(count); step++) {
    double one_in = pow(10, (double)step / STEPS_PER_DECADE);
    *APPEND(line->points) = (struct point){one_in, distribution_percentile(distribution, 1 - 1 / one_in), 0};
  }
  *APPEND(line->points) = (struct point){count, distribution_percentile(distribution, 1), 0};
}

/* A report without events still gives a few points of the curve. */
static void add_reported_points(struct line *line, const struct group *group, const char *prefix) {
  static const struct {
    const char *name;
    double one_in;
  } percentiles[] = {{"p50", 2}, {"p99", 100}, {"p9999", 10000}};
  struct mean count = group_mean(group, text_of("%s_count", prefix));
  struct mean longest = group_mean(group, text_of("%s_max_us", prefix));
  if (count.value < 1 || longest.count == 0) return;
  line->marked = true;
  for (size_t i = 0; i < COUNT_OF(percentiles) && percentiles[i].one_in < count.value; i++) {
    struct mean mean = group_mean(group, text_of("%s_%s_us", prefix, percentiles[i].name));
    if (mean.count > 0)
      *APPEND(line->points) = (struct point){percentiles[i].one_in, mean.value, mean_standard_error(&mean)};
  }
  *APPEND(line->points) = (struct point){count.value, longest.value, mean_standard_error(&longest)};
}

static bool plot_percentiles(const struct section *section, enum population population, const char *prefix,
                             const char *title) {
  struct line_chart chart = {
      .title = title,
      .x = {.title = "percentile; a line ends at its maximum", .scale = SCALE_PERCENTILE},
      .y = {.scale = SCALE_LOG, .unit = UNIT_NS}};
  EACH (group, section->groups) {
    struct line line = {.label = group->label, .colour = chart.lines.count};
    struct distribution distribution = group_distribution(group, population);
    if (distribution.count)
      add_curve(&line, &distribution);
    else
      add_reported_points(&line, group, prefix);
    free(distribution.buckets.items);
    *APPEND(chart.lines) = line;
  }
  return line_chart_draw(&chart);
}

bool plot_pauses(const struct section *section) {
  return plot_percentiles(section, PAUSES, "pause", "Pauses");
}

bool plot_operations(const struct section *section) {
  return plot_percentiles(section, OPERATIONS, "op", "Operation latency");
}

bool plot_traps(const struct section *section) { return plot_percentiles(section, TRAPS, "trap", "Traps"); }

/* Lowers the line to this run's utilisation wherever that is less. */
static void add_utilisation(struct line *line, const struct run *run) {
  size_t count = 0;
  struct lost_time *lost = run_lost_time(run, &count);
  for (size_t i = 0;; i++) {
    double window_ns = SHORTEST_WINDOW_NS * pow(10, (double)i / WINDOWS_PER_DECADE);
    if (window_ns > run->wall_ns) break;
    if (i == line->points.count) *APPEND(line->points) = (struct point){window_ns, 1, 0};
    line->points.items[i].y = fmin(line->points.items[i].y, minimum_utilisation(lost, count, window_ns));
  }
  free(lost);
}

/* Pauses are a small part of what a concurrent collector takes. So a curve of the pauses alone is drawn only
 * where no report gives the true figure, and is named for what it is. */
bool plot_utilisation(const struct section *section) {
  struct line_chart chart = {.x = {.title = "window", .scale = SCALE_LOG, .unit = UNIT_NS},
                             .y = {.unit = UNIT_SHARE}};
  bool has_curve = false, has_true_figure = false;
  EACH (group, section->groups) {
    struct line line = {.label = group->label, .colour = chart.lines.count};
    struct mean reported = group_mean(group, "mmu_10ms");
    bool traced = false;
    EACH (run, group->runs) traced |= run->traced;
    EACH (run, group->runs)
      if (traced ? run->traced : reported.count == 0 && run->cycle_spans.count) add_utilisation(&line, run);
    if (line.points.count && !traced)
      line.label = text_of("%s (at most: traps and stalls not counted)", shortened(line.label, 36));
    has_curve |= line.points.count > 0;
    has_true_figure |= traced || reported.count > 0;
    if (!line.points.count && reported.count > 0)
      *APPEND(line.points) = (struct point){1e7, reported.value, mean_standard_error(&reported)};
    *APPEND(chart.lines) = line;
  }
  chart.title = has_true_figure ? "Minimum mutator utilisation" : "Minimum share of time outside pauses";
  return has_curve ? line_chart_draw(&chart) : plot_draw(section, "mmu_10ms");
}
