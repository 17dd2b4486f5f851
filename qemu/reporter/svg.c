#include "svg.h"
#include <math.h>
#include <stdio.h>

#define GRID "#e3e6ea"
enum { LEGEND_ROW = 20, LEGEND_CHARACTERS = 80, SWATCH = 12 };

const char *svg_colour(size_t index) {
  static const char *const colours[] = {"#1668b8", "#d9590c", "#1a9370", "#b8479a", "#c99700", "#55b0e0",
                                        "#6b4bc4", "#7a5230", "#8aa524", "#c22a3a", "#59636e", "#0b3d5c"};
  return colours[index % COUNT_OF(colours)];
}

void svg_open(double width, double height, const char *title) {
  printf("<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"%.0f\" height=\"%.0f\" "
         "viewBox=\"0 0 %.0f %.0f\" font-family=\"system-ui,sans-serif\" font-size=\"12\" fill=\"#30363d\" "
         "aria-label=\"",
         width, height, width, height);
  put_markup(title);
  printf("\">\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n");
  printf("<text x=\"%d\" y=\"24\" font-size=\"15\" font-weight=\"600\">", MARGIN);
  put_markup(shortened(title, (size_t)(width / 9)));
  puts("</text>");
}

void svg_close(void) { puts("</svg>"); }

void svg_text(double x, double y, const char *anchor, const char *text) {
  printf("<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
  put_markup(text);
  puts("</text>");
}

void svg_light_text(double middle_x, double y, const char *text) {
  printf("<g fill=\"#fff\">");
  svg_text(middle_x, y, "middle", text);
  puts("</g>");
}

void svg_line(double x1, double y1, double x2, double y2, const char *colour) {
  printf("<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>\n", x1, y1, x2, y2, colour);
}

void svg_box(double x, double y, double width, double height, const char *colour, const char *tooltip) {
  printf("<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"><title>", x, y,
         fmax(0, width), height, colour);
  put_markup(tooltip);
  puts("</title></rect>");
}

double svg_text_width(const char *text) {
  double width = 0;
  for (; *text; text++) width += (*text & 0xc0) == 0x80 ? 0 : 7;
  return width;
}

size_t legend_key(struct legend *legend, const char *label) {
  for (size_t i = 0; i < legend->keys.count; i++)
    if (same(legend->keys.items[i].label, label)) return i;
  size_t index = legend->keys.count;
  *APPEND(legend->keys) = (struct legend_key){label, svg_colour(index)};
  return index;
}

static double legend_flow(const struct legend *legend, double width, double top, bool drawing) {
  double x = MARGIN, y = 0;
  EACH (key, legend->keys) {
    const char *label = shortened(key->label, LEGEND_CHARACTERS);
    double needed = SWATCH + 5 + svg_text_width(label);
    if (x > MARGIN && x + needed > width - MARGIN) x = MARGIN, y += LEGEND_ROW;
    if (drawing) {
      svg_box(x, top + y, SWATCH, SWATCH, key->colour, key->label);
      svg_text(x + SWATCH + 5, top + y + SWATCH - 1.5, "start", label);
    }
    x += needed + 14;
  }
  return legend->keys.count ? y + LEGEND_ROW + 6 : 0;
}

double legend_height(const struct legend *legend, double width) {
  return legend_flow(legend, width, 0, false);
}

void legend_draw(const struct legend *legend, double width, double top) {
  legend_flow(legend, width, top, true);
}

static void add_tick(struct axis *axis, double value) {
  const char *label = quantity(value, axis->unit);
  if (axis->scale == SCALE_PERCENTILE) label = text_of("%.12g%%", 100 - 100 / value);
  *APPEND(axis->ticks) = (struct tick){value, label};
}

static double linear_step(const struct axis *axis, double span) {
  double least = span / 6;
  if (axis->unit == UNIT_BYTES || axis->unit == UNIT_BYTES_PER_S) return exp2(ceil(log2(least)));
  double decade = pow(10, floor(log10(least)));
  if (least <= 2 * decade) return least <= decade ? decade : 2 * decade;
  return least <= 5 * decade ? 5 * decade : 10 * decade;
}

static void fit_linear(struct axis *axis, double low, double high) {
  low = fmin(low, 0);
  if (axis->unit == UNIT_SHARE || high <= low) high = fmax(high, 1);
  double step = linear_step(axis, high - low);
  int first = (int)floor(low / step + 1e-6), last = (int)ceil(high / step - 1e-6);
  for (int i = first; i <= last; i++) add_tick(axis, i * step);
  axis->low = first * step;
  axis->high = last * step;
}

static void fit_log(struct axis *axis, double low, double high) {
  int first = (int)floor(log10(fmax(low, 1)) + 1e-9), last = (int)ceil(log10(fmax(high, 1)) - 1e-9);
  if (last <= first) last = first + 1;
  for (int power = first; power <= last; power++) add_tick(axis, pow(10, power));
  if (axis->scale == SCALE_PERCENTILE && first == 0 && last < 6) add_tick(axis, 2);
  axis->low = pow(10, first);
  axis->high = pow(10, last);
}

void axis_fit(struct axis *axis, double low, double high) {
  if (axis->scale == SCALE_NAMES) {
    axis->low = -0.4;
    axis->high = (double)axis->ticks.count - 0.6;
  } else if (axis->scale == SCALE_LINEAR) {
    fit_linear(axis, low, high);
  } else {
    fit_log(axis, low, high);
  }
}

double axis_position(const struct axis *axis, double value) {
  value = fmin(fmax(value, axis->low), axis->high);
  double share = (value - axis->low) / (axis->high - axis->low);
  if (axis->scale == SCALE_LOG || axis->scale == SCALE_PERCENTILE)
    share = log(value / axis->low) / log(axis->high / axis->low);
  return axis->from + share * (axis->to - axis->from);
}

void axis_draw_horizontal(const struct axis *axis, double top, double bottom) {
  EACH (tick, axis->ticks) {
    double x = axis_position(axis, tick->value);
    svg_line(x, top, x, bottom + 4, GRID);
    svg_text(x, bottom + 18, "middle", shortened(tick->label, 16));
  }
  if (axis->title) svg_text((axis->from + axis->to) / 2, bottom + 36, "middle", axis->title);
}

void axis_draw_vertical(const struct axis *axis, double left, double right) {
  EACH (tick, axis->ticks) {
    double y = axis_position(axis, tick->value);
    svg_line(left - 4, y, right, y, GRID);
    svg_text(left - 8, y + 4, "end", tick->label);
  }
}
