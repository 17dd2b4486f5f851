/* Line charts and bar charts. Drawing one without data prints nothing and returns false. */
#pragma once
#include "svg.h"

struct point {
  double x, y, error;
};

struct line {
  const char *label;
  size_t colour;
  bool marked; /* its points are few, and each gets a dot */
  LIST(struct point) points;
};

struct line_chart {
  const char *title;
  struct axis x, y;
  LIST(struct line) lines;
};

bool line_chart_draw(struct line_chart *chart);

struct segment {
  size_t key; /* in the chart's legend, if it has one */
  double length;
};

struct bar {
  const char *label, *caption;
  double error;
  LIST(struct segment) segments;
};

struct bar_chart {
  const char *title;
  struct axis x;
  struct legend legend;
  LIST(struct bar) bars;
};

bool bar_chart_draw(struct bar_chart *chart);
