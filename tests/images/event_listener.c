/* gc_listen and gc_stats, over real cycles. */
#include "tests/tap.h"
#include <bellows/gc.h>

enum { CYCLES = 3, KEPT_BYTES = 20000 };

struct heard {
  uint64_t starts, ends, pauses, phases, pause_ns, pause_max_ns, disorders;
};

static void listen(const struct gc_event *event, void *context) {
  struct heard *heard = context;
  uint64_t ns = event->end_ns - event->start_ns;
  heard->starts += event->kind == GC_EVENT_CYCLE_START;
  heard->ends += event->kind == GC_EVENT_CYCLE_END;
  heard->phases += event->kind == GC_EVENT_PHASE;
  heard->disorders += event->cycle != heard->starts - 1 || event->end_ns < event->start_ns || !event->name;
  heard->disorders += gc_stats().cycles != heard->ends;
  if (event->kind != GC_EVENT_PAUSE) return;
  heard->pauses++;
  heard->pause_ns += ns;
  if (ns > heard->pause_max_ns) heard->pause_max_ns = ns;
}

int main(void) {
  static struct heard heard;
  GC_SCOPE;
  gc_root(gc_new_bytes(KEPT_BYTES));
  gc_listen(listen, &heard);
  for (int i = 0; i < CYCLES; i++) gc_collect();
  gc_listen(NULL, NULL);

  struct gc_stats stats = gc_stats();
  tap_equal(heard.starts, CYCLES, "the listener hears each cycle start");
  tap_equal(heard.ends, CYCLES, "and each one end");
  tap_ok(heard.pauses >= CYCLES && heard.phases >= CYCLES, "and their pauses and phases");
  tap_equal(heard.disorders, 0, "each event has its cycle's number, a name and ordered times");
  tap_equal(stats.cycles, CYCLES, "gc_stats counts the cycles");
  tap_equal(stats.pauses, heard.pauses, "and the pauses that were heard");
  tap_equal(stats.pause_ns, heard.pause_ns, "and their sum");
  tap_equal(stats.pause_max_ns, heard.pause_max_ns, "and the longest");
  tap_ok(stats.live_bytes >= KEPT_BYTES && stats.allocated_bytes >= KEPT_BYTES, "it saw the kept object");
  tap_ok(stats.collector_ns > 0, "the collector's work took time");
  tap_ok(stats.heap_bytes <= stats.peak_bytes && stats.peak_bytes <= stats.limit_bytes,
         "the sizes are ordered");
  gc_collect();
  tap_equal(heard.starts, CYCLES, "a listener that was removed hears nothing");
  return tap_done();
}
