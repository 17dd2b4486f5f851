#include "gc_start.h"
#include "allocate.h"
#include "budget.h"
#include "collector.h"
#include "cycle.h"
#include "mark/mark.h"
#include "pacing.h"
#include "root_stack.h"
#include "trap.h"

void gc_start(void) {
  collector_choose();
  /* These take memory of the machine's, so they come before the default heap takes the rest. */
  events_start(collector_name());
  cycles_start();
  traps_start();
  root_stacks_start();

  budget_start();
  slot_set_account(SLOT_TABLES, &table_frames);
  space_start();
  spans_start();
  mark_start_up();
  collector->start();
  allocate_start();
  pacing_start();
  mutators_start();
}
