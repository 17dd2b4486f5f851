/* Choosing the collector, and starting the floors from the bottom. */
#include "start.h"
#include "collectors.h"
#include "gc/cycle/allocate.h"
#include "gc/cycle/collector.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/kinds.h"
#include "gc/cycle/pacing.h"
#include "gc/cycle/pressure.h"
#include "gc/cycle/trap.h"
#include "gc/heap/budget.h"
#include "gc/mark/mark.h"
#include "gc/mutator/added_roots.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/root_stack.h"
#include "gc/report/report.h"
#include <bellows/options.h>
#include <stdlib.h>

/* The program's files define these: see <bellows/gc_barriers.h>. */
extern const char gc_file_with_barriers_ __attribute__((weak));
extern const char gc_file_without_barriers_ __attribute__((weak));

/* gc/classic/ defines these, unless it has been left out. */
void mark_sweep_check_keys(const struct collector *chosen) __attribute__((weak));
const struct collector *young_space_before(const char *name, const struct collector *operations)
    __attribute__((weak));

/* gc/libgc/ defines this, in an image that links -lgc. */
extern const struct collector linked_collector __attribute__((weak));

#define DECLARATION(name, operations, image) extern const struct collector operations;
#define NAME(name, operations, image) name,
#define ENTRY(name, operations, image) {&(operations), image, #image "=" name ";"},

EACH_COLLECTOR(DECLARATION)
static const char *const names[] = {EACH_COLLECTOR(NAME) NULL};
static const struct entry {
  const struct collector *operations;
  enum collector_image image;
  const char *label; /* bellows-run finds this text in the workloads' image, and picks the build by it */
} entries[] = {EACH_COLLECTOR(ENTRY)};

BELLOWS_OPTION(choice, .name = "collector", .kind = BELLOWS_CHOICE, .choices = names,
               .help = "the garbage collector");

static const struct collector *form_for_roots(const char *name, const struct collector *operations) {
  if (!roots_are_scanned()) return operations;
  if (!operations->scanned_form)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=%s does not support scanned roots, and this image was built with --roots=scan",
                 name);
  return operations->scanned_form();
}

static void choose_linked_collector(void) {
  const char *name = linked_collector.name;
  if (choice.given)
    bellows_fail(BELLOWS_BAD_INPUT, "this image links -lgc, which is its collector; leave out collector=");
  collector_install(name, kinds_choose_form(name, &linked_collector));
}

static void choose_collector(void) {
  const struct entry *entry = &entries[choice.value];
  __asm__("" : : "r"(entry->label)); /* keeps the labels in the image */
  if (entry->image == BARRIER_IMAGE && (!&gc_file_with_barriers_ || &gc_file_without_barriers_))
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=%s needs gc_load and gc_store as barriers, and %s was built without them; "
                 "use bellows-cc --barriers",
                 names[choice.value], &gc_file_with_barriers_ ? "a file of this image" : "this image");
  if (mark_sweep_check_keys) mark_sweep_check_keys(entry->operations);
  const char *name = names[choice.value];
  const struct collector *table =
      young_space_before ? young_space_before(name, entry->operations) : entry->operations;
  collector_install(name, kinds_choose_form(name, form_for_roots(name, table)));
}

static bool work_needs_no_thread(void) { return cycle_in_progress() && !collector_awaits_thread(); }
static void leave_stress_to_collector(const char *cause) { (void)cause; }

void gc_start(void) {
  (&linked_collector ? choose_linked_collector : choose_collector)();
  /* These take memory of the machine's, so they come before the default heap takes the rest. */
  report_start_up();
  cycles_start();
  traps_start();
  root_stacks_start();

  budget_start();
  slot_set_account(SLOT_TABLES, &table_frames);
  space_start(kinds_have_young_space() || roots_are_scanned() ? 2 : 1);
  spans_start();
  mark_start_up(pacing_allows_copy);
  collector->start();
  allocate_start();
  pacing_start();
  bool starts_cycles = !collector->awaits_thread;
  mutators_start(
      (struct mutator_hooks){.inline_allocation = collector->allocate == allocate_moving,
                             .retire_buffer = collector->retire,
                             .work_is_wanted = starts_cycles ? idle_work_is_wanted : work_needs_no_thread,
                             .collect = starts_cycles ? cycle_run_whole : leave_stress_to_collector,
                             .pay_debt = pressure_pay});
  if (starts_cycles) pressure_start();
  /* Cycles go on after main has returned, and the report waits for one. */
  if (atexit(added_roots_thread_ends))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for an exit handler");
}
