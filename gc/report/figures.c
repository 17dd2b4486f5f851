#include "figures.h"
#include <kernel/cpu.h>
#include <string.h>

enum { MILLION = 1000000 };

uint64_t histogram_bucket_top(const struct histogram *histogram, uint64_t bucket) {
  if (bucket == HISTOGRAM_BUCKETS - 1) return histogram->tally.max_ns;
  uint64_t octave = bucket >> HISTOGRAM_FINE_BITS, shift = octave ? octave - 1 : 0;
  uint64_t top = ((bucket - (shift << HISTOGRAM_FINE_BITS) + 1) << shift) - 1;
  return top < histogram->tally.max_ns ? top : histogram->tally.max_ns;
}

uint64_t histogram_percentile(const struct histogram *histogram, uint64_t per_million) {
  uint64_t count = histogram->tally.count, seen = 0;
  uint64_t rank = count / MILLION * per_million + (count % MILLION * per_million + MILLION - 1) / MILLION;
  for (uint64_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
    seen += histogram->buckets[bucket];
    if (seen && seen >= rank) return histogram_bucket_top(histogram, bucket);
  }
  return histogram->tally.max_ns;
}

static void tally_merge(struct tally *sum, const struct tally *part) {
  sum->count += part->count;
  sum->total_ns += part->total_ns;
  if (part->max_ns > sum->max_ns) sum->max_ns = part->max_ns;
}

static void histogram_merge(struct histogram *sum, const struct histogram *part) {
  tally_merge(&sum->tally, &part->tally);
  for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) sum->buckets[i] += part->buckets[i];
}

static void cpu_figures_merge(struct cpu_figures *sum, const struct cpu_figures *part) {
  sum->snapshot_traps += part->snapshot_traps;
  sum->collector_traps += part->collector_traps;
  sum->work_ns += part->work_ns;
  sum->allocated_bytes += part->allocated_bytes;
  if (part->worst_window_ns > sum->worst_window_ns) sum->worst_window_ns = part->worst_window_ns;
  tally_merge(&sum->stalls, &part->stalls);
  histogram_merge(&sum->operations, &part->operations);
  histogram_merge(&sum->traps, &part->traps);
}

const struct figures *figures_gather(void) {
  static struct figures figures;
  memset(&figures, 0, sizeof figures);
  figures.wall_ns = total_read(&timed_part.end_ns) - total_read(&timed_part.begin_ns);
  figures.cycles = cycle_figures();
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
    if (cpu_records[cpu]->part != total_read(&timed_part.number)) continue;
    cpu_figures_merge(&figures.cpus, &cpu_records[cpu]->figures);
    figures.trace_dropped += cpu_records[cpu]->trace.dropped;
  }
  return &figures;
}
