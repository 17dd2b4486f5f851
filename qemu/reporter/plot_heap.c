/* The heap over time, and the allocation rate around the flip. */
#include "chart.h"
#include "plots.h"
#include <math.h>
#include <stdlib.h>

enum { HEAP_COLUMNS = 500, BINS_BEFORE = 20, BINS = 100 };

/* The least and the most that the heap held within one column of the plot. */
struct extremes {
  bool seen;
  struct point least, most;
};

static void note_size(struct extremes *columns, const struct run *run, double ns, double bytes) {
  struct extremes *column =
      &columns[(size_t)fmin(HEAP_COLUMNS - 1, fmax(0, ns / run->wall_ns * HEAP_COLUMNS))];
  struct point point = {fmax(0, ns), bytes, 0};
  if (!column->seen || bytes < column->least.y) column->least = point;
  if (!column->seen || bytes > column->most.y) column->most = point;
  column->seen = true;
}

static void add_heap(struct line *line, const struct run *run) {
  struct extremes columns[HEAP_COLUMNS] = {0};
  EACH (sample, run->allocations) note_size(columns, run, sample->end_ns, sample->heap_bytes);
  EACH (span, run->cycle_spans) {
    if (span->kind != SPAN_CYCLE) continue;
    note_size(columns, run, span->start_ns, span->heap_before_bytes);
    note_size(columns, run, span->end_ns, span->heap_after_bytes);
  }
  for (const struct extremes *column = columns; column < columns + HEAP_COLUMNS; column++) {
    if (!column->seen) continue;
    bool rising = column->least.x < column->most.x;
    *APPEND(line->points) = rising ? column->least : column->most;
    *APPEND(line->points) = rising ? column->most : column->least;
  }
}

bool plot_heap(const struct section *section) {
  struct line_chart chart = {.title = "Heap held",
                             .x = {.title = "time in the first repeat", .unit = UNIT_NS},
                             .y = {.unit = UNIT_BYTES}};
  EACH (group, section->groups) {
    struct line line = {.label = group->label, .colour = chart.lines.count};
    EACH (run, group->runs)
      if (!line.points.count && run->wall_ns > 0) add_heap(&line, run);
    *APPEND(chart.lines) = line;
  }
  return line_chart_draw(&chart);
}

struct rate_bin {
  double bytes, ns;
};

static double overlap(double start_a, double end_a, double start_b, double end_b) {
  return fmax(0, fmin(end_a, end_b) - fmax(start_a, start_b));
}

/* A sample's bytes are spread evenly over the time since its CPU's last sample. */
static void add_sample(struct rate_bin *bins, double bin_ns, const struct allocation *sample, double origin) {
  double start = sample->start_ns - origin, end = fmax(sample->end_ns - origin, start + 1);
  for (int i = (int)fmin(BINS, fmax(0, start / bin_ns)); i < BINS && i * bin_ns < end; i++)
    bins[i].bytes += sample->bytes * overlap(start, end, i * bin_ns, (i + 1) * bin_ns) / (end - start);
}

/* The flip is the end of a cycle's last pause, when mutators first see the new space. */
static bool is_flip(const struct run *run, const struct cycle_span *pause) {
  const struct cycle_span *end = run->cycle_spans.items + run->cycle_spans.count;
  if (pause->kind != SPAN_PAUSE) return false;
  bool cycle_ended =
      pause > run->cycle_spans.items && pause[-1].kind == SPAN_CYCLE && pause[-1].cycle == pause->cycle;
  for (const struct cycle_span *later = pause + 1; later < end && later->cycle == pause->cycle; later++) {
    if (later->kind == SPAN_PAUSE) return false;
    cycle_ended |= later->kind == SPAN_CYCLE;
  }
  return cycle_ended;
}

/* The first of the sorted values that is above the bound, or their end. */
static const struct bucket *first_above(const struct distribution *values, double bound) {
  size_t low = 0, high = values->buckets.count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (values->buckets.items[middle].value > bound)
      high = middle;
    else
      low = middle + 1;
  }
  return values->buckets.items + low;
}

/* A run may have many thousands of flips, so each sample is added only around those near it. */
static void add_flips(struct rate_bin *bins, double bin_ns, const struct run *run) {
  struct distribution origins = {0}; /* where the first bin starts, for each flip */
  EACH (span, run->cycle_spans)
    if (is_flip(run, span)) distribution_add(&origins, span->end_ns - BINS_BEFORE * bin_ns, 1);
  if (!origins.count) return;
  distribution_sort(&origins);
  EACH (origin, origins.buckets)
    for (int i = 0; i < BINS; i++)
      bins[i].ns += overlap(origin->value + i * bin_ns, origin->value + (i + 1) * bin_ns, 0, run->wall_ns);
  EACH (sample, run->allocations) {
    const struct bucket *end = first_above(&origins, sample->end_ns);
    for (const struct bucket *origin = first_above(&origins, sample->start_ns - BINS * bin_ns); origin < end;
         origin++)
      add_sample(bins, bin_ns, sample, origin->value);
  }
  free(origins.buckets.items);
}

/* Wide enough that the plot reaches well past the mean end of a cycle, in every group. */
static double flip_bin_ns(const struct section *section) {
  double bin_ns = 250000;
  EACH (group, section->groups) {
    struct mean rest = {0};
    EACH (run, group->runs) {
      double flip_ns = 0;
      EACH (span, run->cycle_spans) {
        if (span->kind == SPAN_PAUSE) flip_ns = span->end_ns;
        if (span->kind == SPAN_CYCLE) mean_add(&rest, span->end_ns - fmax(flip_ns, span->start_ns), 1);
      }
    }
    while (bin_ns * (BINS - BINS_BEFORE) < 1.25 * rest.value) bin_ns *= 2;
  }
  return bin_ns;
}

bool plot_flip(const struct section *section) {
  struct line_chart chart = {.title = "Allocation rate around the flip",
                             .x = {.title = "time from the end of a cycle's last pause", .unit = UNIT_NS},
                             .y = {.unit = UNIT_BYTES_PER_S}};
  double bin_ns = flip_bin_ns(section);
  EACH (group, section->groups) {
    struct rate_bin bins[BINS] = {0};
    EACH (run, group->runs)
      if (run->allocations.count && !run->dropped) add_flips(bins, bin_ns, run);
    struct line line = {.label = group->label, .colour = chart.lines.count};
    for (int i = 0; i < BINS; i++)
      if (bins[i].ns > 0)
        *APPEND(line.points) =
            (struct point){(i - BINS_BEFORE + 0.5) * bin_ns, bins[i].bytes / bins[i].ns * 1e9, 0};
    *APPEND(chart.lines) = line;
  }
  return line_chart_draw(&chart);
}
