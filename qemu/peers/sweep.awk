# Part of qemu/bench.awk: a sweep's table, and its plot of time against heap size. A line is one collector.

# The label is ROW@MIB or ROW.before@MIB. The points of a line are kept in the order of their sizes.
function add_point(collector, label, us,    row, mib, key, i) {
  row = mib = label
  sub(/[.@].*/, "", row)
  sub(/.*@/, "", mib)
  key = row SUBSEP collector
  if (!(key in point_count)) line_name[row, ++line_count[row]] = collector
  if (!((key, mib) in point_us)) {
    for (i = ++point_count[key]; i > 1 && point_mib[key, i - 1] > mib + 0; i--) point_mib[key, i] = point_mib[key, i - 1]
    point_mib[key, i] = mib + 0
  }
  point_us[key, mib] = us
  if (mib + 0 > most_mib[row]) most_mib[row] = mib + 0
  widen(row, us)
}

function widen(row, us) {
  if (!(row in least_us) || us < least_us[row]) least_us[row] = us
  if (us > most_us[row]) most_us[row] = us
}

function plot_x(row, mib) { return 60 + 480 * mib / most_mib[row] }

# Logarithmic, since time soars near the least heap.
function plot_y(row, us) { return 340 - 290 * log(1.2 * us / least_us[row]) / log(1.44 * most_us[row] / least_us[row]) }

function draw_text(x, y, anchor, text) { printf "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor, text >plot }

function draw_line(x, y, to_x, to_y, style) { printf "<path d='M%.1f %.1fL%.1f %.1f' %s/>\n", x, y, to_x, to_y, style >plot }

function draw_axes(row,    step, mib, decade, i, us, multiples, count) {
  for (step = 1; step * 8 < most_mib[row];) step *= 2
  for (mib = 0; mib <= most_mib[row]; mib += step) {
    draw_line(plot_x(row, mib), 50, plot_x(row, mib), 340, "stroke='#e2e5e9'")
    draw_text(plot_x(row, mib), 358, "middle", mib)
  }
  count = split(most_us[row] > 10 * least_us[row] ? "1 2 5" : "1 1.5 2 3 4 5 7", multiples, " ")
  for (decade = 1; decade < 1.2 * most_us[row]; decade *= 10)
    for (i = 1; i <= count; i++) {
      if ((us = decade * multiples[i]) < least_us[row] / 1.2 || us > 1.2 * most_us[row]) continue
      draw_line(60, plot_y(row, us), 540, plot_y(row, us), "stroke='#e2e5e9'")
      draw_text(54, plot_y(row, us) + 4, "end", us / 1e6)
    }
  draw_text(300, 380, "middle", "heap, MiB")
}

function draw_key(place, style, name) {
  draw_line(556, 40 + 20 * place, 580, 40 + 20 * place, style)
  draw_text(586, 44 + 20 * place, "start", name)
}

function draw_collector(row, place,    colours, count, colour, style, key, i, x, y, last_x, last_y) {
  count = split("#000000 #0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #8c564b #7f3fbf #999933", colours, " ")
  colour = colours[(place - 1) % count + 1]
  style = "stroke='" colour "' stroke-width='" (place == 1 ? 3 : 1.5) "'"
  key = row SUBSEP line_name[row, place]
  for (i = 1; i <= point_count[key]; i++) {
    x = plot_x(row, point_mib[key, i])
    y = plot_y(row, point_us[key, point_mib[key, i]])
    if (i > 1) draw_line(last_x, last_y, x, y, style)
    printf "<circle cx='%.1f' cy='%.1f' r='3' fill='%s'/>\n", last_x = x, last_y = y, colour >plot
  }
  draw_key(place, style, line_name[row, place])
}

function draw_sweep(row,    place, limit, dashed) {
  if (("nogc", row, "wall_us") in least) widen(row, limit = least["nogc", row, "wall_us"])
  print "<svg xmlns='http://www.w3.org/2000/svg' width='720' height='392' font-family='sans-serif' font-size='13'>" >plot
  print "<rect width='720' height='392' fill='#fff'/>" >plot
  draw_text(16, 26, "start", row ": seconds by heap size, from the least in which each collector finishes")
  draw_axes(row)
  for (place = 1; place <= line_count[row]; place++) draw_collector(row, place)
  if (limit) {
    draw_line(60, plot_y(row, limit), 540, plot_y(row, limit), dashed = "stroke='#666' stroke-dasharray='5 4'")
    draw_key(place, dashed, "no collector")
  }
  print "</svg>" >plot
  close(plot)
}

function print_sweep(row,    place, key, i, line) {
  plot = ENVIRON["PLOTS"] "/" row ".svg"
  draw_sweep(row)
  printf "\n%s: seconds at each heap size, from the least; plotted in %s\n", row, plot
  for (place = 1; place <= line_count[row]; place++) {
    key = row SUBSEP line_name[row, place]
    line = sprintf("  %-18s", line_name[row, place])
    for (i = 1; i <= point_count[key]; i++)
      line = line sprintf("  %dM %s", point_mib[key, i], shown("wall_us", point_us[key, point_mib[key, i]]))
    print line
  }
  for (i = 1; i <= peer_count[row]; i++)
    if ((peers[row, i], row, "wall_us") in least) printf "  %-18s  %s\n", "no collector", shown("wall_us", least[peers[row, i], row, "wall_us"])
    else if (!((row, peers[row, i]) in point_count)) printf "  %-18s  no result at any size\n", peers[row, i]
}
