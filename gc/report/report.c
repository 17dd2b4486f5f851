/* The keys that ask for output, the program's own fields, and what is printed at exit. */
#include "report.h"
#include "fields.h"
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/events/backlog.h"
#include "gc/events/counters.h"
#include "gc/events/journal.h"
#include "gc/events/trap_cost.h"
#include "gc/events/window.h"
#include "gc/heap/budget.h"
#include "noise.h"
#include "print.h"
#include "settings.h"
#include <bellows/options.h>
#include <bellows/report.h>
#include <kernel/console.h>
#include <kernel/ending.h>
#include <kernel/spinlock.h>
#include <mm/tlb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum report_form { REPORT_NONE, REPORT_TABLE, REPORT_JSON };
enum log_form { LOG_NONE, LOG_GC, LOG_JVM };
enum { REPORT_FORMAT = 1, P50 = 500000, P99 = 990000, P9999 = 999900 };
#define LONGEST_NOISE_NS UINT64_C(5000000000)

static const char *const report_forms[] = {"none", "table", "json", NULL};
static const char *const log_kinds[] = {"none", "gc", "jvm", NULL};

BELLOWS_OPTION(report_key, .name = "report", .help = "the figures printed at exit", .kind = BELLOWS_CHOICE,
               .choices = report_forms, .default_text = "table for a workload, else none");
BELLOWS_OPTION(log_key, .name = "log",
               .help = "a line for each pause, phase and cycle, at exit; jvm suits the JVM's log readers",
               .kind = BELLOWS_CHOICE, .choices = log_kinds);
BELLOWS_OPTION(noise_key, .name = "noise", .help = "measure the host's own gaps for a report", .max = 1,
               .value = 1);
BELLOWS_OPTION(trace_key, .name = "trace", .help = "print every event at exit, for bellows-report", .max = 1);
BELLOWS_OPTION(trace_buffer, .name = "trace_buffer", .help = "memory for each CPU's trace",
               .kind = BELLOWS_SIZE, .min = 4096, .max = 1 << 30, .value = 4 << 20);

static struct {
  struct spinlock lock; /* guards the list */
  struct field *fields;
  bool is_workload;
  uint64_t check;
  struct heap_sizes heap; /* at the end of the timed part */
} program;

void report_number(const char *name, uint64_t value) {
  spin_lock(&program.lock);
  fields_set_number(&program.fields, name, FIELD_NUMBER, value);
  spin_unlock(&program.lock);
}

void report_text(const char *name, const char *value) {
  spin_lock(&program.lock);
  fields_set_text(&program.fields, name, value);
  spin_unlock(&program.lock);
}

void report_begin(const char *workload) {
  report_text("workload", workload);
  program.is_workload = true;
  timed_part_begin(bellows_clock_ns());
}

static void stop_timing(void) {
  if (atomic_load_explicit(&timed_part.running, memory_order_relaxed) == NOT_TIMING) return;
  timed_part_end(bellows_clock_ns());
  program.heap = heap_sizes();
}

void report_end(uint64_t check) {
  stop_timing();
  program.check = check;
}

static void add_count(struct field **list, const char *name, uint64_t count) {
  fields_set_number(list, name, FIELD_NUMBER, count);
}

static void add_time(struct field **list, const char *name, uint64_t ns) {
  fields_set_number(list, name, FIELD_NANOSECONDS, ns);
}

/* What is done only because the machine is emulated: see tlb_trim, cpu_relax, kernel/apic.c and mm_start. */
static const char *accelerator_workarounds(void) {
  if (strcmp(bellows_accelerator(), "tcg") != 0) return "none";
  return tlb_is_trimmed() ? "tlb-trim spin-without-pause no-apic-waits bios-wipe"
                          : "spin-without-pause no-apic-waits bios-wipe";
}

