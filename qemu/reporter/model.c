#include "model.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const span_kind_names[] = {
    [SPAN_WORK] = "collector work",
    [SPAN_STALL] = "stall",
    [SPAN_SNAPSHOT_TRAP] = "snapshot trap",
    [SPAN_RELOCATE_TRAP] = "relocate trap",
    [SPAN_STOPPED] = "stopped",
    [SPAN_PAUSE] = "pause",
    [SPAN_WITHDRAWN] = "withdrawn pause",
    [SPAN_PHASE] = "phase",
    [SPAN_CYCLE] = "cycle",
};

const char *const cycle_kind_names[CYCLE_KINDS] = {
    [CYCLE_FULL] = "full", [CYCLE_MAJOR] = "major", [CYCLE_MINOR] = "minor"};

const struct field *run_field(const struct run *run, const char *name) {
  EACH (field, run->fields)
    if (same(field->name, name)) return field;
  return NULL;
}

static void set_field(struct run *run, struct field value) {
  EACH (field, run->fields) {
    if (!same(field->name, value.name)) continue;
    *field = value;
    return;
  }
  *APPEND(run->fields) = value;
}

void run_set_text(struct run *run, const char *name, const char *text) {
  set_field(run, (struct field){.name = name, .text = text});
}

void run_set_number(struct run *run, const char *name, double number) {
  set_field(run, (struct field){name, text_of("%.15g", number), true, number});
}

bool run_set_digits(struct run *run, const char *name, const char *digits) {
  char *end;
  double number = strtod(digits, &end);
  if (end == digits || *end || !(fabs(number) < 1e30)) return false;
  set_field(run, (struct field){name, digits, true, number});
  return true;
}

void run_add_cycle_span(struct run *run, struct cycle_span span) {
  struct cycle_span *last =
      run->cycle_spans.count ? &run->cycle_spans.items[run->cycle_spans.count - 1] : NULL;
  if (span.kind == SPAN_CYCLE && last && last->kind == SPAN_PHASE && last->cycle == span.cycle) {
    for (enum cycle_kind kind = CYCLE_MAJOR; kind < CYCLE_KINDS; kind++) {
      if (!same(last->name, cycle_kind_phase(kind))) continue;
      span.cycle_kind = kind;
      *last = span;
      return;
    }
  }
  *APPEND(run->cycle_spans) = span;
}

void run_spread_cycle_kinds(struct run *run) {
  struct cycle_span *spans = run->cycle_spans.items;
  for (size_t i = run->cycle_spans.count; i-- > 1;)
    if (spans[i - 1].cycle == spans[i].cycle && spans[i - 1].kind != SPAN_CYCLE)
      spans[i - 1].cycle_kind = spans[i].cycle_kind;
  /* The timed part may end within a cycle, whose kind is then not told. */
  size_t finished = run->cycle_spans.count;
  while (finished && spans[finished - 1].kind != SPAN_CYCLE) finished--;
  for (size_t i = finished; finished && i < run->cycle_spans.count; i++) spans[i].is_unfinished = true;
}

const char *group_cycles_label(const struct group *group, enum cycle_kind kind) {
  EACH (run, group->runs)
    EACH (span, run->cycle_spans)
      if (span->cycle_kind != CYCLE_FULL)
        return text_of("%s cycles of %s", cycle_kind_names[kind], group->label);
  return group->label;
}

static void derive(struct run *run, const char *name, double number) {
  if (!run_field(run, name)) run_set_number(run, name, number);
}

static double number_or_zero(const struct run *run, const char *name) {
  const struct field *field = run_field(run, name);
  return field && field->is_number ? field->number : 0;
}

static void add_population(struct distribution *distribution, const struct run *run, enum population which) {
  if (which == OPERATIONS) {
    EACH (bucket, run->operations.buckets) distribution_add(distribution, bucket->value, bucket->count);
  } else if (which == PAUSES) {
    EACH (span, run->cycle_spans)
      if (is_pause(span)) distribution_add(distribution, span->end_ns - span->start_ns, 1);
  } else {
    EACH (span, run->cpu_spans)
      if (is_mutator_trap(span)) distribution_add(distribution, span->end_ns - span->start_ns, 1);
  }
}

struct distribution group_distribution(const struct group *group, enum population population) {
  struct distribution distribution = {0};
  EACH (run, group->runs) add_population(&distribution, run, population);
  distribution_sort(&distribution);
  return distribution;
}

static void derive_kind(struct run *run, enum cycle_kind kind) {
  struct mean cycles = {0};
  struct distribution pauses = {0};
  EACH (span, run->cycle_spans) {
    if (span->cycle_kind != kind || span->is_unfinished) continue;
    if (span->kind == SPAN_CYCLE) mean_add(&cycles, span->end_ns - span->start_ns, 1);
    if (is_pause(span)) distribution_add(&pauses, span->end_ns - span->start_ns, 1);
  }
  if (cycles.count == 0) return;
  distribution_sort(&pauses);
  const char *name = cycle_kind_names[kind];
  derive(run, text_of("%s_cycles", name), cycles.count);
  derive(run, text_of("%s_cycle_mean_us", name), round(cycles.value) / 1000);
  derive(run, text_of("%s_pause_p50_us", name), distribution_percentile(&pauses, 0.5) / 1000);
}

