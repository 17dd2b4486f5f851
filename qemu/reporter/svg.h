/* What every plot shares: its frame, colours, legend and axes. Sizes are in pixels. */
#pragma once
#include "base.h"

#define PLOT_WIDTH 640 /* the page's style sheet quotes it */
enum { WIDE_PLOT_WIDTH = 1296, TITLE_HEIGHT = 40, MARGIN = 16, AXIS_HEIGHT = 46 };

const char *svg_colour(size_t index);

void svg_open(double width, double height, const char *title);
void svg_close(void);

/* The anchor is "start", "middle" or "end". */
void svg_text(double x, double y, const char *anchor, const char *text);
void svg_light_text(double middle_x, double y, const char *text); /* for a dark background */
void svg_line(double x1, double y1, double x2, double y2, const char *colour);
void svg_box(double x, double y, double width, double height, const char *colour, const char *tooltip);
double svg_text_width(const char *text); /* an estimate that errs wide */

struct legend_key {
  const char *label, *colour;
};

struct legend {
  LIST(struct legend_key) keys;
};

/* The key with this label; a new one takes the next colour. */
size_t legend_key(struct legend *legend, const char *label);
double legend_height(const struct legend *legend, double width);
void legend_draw(const struct legend *legend, double width, double top);

enum scale {
  SCALE_LINEAR, /* always includes 0 */
  SCALE_LOG,
  SCALE_PERCENTILE, /* a value is 1 / (1 - share) */
  SCALE_NAMES,      /* a value is an index into the names */
};

struct tick {
  double value;
  const char *label;
};

struct axis {
  const char *title;
  enum scale scale;
  enum unit unit;
  LIST(struct tick) ticks; /* the caller's for SCALE_NAMES; else axis_fit makes them */
  double low, high;
  double from, to; /* where low and high are drawn */
};

/* Chooses the range and the ticks for values from low to high. */
void axis_fit(struct axis *axis, double low, double high);
double axis_position(const struct axis *axis, double value);

/* Draws the grid from top to bottom, and under it the labels and the title. */
void axis_draw_horizontal(const struct axis *axis, double top, double bottom);
void axis_draw_vertical(const struct axis *axis, double left, double right);
