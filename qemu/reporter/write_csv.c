/* Tables for a spreadsheet. Each row starts with its section and its group. */
#include "write.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void start_row(const struct section *section, const struct group *group) {
  put_csv_cell(section->title ? section->title : "");
  putchar(',');
  put_csv_cell(group->label);
  putchar(',');
}

static void start_run_row(const struct section *section, const struct group *group, const struct run *run) {
  start_row(section, group);
  printf("%td", run - group->runs.items + 1);
}

static void put_fields(const struct run *run, const struct names *names) {
  EACH (name, names->all) {
    const struct field *field = run_field(run, *name);
    putchar(',');
    if (field && field->is_number) fputs(field->text, stdout);
    if (field && !field->is_number) put_csv_cell(field->text);
  }
  putchar('\n');
}

void write_runs_csv(const struct page *page) {
  struct names names = {0};
  EACH (section, page->sections) section_field_names(section, &names);
  printf("section,label,repeat");
  EACH (name, names.all) {
    putchar(',');
    put_csv_cell(*name);
  }
  putchar('\n');
  EACH (section, page->sections) {
    EACH (group, section->groups) {
      EACH (run, group->runs) {
        start_run_row(section, group, run);
        put_fields(run, &names);
      }
    }
  }
}

void write_summary_csv(const struct page *page) {
  puts("section,label,field,repeats,mean,standard_error");
  EACH (section, page->sections) {
    struct names names = {0};
    section_field_names(section, &names);
    EACH (group, section->groups) {
      EACH (name, names.all) {
        struct mean mean = group_mean(group, *name);
        if (mean.count == 0) continue;
        double scale = field_unit(*name) == UNIT_NS ? 1000 : 1;
        start_row(section, group);
        put_csv_cell(*name);
        printf(",%.0f,%.15g,%.6g\n", mean.count, mean.value / scale, mean_standard_error(&mean) / scale);
      }
    }
  }
}

static void put_events(const struct section *section, const struct group *group, const struct run *run) {
  EACH (span, run->cycle_spans) {
    start_run_row(section, group, run);
    printf(",%s,", span_kind_names[span->kind]);
    put_csv_cell(span->name);
    printf(",%lu,,,%.3f,%.3f,,", (unsigned long)span->cycle, span->start_ns / 1000,
           (span->end_ns - span->start_ns) / 1000);
    if (span->kind == SPAN_CYCLE) printf("%.0f", span->heap_after_bytes);
    printf(",%s\n", span->is_unfinished ? "" : cycle_kind_names[span->cycle_kind]);
  }
  EACH (span, run->cpu_spans) {
    start_run_row(section, group, run);
    printf(",%s,,,%u,%lu,%.3f,%.3f,,,\n", span_kind_names[span->kind], span->cpu, (unsigned long)span->thread,
           span->start_ns / 1000, (span->end_ns - span->start_ns) / 1000);
  }
  EACH (sample, run->allocations) {
    start_run_row(section, group, run);
    printf(",allocation,,,,,%.3f,%.3f,%.0f,%.0f,\n", sample->start_ns / 1000,
           (sample->end_ns - sample->start_ns) / 1000, sample->bytes, sample->heap_bytes);
  }
}

void write_events_csv(const struct page *page) {
  puts("section,label,repeat,kind,name,cycle,cpu,thread,start_us,duration_us,allocated_bytes,heap_bytes,"
       "cycle_kind");
  EACH (section, page->sections)
    EACH (group, section->groups)
      EACH (run, group->runs) put_events(section, group, run);
}

static void put_utilisation(const struct section *section, const struct group *group, const struct run *run) {
  static const double steps[] = {1, 2, 5};
  size_t count = 0;
  struct lost_time *lost = run_lost_time(run, &count);
  for (size_t i = 0; run->traced || count; i++) {
    size_t decade = i / COUNT_OF(steps);
    double window_us = steps[i % COUNT_OF(steps)] * pow(10, (double)decade + 1);
    if (window_us * 1000 > run->wall_ns) break;
    start_run_row(section, group, run);
    printf(",%s,%.0f,%.6f\n", run->traced ? "all" : "pauses", window_us,
           minimum_utilisation(lost, count, window_us * 1000));
  }
  free(lost);
}

void write_utilisation_csv(const struct page *page) {
  puts("section,label,repeat,counting,window_us,utilisation");
  EACH (section, page->sections)
    EACH (group, section->groups)
      EACH (run, group->runs) put_utilisation(section, group, run);
}
