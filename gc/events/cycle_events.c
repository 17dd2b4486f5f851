/* The events of whichever CPU runs the cycle, and what a program can ask about them. */
#include "journal.h"
#include "record.h"
#include <kernel/spinlock.h>
#include <string.h>

static struct record_hooks hooks;

/* Since boot. */
static running_total cycles, pauses, pause_ns, pause_max_ns, moved_bytes, live_bytes;
static running_total cycle_ns, minor_cycle_ns, compaction_ns;

static struct {
  enum cycle_kind kind;
  const char *cause;
  uint64_t start_ns;
  uint64_t journal_part; /* the timed part whose journal has its start */
  uint64_t number; /* stays until the next cycle starts: a pause that encloses a cycle is told after it */
} cycle;

static struct cycle_figures figures;
static uint64_t figures_part; /* the timed part that the figures and the journal belong to */

static struct {
  struct spinlock lock; /* keeps the two a pair */
  gc_listener *function;
  void *context;
} listening;

void cycle_record_start(struct record_hooks given) { hooks = given; }

static void join_part(void) {
  uint64_t part = total_read(&timed_part.number);
  if (part == figures_part) return;
  if (figures.pauses.tally.count || figures.cycles) memset(&figures, 0, sizeof figures);
  journal_clear();
  figures_part = part;
}

const struct cycle_figures *cycle_figures(void) {
  join_part();
  return &figures;
}

/* Judged by the clock, because an event may be told a little after the timed part has ended. */
static bool is_timed(uint64_t start_ns, uint64_t end_ns) {
  if (end_ns < total_read(&timed_part.begin_ns) || start_ns > total_read(&timed_part.end_ns)) return false;
  join_part();
  return true;
}

static void tell_listener(const struct gc_event *event) {
  spin_lock(&listening.lock);
  gc_listener *function = listening.function;
  void *context = listening.context;
  spin_unlock(&listening.lock);
  if (function) function(event, context);
}

void gc_listen(gc_listener *listener, void *context) {
  spin_lock(&listening.lock);
  listening.function = listener;
  listening.context = context;
  spin_unlock(&listening.lock);
}

/* The two ends may be read on different CPUs, before the kernel has found that their clocks differ. */
static uint64_t not_before(uint64_t start_ns, uint64_t end_ns) {
  return end_ns > start_ns ? end_ns : start_ns;
}

/* A cycle may have begun before the timed part, so its start is entered with its first timed event. */
static void enter_in_journal(struct journal_entry entry) {
  if (cycle.journal_part != figures_part)
    journal_append(&(struct journal_entry){
        .event = {GC_EVENT_CYCLE_START, cycle.cause, cycle.number, cycle.start_ns, cycle.start_ns}});
  cycle.journal_part = figures_part;
  entry.cycle_kind = cycle.kind;
  journal_append(&entry);
}

void event_cycle_start(enum cycle_kind kind, const char *cause, uint64_t now_ns) {
  cycle.kind = kind;
  cycle.cause = cause;
  cycle.journal_part = NOT_TIMING;
  cycle.start_ns = now_ns;
  cycle.number = total_read(&cycles);
  tell_listener(&(struct gc_event){GC_EVENT_CYCLE_START, cause, cycle.number, now_ns, now_ns});
}

void event_pause(const char *name, bool withdrawn, uint64_t start_ns, uint64_t end_ns) {
  end_ns = not_before(start_ns, end_ns);
  struct journal_entry entry = {.event = {GC_EVENT_PAUSE, name, cycle.number, start_ns, end_ns},
                                .withdrawn = withdrawn};
  uint64_t ns = end_ns - start_ns;
  total_add(&pauses, 1);
  total_add(&pause_ns, ns);
  if (ns > total_read(&pause_max_ns)) total_set(&pause_max_ns, ns);
  if (is_timed(start_ns, end_ns)) {
    histogram_add(&figures.pauses, ns);
    histogram_add(&figures.kinds[cycle.kind].pauses, ns);
    figures.withdrawn_pauses += withdrawn;
    if (strcmp(name, PAUSE_MARK_START) == 0) histogram_add(&figures.mark_starts, ns);
    if (strcmp(name, PAUSE_RELOCATE_START) == 0) histogram_add(&figures.relocate_starts, ns);
    enter_in_journal(entry);
    if (withdrawn) journal_reserve();
  }
  tell_listener(&entry.event);
}

void event_phase(const char *name, uint64_t start_ns, uint64_t end_ns) {
  end_ns = not_before(start_ns, end_ns);
  struct journal_entry entry = {.event = {GC_EVENT_PHASE, name, cycle.number, start_ns, end_ns}};
  if (is_timed(end_ns, end_ns)) enter_in_journal(entry);
  tell_listener(&entry.event);
}

void event_cycle_end(const struct cycle_summary *summary, uint64_t now_ns) {
  now_ns = not_before(cycle.start_ns, now_ns);
  struct journal_entry entry = {
      .event = {GC_EVENT_CYCLE_END, cycle.cause, cycle.number, cycle.start_ns, now_ns},
      .heap_before_bytes = summary->heap_before_bytes,
      .heap_after_bytes = summary->heap_after_bytes,
      .live_bytes = summary->live_bytes,
      .moved_bytes = summary->moved_bytes};
  total_add(&cycles, 1);
  total_add(&moved_bytes, summary->moved_bytes);
  total_set(&live_bytes, summary->live_bytes);
  total_add(&cycle_ns, now_ns - cycle.start_ns);
  if (cycle.kind == CYCLE_MINOR) total_add(&minor_cycle_ns, now_ns - cycle.start_ns);
  if (cycle.kind != CYCLE_MINOR) total_add(&compaction_ns, summary->compaction_ns);
  if (is_timed(now_ns, now_ns)) {
    figures.cycles++;
    figures.kinds[cycle.kind].cycles++;
    figures.concurrent_cycles += summary->concurrent;
    if (summary->compaction_ns) histogram_add(&figures.compactions, summary->compaction_ns);
    figures.table_ns += summary->table_ns;
    figures.moved_bytes += summary->moved_bytes;
    if (summary->live_bytes > figures.live_bytes) figures.live_bytes = summary->live_bytes;
    enter_in_journal(entry);
    journal_reserve();
  }
  tell_listener(&entry.event);
}

struct gc_stats gc_stats(void) {
  struct heap_sizes heap = hooks.heap_sizes();
  struct gc_stats stats = {
      .collector = hooks.collector,
      .cycles = total_read(&cycles),
      .pauses = total_read(&pauses),
      .pause_ns = total_read(&pause_ns),
      .pause_max_ns = total_read(&pause_max_ns),
      .moved_bytes = total_read(&moved_bytes),
      .live_bytes = total_read(&live_bytes),
      .heap_bytes = heap.held_bytes,
      .peak_bytes = heap.peak_bytes,
      .limit_bytes = heap.limit_bytes,
      .cycle_ns = total_read(&cycle_ns),
      .minor_cycle_ns = total_read(&minor_cycle_ns),
      .compaction_ns = total_read(&compaction_ns),
  };
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
    stats.traps += total_read(&cpu_records[cpu]->traps);
    stats.collector_ns += total_read(&cpu_records[cpu]->collector_ns);
    stats.allocated_bytes += total_read(&cpu_records[cpu]->allocated_bytes);
  }
  return stats;
}
