/* The page: for each section, the set-up, tables of the main figures, the plots, and every field. */
#include "plots.h"
#include "svg.h"
#include "write.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define QUOTED(number) #number
#define TEXT_OF(macro) QUOTED(macro)

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1f2328;background:#f5f6f8;max-width:1300px;"
    "margin:24px auto;padding:0 16px;overflow-wrap:anywhere}"
    "h1{font-size:26px}h2{font-size:20px;margin:40px 0 8px}p{max-width:90ch;margin:8px 0}a{color:#1668b8}"
    "nav a{margin-right:18px;display:inline-block}"
    "dl{display:flex;flex-wrap:wrap;gap:6px 32px;margin:12px 0}dt{color:#667080;font-size:13px}"
    "dd{margin:0;font-weight:600}"
    ".plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,460px),1fr));gap:14px;"
    "align-items:start;margin:14px 0}.plots>:not([width='" TEXT_OF(
        PLOT_WIDTH) "']){grid-column:1/-1}"
                    "svg{box-sizing:border-box;width:100%;height:auto;border:1px solid "
                    "#d8dde3;border-radius:6px}"
                    ".table{overflow-x:auto;background:#fff;border:1px solid "
                    "#d8dde3;border-radius:6px;margin:12px 0}"
                    "table{border-collapse:collapse;width:100%;font-size:13px;font-variant-numeric:tabular-"
                    "nums}"
                    "th,td{padding:5px 8px;text-align:right;border-top:1px solid "
                    "#eceff2;overflow-wrap:normal}"
                    "td{white-space:nowrap}thead th{border:0;font-size:12px;vertical-align:bottom}"
                    "th:first-child{text-align:left;min-width:13em;overflow-wrap:anywhere}tbody "
                    "th{font-weight:400}"
                    "small{color:#667080}i{display:inline-block;width:10px;height:10px;margin-right:6px}"
                    "summary{cursor:pointer;color:#1668b8}.warning{background:#fff3d1;padding:8px "
                    "12px;border-radius:6px}";

static const char *const main_figures[][2] = {
    {"wall_us", "run time"},
    {"cycles", "cycles"},
    {"pause_p50_us", "median pause"},
    {"pause_max_us", "longest pause"},
    {"trap_max_us", "longest trap"},
    {"stall_max_us", "longest stall"},
    {"op_p9999_us", "99.99% of operations"},
    {"op_max_us", "longest operation"},
    {"op_queued_max_us", "longest when queued"},
    {"mmu_10ms", "utilisation in 10 ms"},
    {"collector_cpu_us", "collector's CPU time"},
    {"heap_peak_bytes", "peak heap"},
    {"noise_max_us", "host noise"},
};

static void put_element(const char *tag, const char *text) {
  printf("<%s>", tag);
  put_markup(text);
  printf("</%s>", tag);
}

/* A run with noise=0 reports 0. */
static struct mean measured_noise(const struct group *group) {
  struct mean mean = {0};
  EACH (run, group->runs) {
    const struct field *field = run_field(run, "noise_max_us");
    if (field && field->number > 0) mean_add(&mean, field->number * 1000, 1);
  }
  return mean;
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
  if (same(name, "noise_max_us")) mean = measured_noise(group);
  if (same(name, "noise_max_us") && mean.count == 0) {
    printf("not measured");
  } else if (mean.count == 0 || same(name, "check") || (unit == UNIT_PLAIN && values.all.count == 1)) {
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

/* heap= as a log or a report gives it, or NULL. The table for people has it only among the options. */
static const char *heap_limit(const struct run *run) {
  const struct field *limit = run_field(run, "heap_limit_bytes"), *options = run_field(run, "options");
  const char *key = options ? strstr(text_of(" %s", options->text), " heap=") : NULL;
  double bytes = limit ? limit->number : run->heap_limit_bytes;
  if (key && !limit) {
    char *unit;
    bytes = (double)strtoull(key + strlen(" heap="), &unit, 10);
    if (*unit == 'M') bytes *= 1 << 20;
  }
  return bytes > 0 ? quantity(bytes, UNIT_BYTES) : NULL;
}

/* Every value that a setting has in the section. */
static void put_setting(const struct section *section, const char *name, const char *title) {
  struct names values = {0};
  EACH (group, section->groups) {
    EACH (run, group->runs) {
      const struct field *field = run_field(run, name);
      const char *value = same(name, "heap") ? heap_limit(run) : field ? field->text : NULL;
      if (value && !names_include(&values, value)) *APPEND(values.all) = value;
    }
  }
  if (!values.all.count) return;
  printf("<div><dt>%s</dt><dd>", title);
  EACH (value, values.all) put_markup(text_of("%s%s", value == values.all.items ? "" : ", ", *value));
  printf("</dd></div>");
}

static void put_setup(const struct section *section) {
  static const char *const settings[][2] = {{"workload", "workload"},
                                            {"input", "input"},
                                            {"collector", "collector"},
                                            {"heap", "heap"},
                                            {"cpus", "CPUs"},
                                            {"accel", "accelerator"},
                                            {"accel_workarounds", "its workarounds"}};
  printf("<dl>");
  for (size_t i = 0; i < COUNT_OF(settings); i++) put_setting(section, settings[i][0], settings[i][1]);
  puts("</dl>");
}

static void put_kinds_table(const struct section *section) {
  static const char *const figures[][2] = {
      {"cycles", "cycles"}, {"cycle_mean_us", "mean length"}, {"pause_p50_us", "median pause"}};
  if (!has_figure(section, "minor_cycles") && !has_figure(section, "major_cycles")) return;
  printf("<div class=table><table><thead><tr><th></th><th>kind of cycle</th>");
  for (size_t i = 0; i < COUNT_OF(figures); i++) put_element("th", figures[i][1]);
  puts("</tr></thead><tbody>");
  EACH (group, section->groups) {
    for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) {
      const char *name = cycle_kind_names[kind];
      if (group_mean(group, text_of("%s_cycles", name)).value <= 0) continue;
      printf("<tr>");
      put_element("th", group->label);
      put_element("td", name);
      for (size_t i = 0; i < COUNT_OF(figures); i++)
        put_cell(group, text_of("%s_%s", name, figures[i][0]), " ");
      puts("</tr>");
    }
  }
  puts("</tbody></table></div>");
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
  put_setup(section);
  put_main_table(section);
  put_kinds_table(section);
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