void run_derive_fields(struct run *run) {
  struct mean cycles = {0};
  EACH (span, run->cycle_spans)
    if (span->kind == SPAN_CYCLE) mean_add(&cycles, span->end_ns - span->start_ns, 1);
  struct distribution pauses = {0};
  add_population(&pauses, run, PAUSES);
  distribution_sort(&pauses);

  if (run->wall_ns == 0) run->wall_ns = number_or_zero(run, "wall_us") * 1000;
  derive(run, "wall_us", floor(run->wall_ns / 1000));
  derive(run, "cycles", cycles.count);
  derive(run, "pause_count", (double)pauses.count);
  if (cycles.count > 0) derive(run, "cycle_mean_us", round(cycles.value) / 1000);
  if (pauses.count) {
    derive(run, "pause_p50_us", distribution_percentile(&pauses, 0.5) / 1000);
    derive(run, "pause_p99_us", distribution_percentile(&pauses, 0.99) / 1000);
    derive(run, "pause_max_us", distribution_percentile(&pauses, 1) / 1000);
  }
  for (enum cycle_kind kind = 0; kind < CYCLE_KINDS; kind++) derive_kind(run, kind);
  double operations = number_or_zero(run, "op_count"), wall_us = number_or_zero(run, "wall_us");
  double paused_us = number_or_zero(run, "pause_total_us");
  if (paused_us > 0 && wall_us > paused_us) derive(run, "unpaused_us", wall_us - paused_us);
  if (operations > 0 && wall_us > 0) derive(run, "ops_per_second", round(operations / wall_us * 1e6));
}

static const char *describe(const struct run *run) {
  static const char *const parts[][2] = {{"workload", ""}, {"collector", ""}, {"cpus", "cpus="},
                                         {"accel", ""},    {"input", ""},     {"options", ""}};
  /* Logs without a report do not say what ran, so they are never taken for repeats of another file's. */
  const char *label = run_field(run, "workload") ? "" : run->path;
  for (size_t i = 0; i < COUNT_OF(parts); i++) {
    const struct field *field = run_field(run, parts[i][0]);
    if (field && *field->text)
      label = text_of("%s%s%s%s", label, *label ? " " : "", parts[i][1], field->text);
  }
  return label;
}

void section_add_run(struct section *section, const struct run *run, const char *series, const char *x) {
  struct group wanted = {.series = series ? series : describe(run), .x = x ? x : "", .named = series};
  wanted.label = wanted.series;
  if (x) wanted.label = text_of("%s, %s %s", wanted.series, section->axis ? section->axis : "at", x);
  struct group *found = NULL;
  EACH (group, section->groups)
    if (same(group->label, wanted.label)) found = group;
  if (!found) {
    found = APPEND(section->groups);
    *found = wanted;
  }
  *APPEND(found->runs) = *run;
}

static bool in_every_label(const struct section *section, const char *word) {
  const char *padded = text_of(" %s ", word);
  EACH (group, section->groups)
    if (!group->named && !strstr(text_of(" %s ", group->series), padded)) return false;
  return true;
}

void section_shorten_labels(struct section *section) {
  EACH (group, section->groups) {
    if (group->named || *group->x) continue;
    const char *label = "";
    char *rest = NULL;
    for (char *word = strtok_r(text_of("%s", group->series), " ", &rest); word;
         word = strtok_r(NULL, " ", &rest))
      if (!in_every_label(section, word)) label = text_of("%s%s%s", label, *label ? " " : "", word);
    if (*label) group->label = label;
  }
}

enum unit field_unit(const char *name) {
  if (ends_with(name, "_us")) return UNIT_NS;
  if (ends_with(name, "_bytes")) return UNIT_BYTES;
  return after(name, "mmu_") && ends_with(name, "ms") ? UNIT_SHARE : UNIT_PLAIN;
}

struct mean group_mean(const struct group *group, const char *name) {
  struct mean mean = {0};
  double scale = field_unit(name) == UNIT_NS ? 1000 : 1;
  EACH (run, group->runs) {
    const struct field *field = run_field(run, name);
    if (field && field->is_number) mean_add(&mean, field->number * scale, 1);
  }
  return mean;
}

struct lost_time *run_lost_time(const struct run *run, size_t *count) {
  LIST(struct lost_time) lost = {0};
  EACH (span, run->cpu_spans) {
    struct lost_time time = {span->thread, span->start_ns, span->end_ns};
    if (is_mutator_trap(span)) {
      time.start_ns = fmax(0, time.start_ns - run->trap_entry_ns);
      time.end_ns += run->trap_exit_ns;
    }
    if (span->thread) *APPEND(lost) = time;
  }
  EACH (span, run->cycle_spans)
    if (!run->traced && is_pause(span)) *APPEND(lost) = (struct lost_time){1, span->start_ns, span->end_ns};
  *count = lost_time_unite(lost.items, lost.count);
  return lost.items;
}

bool names_include(const struct names *names, const char *name) {
  EACH (known, names->all)
    if (same(*known, name)) return true;
  return false;
}

void section_field_names(const struct section *section, struct names *names) {
  EACH (group, section->groups)
    EACH (run, group->runs)
      EACH (field, run->fields)
        if (!names_include(names, field->name)) *APPEND(names->all) = field->name;
}
