#include "read.h"
#include "gc/events/trace_format.h"
#include <string.h>

/* What a script has written between the runs to arrange them. */
struct placement {
  const char *series, *x;
};

static void annotate(struct page *page, struct placement *placement, const struct lines *lines,
                     const char *line) {
  struct section *section = &page->sections.items[page->sections.count - 1];
  const char *text = line + strcspn(line, " ");
  text += *text == ' ';
  if (after(line, "section ")) {
    APPEND(page->sections)->title = text;
    *placement = (struct placement){0};
  } else if (after(line, "note ")) {
    *APPEND(section->notes) = text;
  } else if (after(line, "plot ")) {
    *APPEND(section->plots) = text;
  } else if (after(line, "axis ")) {
    section->axis = text;
  } else if (after(line, "label ")) {
    *placement = (struct placement){.series = text};
  } else if (after(line, "at ")) {
    placement->x = text;
  } else {
    lines_fail(lines, lines_peek(lines) ? "this line belongs to a trace whose start is missing"
                                        : "the log is cut off within this line");
  }
}

static bool starts_run(const struct lines *lines) {
  return starts_gc_log(lines) || starts_trace(lines) || starts_report(lines);
}

static struct run read_run(struct lines *lines) {
  struct run run = {.path = lines->path};
  if (starts_gc_log(lines)) read_gc_log(lines, &run);
  if (starts_trace(lines)) read_trace(lines, &run);
  if (starts_report(lines)) read_report(lines, &run);
  run_spread_cycle_kinds(&run);
  run_derive_fields(&run);
  return run;
}

void read_log(struct page *page, const char *path, const char *label) {
  struct lines lines = lines_load(path);
  struct placement placement = {.series = label};
  const char *failure = NULL;
  bool useful = false;
  while (lines_peek(&lines)) {
    if (starts_run(&lines)) {
      struct run run = read_run(&lines);
      section_add_run(&page->sections.items[page->sections.count - 1], &run, placement.series, placement.x);
      useful = true;
      continue;
    }
    const char *line = lines_take(&lines), *annotation = after(line, TRACE_PREFIX);
    if (annotation) annotate(page, &placement, &lines, annotation);
    useful |= annotation != NULL;
    if (after(line, "error: ") || after(line, "panic: ")) failure = line;
  }
  if (!useful && failure) fail("%s: the run failed before its report: %s", lines.path, failure);
  if (!useful)
    fail("%s holds no figures: it is cut off, or the run had none of report=json, log= and trace=1",
         lines.path);
}
