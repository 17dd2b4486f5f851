/* What the logs held. Times are nanoseconds from the start of a run's timed part. */
#pragma once
#include "gc/events/trace_format.h"
#include "statistics.h"

struct field {
  const char *name, *text; /* the text of a number is its digits */
  bool is_number;
  double number;
};

enum span_kind {
  SPAN_WORK,
  SPAN_STALL,
  SPAN_SNAPSHOT_TRAP,
  SPAN_RELOCATE_TRAP,
  SPAN_STOPPED,
  SPAN_PAUSE, /* this and the rest belong to a cycle, and to no CPU */
  SPAN_WITHDRAWN,
  SPAN_PHASE,
  SPAN_CYCLE,
};
extern const char *const span_kind_names[];

struct cpu_span {
  enum span_kind kind;
  unsigned cpu;
  uint64_t thread; /* 0 for the collector */
  double start_ns, end_ns;
};

struct cycle_span {
  enum span_kind kind;
  uint64_t cycle;
  const char *name;
  double start_ns, end_ns;
  double heap_before_bytes, heap_after_bytes; /* for SPAN_CYCLE */
  enum cycle_kind cycle_kind;
  bool is_unfinished; /* its cycle outlasted the timed part, so its kind is not known */
};
extern const char *const cycle_kind_names[CYCLE_KINDS];

static inline bool is_pause(const struct cycle_span *span) {
  return span->kind == SPAN_PAUSE || span->kind == SPAN_WITHDRAWN;
}

static inline bool is_mutator_trap(const struct cpu_span *span) {
  return span->thread && (span->kind == SPAN_SNAPSHOT_TRAP || span->kind == SPAN_RELOCATE_TRAP);
}

/* One CPU took `bytes` between the two times, and at the second the heap held `heap_bytes`. */
struct allocation {
  double start_ns, end_ns;
  double bytes, heap_bytes;
};

struct run {
  const char *path;
  LIST(struct field) fields;
  LIST(struct cycle_span) cycle_spans; /* from the log or from the trace */
  double wall_ns;
  double heap_limit_bytes; /* from the log's last line, else 0 */
  /* From the trace alone: */
  bool traced;
  unsigned cpus;
  double trap_entry_ns, trap_exit_ns; /* what a trap takes before and after its handler */
  uint64_t dropped;                   /* events that found a buffer full */
  LIST(struct cpu_span) cpu_spans;
  LIST(struct allocation) allocations;
  struct distribution operations;
};

/* The repeats of one set-up. */
struct group {
  const char *label;
  const char *series, *x; /* in a sweep: its line and its place on the axis */
  bool named;             /* by the user; otherwise the label describes the run */
  LIST(struct run) runs;
};

/* Groups that are compared with each other. */
struct section {
  const char *title, *axis; /* either may be NULL; with an axis, the section is a sweep */
  LIST(const char *) notes;
  LIST(const char *) plots; /* if none is named, all that have data */
  LIST(struct group) groups;
};

struct page {
  LIST(struct section) sections;
};

const struct field *run_field(const struct run *run, const char *name);
void run_set_text(struct run *run, const char *name, const char *text);
void run_set_number(struct run *run, const char *name, double number);

/* Keeps the digits too, because a check may need all 64 bits. False if they are not a number. */
bool run_set_digits(struct run *run, const char *name, const char *digits);

/* Takes the phase that stands for a whole minor or major cycle as the kind of that cycle. */
void run_add_cycle_span(struct run *run, struct cycle_span span);

/* Gives every span the kind of its cycle, once all have been added. */
void run_spread_cycle_kinds(struct run *run);

/* The group's label, after the kind if any of its cycles was not a full one. */
const char *group_cycles_label(const struct group *group, enum cycle_kind kind);

/* Adds the fields that follow from the others, or from the events where the log had no report. */
void run_derive_fields(struct run *run);

/* Files the run with its repeats. Without a series, those are the runs of the same set-up. */
void section_add_run(struct section *section, const struct run *run, const char *series, const char *x);

/* Drops, from the labels that describe runs, the words that all have in common. */
void section_shorten_labels(struct section *section);

/* Over the repeats that have the field, in the unit that field_unit gives. */
struct mean group_mean(const struct group *group, const char *name);
enum unit field_unit(const char *name);

enum population { PAUSES, OPERATIONS, TRAPS };

/* Sorted, and pooled over the repeats. */
struct distribution group_distribution(const struct group *group, enum population population);

/* United, and for the caller to free. Without a trace, it is the pauses, as if they stopped one thread. */
struct lost_time *run_lost_time(const struct run *run, size_t *count);

struct names {
  LIST(const char *) all;
};

bool names_include(const struct names *names, const char *name);

/* Adds the names of the section's fields that are not there yet, in the order of the reports. */
void section_field_names(const struct section *section, struct names *names);
