/* The page: for each section, a table of the main figures, the plots, and a table of every field. */
#include "plots.h"
#include "svg.h"
#include "write.h"
#include <stdio.h>

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1f2328;background:#f5f6f8;max-width:1300px;"
    "margin:24px auto;padding:0 16px;overflow-wrap:anywhere}"
    "h1{font-size:26px}h2{font-size:20px;margin:40px 0 8px}p{max-width:90ch;margin:8px 0}a{color:#1668b8}"
    "nav a{margin-right:18px;display:inline-block}"
    ".plots{display:flex;flex-wrap:wrap;gap:14px;align-items:flex-start;margin:14px 0}"
    "svg{max-width:100%;height:auto;border:1px solid #d8dde3;border-radius:6px}"
    ".table{overflow-x:auto;background:#fff;border:1px solid #d8dde3;border-radius:6px;margin:12px 0}"
    "table{border-collapse:collapse;width:100%;font-size:13px;font-variant-numeric:tabular-nums}"
    "th,td{padding:5px 10px;text-align:right;border-top:1px solid #eceff2;overflow-wrap:normal}"
    "td{white-space:nowrap}thead th{border:0;vertical-align:bottom}"
    "th:first-child{text-align:left;min-width:19em;overflow-wrap:anywhere}tbody th{font-weight:400}"
    "small{color:#667080}i{display:inline-block;width:10px;height:10px;margin-right:6px}"
    "summary{cursor:pointer;color:#1668b8}.warning{background:#fff3d1;padding:8px 12px;border-radius:6px}";

static const char *const main_figures[][2] = {
    {"wall_us", "run time"},
    {"cycles", "cycles"},
    {"pause_p50_us", "median pause"},
    {"pause_max_us", "longest pause"},
    {"trap_max_us", "longest trap"},
    {"stall_max_us", "longest stall"},
    {"op_p9999_us", "99.99% of operations"},
    {"op_max_us", "longest operation"},
    {"mmu_10ms", "utilisation in 10 ms"},
    {"heap_peak_bytes", "peak heap"},
    {"noise_max_us", "host noise"},
};

static void put_element(const char *tag, const char *text) {
  printf("<%s>", tag);
  put_markup(text);
  printf("</%s>", tag);
}

/* Counts that every repeat agrees on keep all their digits, and so does a check that they disagree on. */
static void put_cell(const struct group *group, const char *name, const char *before_error) {
  struct names values = {0};
  EACH (run, group->runs) {
    const struct field *field = run_field(run, name);
    if (field && !names_include(&values, field->text)) *APPEND(values.all) = field->text;
  }
  struct mean mean = group_mean(group, name);
  enum unit unit = field_unit(name);
  printf("<td>");
  if (mean.count == 0 || same(name, "check") || (unit == UNIT_PLAIN && values.all.count == 1)) {
    EACH (value, values.all) put_markup(text_of("%s%s", value == values.all.items ? "" : ", ", *value));
  } else {
    printf("%s", quantity(mean.value, unit));
    if (mean.count > 1)
      printf("%s<small>± %s</small>", before_error, quantity(mean_standard_error(&mean), unit));
  }
  printf("</td>");
}

static bool has_figure(const struct section *section, const char *name) {
  EACH (group, section->groups)
    if (group_mean(group, name).value > 0 || (same(name, "mmu_10ms") && group_mean(group, name).count > 0))
      return true;
  return false;
}

static void put_main_table(const struct section *section) {
  printf("<div class=table><table><thead><tr><th></th><th>repeats</th>");
  for (size_t i = 0; i < COUNT_OF(main_figures); i++)
    if (has_figure(section, main_figures[i][0])) put_element("th", main_figures[i][1]);
  puts("</tr></thead><tbody>");
  EACH (group, section->groups) {
    printf("<tr><th>");
    if (!section->axis)
      printf("<i style=\"background:%s\"></i>", svg_colour((size_t)(group - section->groups.items)));
    put_markup(group->label);
    printf("</th><td>%zu</td>", group->runs.count);
    for (size_t i = 0; i < COUNT_OF(main_figures); i++)
      if (has_figure(section, main_figures[i][0])) put_cell(group, main_figures[i][0], "<br>");
    puts("</tr>");
  }
  puts("</tbody></table></div>");
}

static void put_full_table(const struct section *section) {
  struct names names = {0};
  section_field_names(section, &names);
  printf("<details><summary>Every field</summary><div class=table><table><thead><tr><th></th>");
  EACH (group, section->groups) put_element("th", group->label);
  puts("</tr></thead><tbody>");
  EACH (name, names.all) {
    printf("<tr>");
    put_element("th", *name);
    EACH (group, section->groups) put_cell(group, *name, " ");
    puts("</tr>");
  }
  puts("</tbody></table></div></details>");
}

static void put_warnings(const struct section *section) {
  bool traced = false;
  EACH (group, section->groups) {
    EACH (run, group->runs) {
      traced |= run->traced;
      if (!run->dropped) continue;
      printf("<p class=warning>");
      put_markup(group->label);
      printf(": a buffer was full, so the plots lack the last %lu events. The tables are exact. "
             "Raise <code>trace_buffer=</code>.</p>\n",
             (unsigned long)run->dropped);
    }
  }
  if (!traced && !section->plots.count)
    puts("<p>Run with <code>trace=1 report=json</code> for every plot in full.</p>");
}

static void put_section(const struct section *section, size_t number) {
  if (section->title) {
    printf("<h2 id=s%zu>", number);
    put_markup(section->title);
    puts("</h2>");
  }
  EACH (note, section->notes) put_element("p", *note);
  if (!section->groups.count) return;
  put_main_table(section);
  put_warnings(section);
  puts("<div class=plots>");
  EACH (name, section->plots)
    if (!plot_draw(section, *name)) put_element("p", text_of("These runs have no data for %s.", *name));
  for (const struct plot *plot = plots; plot->name && !section->plots.count; plot++) plot->draw(section);
  puts("</div>");
  put_full_table(section);
}

void write_html(const struct page *page, const char *title) {
  puts("<!DOCTYPE html>\n<html lang=en><head><meta charset=utf-8>");
  puts("<meta name=viewport content=\"width=device-width,initial-scale=1\">");
  put_element("title", title);
  printf("\n<style>%s</style></head><body>\n", style);
  put_element("h1", title);
  puts("<p>A figure is the mean over repeats, ± its standard error.</p><nav>");
  for (size_t i = 0; i < page->sections.count; i++) {
    if (!page->sections.items[i].title) continue;
    printf("<a href=\"#s%zu\">", i);
    put_markup(page->sections.items[i].title);
    puts("</a>");
  }
  puts("</nav>");
  for (size_t i = 0; i < page->sections.count; i++) put_section(&page->sections.items[i], i);
  puts("</body></html>");
}
