/* The kinds of cycle in the stress test: asking for them, and showing that a run has had them all. */
#pragma once
#include "gc/cycle/cycle.h"
#include "gc/cycle/kinds.h"
#include "gc/mark/markbits.h"
#include "operations.h"
#include "tests/tap.h"

BELLOWS_OPTION(every_kind, .name = "every_kind", .max = 1,
               .help = "1 runs on until there has been every kind of cycle and object, or else fails");
BELLOWS_OPTION(ordinary, .name = "ordinary", .max = 1,
               .help = "1 asks mostly for ordinary cycles, which may keep garbage that gc_collect would not");

enum { MOST_EXTRA_CYCLES = 1000 };

static _Atomic uint64_t cycles_of_kind[CYCLE_KINDS];
static enum cycle_kind latest_kind; /* the listener's */

/* That one has no major cycles, and hides no page. */
static bool has_classic_young_space(void) { return collector->choose_kind; }

/* For the listener. */
static void count_kind(const struct gc_event *event) {
  if (event->kind == GC_EVENT_CYCLE_END) cycles_of_kind[latest_kind]++;
  if (event->kind == GC_EVENT_CYCLE_START) latest_kind = CYCLE_FULL;
  if (event->kind == GC_EVENT_PAUSE && strcmp(event->name, "Pause Young") == 0) latest_kind = CYCLE_MINOR;
  if (event->kind != GC_EVENT_PHASE || strcmp(event->name, "Concurrent Sweep") != 0) return;
  latest_kind = marking_is_minor() ? CYCLE_MINOR : CYCLE_MAJOR;
}

/* Safepoint. A full cycle forgets all holes and ages, so those are rare. With mix=, the collector draws. */
static void collect_some_kind(uint64_t random) {
  if (ordinary.value && random % 16) {
    cycle_run_whole("Test");
    return;
  }
  if (!kinds_have_young_space() && !has_classic_young_space()) {
    gc_collect();
    return;
  }
  enum cycle_kind kind = kinds_are_mixed() || random % 4 ? CYCLE_MINOR
                         : random % 16                   ? CYCLE_MAJOR
                                                         : CYCLE_FULL;
  cycle_await(cycle_request_kind(kind, "Test"));
}

static bool had_every_cycle(void) {
  return cycles_of_kind[CYCLE_MINOR] && (cycles_of_kind[CYCLE_MAJOR] || has_classic_young_space()) &&
         cycles_of_kind[CYCLE_FULL];
}

static bool had_every_object(void) {
  return made_of_kind[WEAK] && made_of_kind[KEYED] && made_finalizers && made_pinned && made_large;
}

static bool had_every_step(void) {
  if (has_classic_young_space()) return counter_value("remembered_pages") && counter_value("tenured_bytes");
  return counter_value("remembered_pages") && counter_value("moved_pages") && counter_value("hidden_pages") &&
         counter_value("dead_pages_freed");
}

static bool awaits_a_kind(uint64_t least_cycles) {
  return every_kind.value && !(had_every_cycle() && had_every_object() && had_every_step()) &&
         gc_stats().cycles - least_cycles < MOST_EXTRA_CYCLES;
}

static void print_kinds(void) {
  printf("# minor=%lu major=%lu full=%lu moved_pages=%lu hidden_pages=%lu spoiled_copies=%lu\n",
         (uint64_t)cycles_of_kind[CYCLE_MINOR], (uint64_t)cycles_of_kind[CYCLE_MAJOR],
         (uint64_t)cycles_of_kind[CYCLE_FULL], counter_value("moved_pages"), counter_value("hidden_pages"),
         counter_value("spoiled_copies"));
}

static void check_every_kind(void) {
  tap_ok(had_every_cycle(), "there were cycles of every kind that the collector has");
  tap_ok(had_every_object(), "and weak references, ephemerons, finalizers, pinned and large objects");
  tap_ok(had_every_step(), "and they took every step that they have");
}