static void add_kinds(struct field **list, const struct cycle_figures *cycles) {
  add_count(list, "major_cycles", cycles->kinds[CYCLE_MAJOR].cycles);
  add_count(list, "full_cycles", cycles->kinds[CYCLE_FULL].cycles);
  add_time(list, "minor_pause_p50_us", histogram_percentile(&cycles->kinds[CYCLE_MINOR].pauses, P50));
  add_time(list, "major_pause_p50_us", histogram_percentile(&cycles->kinds[CYCLE_MAJOR].pauses, P50));
  add_time(list, "full_pause_p50_us", histogram_percentile(&cycles->kinds[CYCLE_FULL].pauses, P50));
}

static void add_pauses(struct field **list, const struct cycle_figures *cycles, enum report_form form) {
  add_count(list, "cycles", cycles->cycles);
  add_count(list, "concurrent_cycles", cycles->concurrent_cycles);
  add_count(list, "minor_cycles", cycles->kinds[CYCLE_MINOR].cycles);
  if (form == REPORT_JSON || cycles->kinds[CYCLE_FULL].cycles != cycles->cycles) add_kinds(list, cycles);
  add_count(list, "pause_count", cycles->pauses.tally.count);
  add_time(list, "pause_p50_us", histogram_percentile(&cycles->pauses, P50));
  add_time(list, "pause_p99_us", histogram_percentile(&cycles->pauses, P99));
  add_time(list, "pause_max_us", cycles->pauses.tally.max_ns);
  add_time(list, "mark_start_p50_us", histogram_percentile(&cycles->mark_starts, P50));
  add_time(list, "relocate_start_p50_us", histogram_percentile(&cycles->relocate_starts, P50));
}

static void add_mutators(struct field **list, const struct cpu_figures *cpus, enum report_form form) {
  add_count(list, "trap_count", cpus->traps.tally.count);
  add_time(list, "trap_max_us", cpus->traps.tally.max_ns);
  add_time(list, "stall_max_us", cpus->stalls.max_ns);
  if (form == REPORT_JSON || cpus->operations.tally.count) {
    add_time(list, "op_p9999_us", histogram_percentile(&cpus->operations, P9999));
    add_time(list, "op_max_us", cpus->operations.tally.max_ns);
    add_time(list, "op_queued_max_us",
             backlog_largest(total_read(&timed_part.number), &cpus->operations.tally));
  }
  fields_set_number(list, "mmu_10ms", FIELD_SHARE, WINDOW_NS - cpus->worst_window_ns);
  add_time(list, "collector_cpu_us", cpus->work_ns + cpus->traps.tally.total_ns);
}

static void add_compactions(struct field **list, const struct cycle_figures *cycles) {
  if (!cycles->compactions.tally.count) return;
  add_time(list, "compaction_p50_us", histogram_percentile(&cycles->compactions, P50));
  add_time(list, "compaction_max_us", cycles->compactions.tally.max_ns);
  add_time(list, "compaction_total_us", cycles->compactions.tally.total_ns);
  add_time(list, "table_total_us", cycles->table_ns);
}

/* What a script may want, and would crowd the table. */
static void add_details(struct field **list, const struct figures *figures) {
  const struct cpu_figures *cpus = &figures->cpus;
  add_count(list, "pause_withdrawn_count", figures->cycles->withdrawn_pauses);
  add_time(list, "pause_total_us", figures->cycles->pauses.tally.total_ns);
  add_compactions(list, figures->cycles);
  add_count(list, "snapshot_trap_count", cpus->snapshot_traps);
  add_count(list, "relocate_trap_count", cpus->traps.tally.count - cpus->snapshot_traps);
  add_count(list, "collector_trap_count", cpus->collector_traps);
  add_time(list, "trap_p50_us", histogram_percentile(&cpus->traps, P50));
  add_time(list, "trap_p99_us", histogram_percentile(&cpus->traps, P99));
  add_time(list, "trap_total_us", cpus->traps.tally.total_ns);
  add_time(list, "trap_entry_exit_us", trap_cost.entry_ns + trap_cost.exit_ns);
  add_count(list, "stall_count", cpus->stalls.count);
  add_time(list, "stall_total_us", cpus->stalls.total_ns);
  add_time(list, "work_total_us", cpus->work_ns);
  add_count(list, "op_count", cpus->operations.tally.count);
  add_time(list, "op_p50_us", histogram_percentile(&cpus->operations, P50));
  add_time(list, "op_p99_us", histogram_percentile(&cpus->operations, P99));
  add_count(list, "allocated_bytes", cpus->allocated_bytes);
  add_count(list, "heap_limit_bytes", program.heap.limit_bytes);
  if (trace_key.value) add_count(list, "trace_dropped", figures->trace_dropped);
}

