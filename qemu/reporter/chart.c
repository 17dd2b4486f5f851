#include "chart.h"
#include <math.h>
#include <stdio.h>

enum { AREA_HEIGHT = 250, LEFT = 84, RIGHT = 36, BAR_HEIGHT = 18, BAR_PITCH = 42, CAPTION_WIDTH = 150 };

static void draw_line(const struct line_chart *chart, const struct line *line) {
  const char *colour = svg_colour(line->colour);
  printf("<polyline fill=\"none\" stroke=\"%s\" stroke-width=\"%s\" stroke-linejoin=\"round\" points=\"",
         colour, line->points.count > 300 ? "1.2" : "2");
  EACH (point, line->points)
    printf("%.1f,%.1f ", axis_position(&chart->x, point->x), axis_position(&chart->y, point->y));
  puts("\"/>");
  if (!line->marked && line->points.count > 1) return;
  EACH (point, line->points) {
    double x = axis_position(&chart->x, point->x);
    if (point->error > 0) {
      double low = axis_position(&chart->y, point->y - point->error);
      double high = axis_position(&chart->y, point->y + point->error);
      printf("<path d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\" stroke=\"%s\" fill=\"none\"/>\n", x - 4, low, high,
             colour);
    }
    printf("<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"%s\"><title>%s</title></circle>\n", x,
           axis_position(&chart->y, point->y), colour, quantity(point->y, chart->y.unit));
  }
}

static void fit_axes(struct line_chart *chart) {
  struct point low = {INFINITY, INFINITY, 0}, high = {0};
  EACH (line, chart->lines) {
    EACH (point, line->points) {
      low.x = fmin(low.x, point->x);
      high.x = fmax(high.x, point->x);
      if (point->y > 0) low.y = fmin(low.y, point->y);
      high.y = fmax(high.y, point->y + point->error);
    }
  }
  axis_fit(&chart->x, low.x, high.x);
  axis_fit(&chart->y, fmin(low.y, high.y), high.y);
}

bool line_chart_draw(struct line_chart *chart) {
  struct legend legend = {0};
  EACH (line, chart->lines)
    if (line->points.count) *APPEND(legend.keys) = (struct legend_key){line->label, svg_colour(line->colour)};
  if (!legend.keys.count) return false;
  double top = TITLE_HEIGHT + 6, bottom = top + AREA_HEIGHT;
  fit_axes(chart);
  chart->x.from = LEFT;
  chart->x.to = PLOT_WIDTH - RIGHT;
  chart->y.from = bottom;
  chart->y.to = top;

  svg_open(PLOT_WIDTH, bottom + AXIS_HEIGHT + legend_height(&legend, PLOT_WIDTH), chart->title);
  axis_draw_horizontal(&chart->x, top, bottom);
  axis_draw_vertical(&chart->y, chart->x.from, chart->x.to);
  EACH (line, chart->lines)
    if (line->points.count) draw_line(chart, line);
  legend_draw(&legend, PLOT_WIDTH, bottom + AXIS_HEIGHT);
  svg_close();
  return true;
}

static double bar_length(const struct bar *bar) {
  double length = 0;
  EACH (segment, bar->segments) length += segment->length;
  return length;
}

static void draw_bar(const struct bar_chart *chart, const struct bar *bar, double y) {
  svg_text(chart->x.from + 3, y - 5, "start", shortened(bar->label, 80));
  double done = 0;
  EACH (segment, bar->segments) {
    const char *name = chart->legend.keys.count ? chart->legend.keys.items[segment->key].label : bar->label;
    double left = axis_position(&chart->x, done), right = axis_position(&chart->x, done + segment->length);
    svg_box(left, y, fmax(1, right - left), BAR_HEIGHT, svg_colour(segment->key),
            text_of("%s: %s", name, quantity(segment->length, chart->x.unit)));
    done += segment->length;
  }
  double end = axis_position(&chart->x, done + bar->error), middle = y + BAR_HEIGHT / 2.0;
  if (bar->error > 0) svg_line(axis_position(&chart->x, done - bar->error), middle, end, middle, "#000");
  svg_text(end + 6, middle + 4, "start", bar->caption);
}

bool bar_chart_draw(struct bar_chart *chart) {
  if (!chart->bars.count) return false;
  double longest = 0, bottom = TITLE_HEIGHT + BAR_PITCH * (double)chart->bars.count + 4;
  EACH (bar, chart->bars) longest = fmax(longest, bar_length(bar) + bar->error);
  axis_fit(&chart->x, 0, longest);
  chart->x.from = MARGIN + 4;
  chart->x.to = PLOT_WIDTH - CAPTION_WIDTH;

  svg_open(PLOT_WIDTH, bottom + AXIS_HEIGHT + legend_height(&chart->legend, PLOT_WIDTH), chart->title);
  axis_draw_horizontal(&chart->x, TITLE_HEIGHT, bottom);
  for (size_t i = 0; i < chart->bars.count; i++)
    draw_bar(chart, &chart->bars.items[i], TITLE_HEIGHT + BAR_PITCH * (double)(i + 1) - BAR_HEIGHT - 4);
  legend_draw(&chart->legend, PLOT_WIDTH, bottom + AXIS_HEIGHT);
  svg_close();
  return true;
}
