/* Mark and sweep, both on all CPUs and in one pause. Nothing moves: the sweep gives back the pages that are
 * wholly free, and allocation fills the gaps in the others. As in the Compressor paper's section 5.2, every
 * Nth cycle may compact in place of sweeping. */
#include "mark_sweep.h"
#include "gc/classic/stopped/free_lists.h"
#include "gc/classic/young/young.h"
#include "gc/compressor/compressor.h"
#include <bellows/options.h>

BELLOWS_OPTION(compact_every, .name = "compact_every", .max = UINT32_MAX,
               .help = "mark-sweep runs the Compressor in every Nth cycle; 0 for never");

enum { BY_STOPPED, BY_CONCURRENT };
BELLOWS_OPTION(compact_by, .name = "compact_by", .kind = BELLOWS_CHOICE,
               .choices = (const char *const[]){"stopped", "concurrent", NULL},
               .help = "the form of the Compressor that compact_every= runs");

static _Atomic uint64_t cycles; /* that have ended, minor ones aside */

void mark_sweep_check_keys(const struct collector *chosen) {
  if (compact_by.given && (chosen != &mark_sweep || !compact_every.value))
    bellows_fail(BELLOWS_BAD_INPUT, "compact_by= needs %s",
                 chosen != &mark_sweep ? "collector=mark-sweep" : "compact_every=1 or more");
}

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

static bool compacts(void) { return compact_every.value && (cycles + 1) % compact_every.value == 0; }
static bool is_concurrent(void) { return compact_by.value == BY_CONCURRENT && compacts(); }

/* The Compressor takes all that lies below the top at Mark Start for old, and so would lose a new object in a
 * gap or a hole. The lists may go on to get the ends of buffers above that, until the flip moves those. */
static void withhold_free_space(bool flipped) {
  free_lists_clear();
  (flipped ? holes_forget : holes_withhold)();
}

static void collect(struct cycle *cycle) {
  if (is_concurrent())
    compressor_beside_mutators(cycle, withhold_free_space);
  else if (compacts())
    stopped_compress(cycle);
  else
    stopped_collect(cycle, passes);
  cycles++;
}

static bool trap(const struct fault *fault) { return compressor.trap(fault); }

static const struct collector *scanned_form(void) {
  if (compact_every.value)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=mark-sweep does not support scanned roots with compact_every=");
  return &mark_sweep;
}

const struct collector mark_sweep = {.scanned_form = scanned_form,
                                     .start = start,
                                     .collect = collect,
                                     .is_concurrent = is_concurrent,
                                     .trap = trap,
                                     FILLS_GAPS};

static void check_keys(void) {
  if (compact_by.value == BY_CONCURRENT)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=mark-sweep has no young space with compact_by=concurrent; leave out young=");
}

const struct old_space mark_sweep_old_space = {.collector = &mark_sweep, .check_keys = check_keys};
