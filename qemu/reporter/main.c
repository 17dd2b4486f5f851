/* bellows-report: the command line. */
#include "plots.h"
#include "read.h"
#include "write.h"
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char usage[] =
    "usage: bellows-report [OUTPUT] [-o FILE] [--title TEXT] [[--label NAME] LOG]...\n"
    "\n"
    "Reads saved console logs (- is standard input) and writes one HTML page, to standard\n"
    "output or FILE. Runs of the same set-up, or with the same label, are repeats.\n"
    "For every plot, save a run with: bellows-run WORKLOAD trace=1 report=json >LOG\n"
    "\n"
    "Other outputs:\n"
    "  --svg PLOT     one plot: pauses, operations, mmu, heap, flip, traps, phases,\n"
    "                 timeline, or a numeric field such as wall_us\n"
    "  --chrome       Chrome trace JSON, for Perfetto\n"
    "  --hdr WHAT     HdrHistogram percentile text: pauses, operations or traps\n"
    "  --csv TABLE    runs, summary, events or mmu\n";

struct request {
  const char *output, *subject; /* such as "--svg" and "pauses"; NULL for the page */
  const char *path, *title;
  struct page page;
};

static void check_not_overwritten(const char *log, const char *output) {
  struct stat a, b;
  if (stat(log, &a) == 0 && stat(output, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino)
    fail("%s is one of the logs, and would be overwritten", output);
}

static const char *take_value(char ***argument) {
  if (!(*argument)[1]) fail("%s needs a value; try --help", **argument);
  return *++*argument;
}

static struct request parse(char **argument) {
  struct request request = {.title = "Bellows report"};
  LIST(const char *) logs = {0}, labels = {0};
  const char *label = NULL;
  for (; *argument; argument++) {
    const char *word = *argument;
    if (same(word, "--help") || same(word, "-h")) {
      fputs(usage, stdout);
      exit(0);
    } else if (same(word, "-o") || same(word, "--output")) {
      request.path = take_value(&argument);
    } else if (same(word, "--title")) {
      request.title = take_value(&argument);
    } else if (same(word, "--label")) {
      label = take_value(&argument);
    } else if (same(word, "--svg") || same(word, "--hdr") || same(word, "--csv") || same(word, "--chrome")) {
      if (request.output) fail("%s and %s cannot be written at once", request.output, word);
      request.output = word;
      request.subject = same(word, "--chrome") ? "" : take_value(&argument);
    } else if (word[0] == '-' && word[1]) {
      fail("unknown option %s; try --help", word);
    } else {
      *APPEND(logs) = word;
      *APPEND(labels) = label;
    }
  }
  if (!logs.count) fail("no log was named; try --help");
  *APPEND(request.page.sections) = (struct section){0};
  for (size_t i = 0; i < logs.count; i++) {
    if (request.path) check_not_overwritten(logs.items[i], request.path);
    read_log(&request.page, logs.items[i], labels.items[i]);
  }
  EACH (section, request.page.sections) section_shorten_labels(section);
  return request;
}

static const struct section *only_section(const struct request *request) {
  const struct section *found = NULL;
  EACH (section, request->page.sections) {
    if (!section->groups.count) continue;
    if (found) fail("%s takes the logs of one experiment, and these hold several", request->output);
    found = section;
  }
  if (!found) fail("the logs hold no run");
  return found;
}

static void write_hdr(const struct request *request) {
  static const char *const names[] = {[PAUSES] = "pauses", [OPERATIONS] = "operations", [TRAPS] = "traps"};
  const struct section *section = only_section(request);
  if (section->groups.count > 1) fail("--hdr takes the repeats of one set-up, and these logs hold several");
  for (size_t i = 0; i < COUNT_OF(names); i++) {
    if (!same(names[i], request->subject)) continue;
    struct distribution distribution = group_distribution(section->groups.items, (enum population)i);
    if (!distribution.count) fail("the logs list no %s; run with trace=1", names[i]);
    write_hdr_percentiles(&distribution);
    return;
  }
  fail("--hdr takes pauses, operations or traps, not %s", request->subject);
}

static void write_csv(const struct request *request) {
  static const struct {
    const char *name;
    void (*write)(const struct page *);
  } tables[] = {{"runs", write_runs_csv},
                {"summary", write_summary_csv},
                {"events", write_events_csv},
                {"mmu", write_utilisation_csv}};
  for (size_t i = 0; i < COUNT_OF(tables); i++) {
    if (!same(tables[i].name, request->subject)) continue;
    tables[i].write(&request->page);
    return;
  }
  fail("--csv takes runs, summary, events or mmu, not %s", request->subject);
}

int main(int count, char **arguments) {
  struct request request = parse(arguments + (count > 0));
  if (request.path && !freopen(request.path, "w", stdout))
    fail("cannot write %s: %s", request.path, strerror(errno));
  if (!request.output)
    write_html(&request.page, request.title);
  else if (same(request.output, "--chrome"))
    write_chrome_trace(&request.page);
  else if (same(request.output, "--hdr"))
    write_hdr(&request);
  else if (same(request.output, "--csv"))
    write_csv(&request);
  else if (!plot_draw(only_section(&request), request.subject))
    fail("the logs have no data for a plot named %s; --help lists the plots", request.subject);
  if (fflush(stdout) != 0 || ferror(stdout)) fail("cannot write the output: %s", strerror(errno));
  return 0;
}
