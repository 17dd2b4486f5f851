/* Mark and sweep, both on all CPUs and in one pause. Nothing moves: the sweep gives back the pages that are
 * wholly free, and allocation fills the gaps in the others. As in the Compressor paper's section 5.2, every
 * Nth cycle may compact in place of sweeping. */
#include "gc/classic/stopped/free_lists.h"
#include "gc/compressor/compressor.h"
#include <bellows/options.h>

BELLOWS_OPTION(compact_every, .name = "compact_every", .max = UINT32_MAX,
               .help = "mark-sweep runs the Compressor in every Nth cycle; 0 for never");

static void start(void) {
  stopped_start_up();
  compressor_stw.start();
}

static void sweep(void) { free_lists_sweep(NULL); }

static size_t passes(const struct cycle *cycle) {
  (void)cycle;
  cycle_phase("Sweep", sweep);
  return 0;
}

static void forget_free_space(void) {
  free_lists_clear();
  holes_forget();
}

static void collect(struct cycle *cycle) {
  static uint64_t cycles;
  if (compact_every.value && ++cycles % compact_every.value == 0)
    compressor_in_one_pause(cycle, forget_free_space);
  else
    stopped_collect(cycle, passes);
}

const struct collector mark_sweep = {.start = start, .collect = collect, FILLS_GAPS};