static struct field *list_fields(const struct figures *figures, enum report_form form, size_t end_bytes,
                                 uint64_t noise_ns) {
  struct field *list = NULL;
  if (form == REPORT_JSON) add_count(&list, "format", REPORT_FORMAT);
  fields_set_text(&list, "workload", "program");
  fields_set_text(&list, "collector", gc_stats().collector);
  add_count(&list, "cpus", bellows_cpus());
  fields_set_text(&list, "accel", bellows_accelerator());
  fields_set_text(&list, "accel_workarounds", accelerator_workarounds());
  add_settings(&list);
  add_count(&list, "check", program.check);
  add_count(&list, "wall_us", figures->wall_ns / 1000);
  add_pauses(&list, figures->cycles, form);
  add_mutators(&list, &figures->cpus, form);
  add_count(&list, "moved_bytes", figures->cycles->moved_bytes);
  add_count(&list, "live_bytes", figures->cycles->live_bytes);
  add_count(&list, "heap_peak_bytes", program.heap.peak_bytes);
  add_count(&list, "heap_end_bytes", end_bytes);
  add_count(&list, "side_table_bytes", program.heap.side_table_peak_bytes);
  if (form == REPORT_JSON || noise_key.value) add_time(&list, "noise_max_us", noise_ns);
  if (form == REPORT_JSON) add_details(&list, figures);
  for (struct counter *const *counter = counters_begin; counter != counters_end; counter++)
    if ((*counter)->value) add_count(&list, (*counter)->name, counter_value((*counter)->name));
  spin_lock(&program.lock);
  fields_set_all(&list, program.fields);
  spin_unlock(&program.lock);
  return list;
}

static enum report_form chosen_form(void) {
  if (report_key.given) return (enum report_form)report_key.value;
  return program.is_workload ? REPORT_TABLE : REPORT_NONE;
}

static void print_journal(const struct figures *figures) {
  if (log_key.value == LOG_GC) print_gc_log();
  if (log_key.value == LOG_JVM) print_jvm_log(collector->concurrent || cycle_figures()->concurrent_cycles);
  if (trace_key.value) print_trace(figures);
  ending_set_hook(NULL);
}

static void print_at_exit(void) {
  stop_timing();
  enum report_form form = chosen_form();
  if (form == REPORT_NONE && !log_key.value && !trace_key.value) return;
  size_t end_bytes = heap_sizes().held_bytes;
  cycle_quiesce();
  const struct figures *figures = figures_gather();
  struct field *fields = NULL;
  if (form != REPORT_NONE) {
    uint64_t noise_for_ns = figures->wall_ns < LONGEST_NOISE_NS ? figures->wall_ns : LONGEST_NOISE_NS;
    fields = list_fields(figures, form, end_bytes, noise_key.value ? noise_measure(noise_for_ns) : 0);
  }
  fflush(stdout);
  console_reserve();
  print_journal(figures);
  if (form == REPORT_TABLE) fields_print_table(fields);
  if (form == REPORT_JSON) fields_print_json(fields);
  fields_free(fields);
}

/* For a run that ends without its exit handlers. */
static void print_last_words(void) {
  stop_timing();
  print_journal(figures_gather());
}

void report_start_up(void) {
  cycle_record_start((struct record_hooks){collector->name, heap_sizes});
  cpu_records_start(trace_key.value ? trace_buffer.value : 0);
  trap_cost_measure();
  if (log_key.value || trace_key.value) {
    journal_start();
    ending_set_hook(print_last_words);
  }
  /* Registered before any handler of the program, so it runs after them all. */
  if (atexit(print_at_exit) != 0) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for an exit handler");
  timed_part_begin(bellows_clock_ns());
}
