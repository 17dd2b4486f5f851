/* Loads, analyses and releases a software model: the four phases of Kaleba, Béra and Miranda (2018). */
#include "gc/workloads/harness.h"
#include "model.h"
#include <stdio.h>
#include <stdlib.h>

enum { RELEASE_COLLECTIONS = 3 };

BELLOWS_OPTION(copies, .name = "copies", .help = "times that the model is loaded", .commands = "moose",
               .min = 1, .max = 10000000, .value = 1);

extern const unsigned char moose_sample[], moose_sample_end[];
__asm__(".pushsection .rodata\n"
        "moose_sample: .incbin \"gc/workloads/moose/sample.mse\"\n"
        "moose_sample_end:\n"
        ".popsection");

/* Set before the mutators start. */
static struct text text;
static struct mse_survey survey;
static struct mse_counts *totals; /* one for each mutator */

static void warn(struct mse_flaw flaw, const char *what) {
  if (!flaw.count) return;
  fprintf(stderr, "warning: %s: %s: %llu (the first is id %s%llu)\n", text.name, what,
          (unsigned long long)flaw.count, flaw.first.negative ? "-" : "",
          (unsigned long long)flaw.first.magnitude);
}

static void expect(const char *what, uint64_t found, uint64_t in_one_copy) {
  uint64_t wanted = in_one_copy * copies.value;
  if (found != wanted)
    bellows_fail(BELLOWS_WRONG_RESULT, "the heap holds %llu %s, but %llu were loaded",
                 (unsigned long long)found, what, (unsigned long long)wanted);
}

static void verify(const struct mse_counts *found, const struct mse_flaws *flaws) {
  expect("elements", found->elements, survey.counts.elements);
  expect("attributes", found->attributes, survey.counts.attributes);
  expect("references", found->references, survey.counts.references);
  expect("bytes of strings", found->string_bytes, survey.counts.string_bytes);
  expect("dangling references", found->dangling, flaws->dangling.count);
  expect("repeated ids", found->duplicate_ids, flaws->duplicate.count);
}

static void load_and_analyse(unsigned mutator) {
  GC_SCOPE;
  struct mse_flaws flaws = {0};
  struct harness_phase phase = harness_begin_phase(mutator);
  struct gc_array **models = gc_root(gc_new_array(copies.value));
  for (size_t i = 0; i < copies.value; i++) {
    struct gc_array *model = mse_load(&text, &survey, &flaws);
    gc_store(*models, items[i], model);
  }
  harness_end_phase(phase, "load");
  if (mutator == 0) {
    warn(flaws.dangling, "dangling references");
    warn(flaws.duplicate, "duplicate ids");
  }

  phase = harness_begin_phase(mutator);
  for (size_t i = 0; i < copies.value; i++) mse_cache_properties(gc_load(*models, items[i]));
  harness_end_phase(phase, "properties");

  phase = harness_begin_phase(mutator);
  for (size_t i = 0; i < copies.value; i++)
    if (!mse_reuse_properties(gc_load(*models, items[i])))
      bellows_fail(BELLOWS_WRONG_RESULT, "a cached property of copy %zu disagrees with the model", i);
  harness_end_phase(phase, "cached");

  if (mutator == 0) gc_collect();
  harness_meet();
  for (size_t i = 0; i < copies.value; i++) mse_count(gc_load(*models, items[i]), &totals[mutator]);
  verify(&totals[mutator], &flaws);
  harness_meet();
}

static void report_totals(void) {
  struct mse_counts sum = {0};
  for (unsigned i = 0; i < harness_mutators(); i++) {
    sum.elements += totals[i].elements;
    sum.attributes += totals[i].attributes;
    sum.references += totals[i].references;
    sum.dangling += totals[i].dangling;
    sum.duplicate_ids += totals[i].duplicate_ids;
    sum.string_bytes += totals[i].string_bytes;
  }
  report_number("elements", sum.elements);
  report_number("attributes", sum.attributes);
  report_number("references", sum.references);
  report_number("dangling", sum.dangling);
  report_number("duplicate_ids", sum.duplicate_ids);
  report_number("string_bytes", sum.string_bytes);
}

static uint64_t moose(unsigned mutator) {
  load_and_analyse(mutator);
  struct harness_phase phase = harness_begin_phase(mutator);
  for (unsigned i = 0; mutator == 0 && i < RELEASE_COLLECTIONS; i++) gc_collect();
  harness_end_phase(phase, "release");
  return totals[mutator].check;
}

static int run(void) {
  struct bellows_input file = bellows_input();
  if (!file.bytes)
    file = (struct bellows_input){"sample.mse", moose_sample,
                                  (uintptr_t)moose_sample_end - (uintptr_t)moose_sample};
  report_begin("moose");
  uint64_t start_ns = bellows_clock_ns();
  text = text_open(file);
  struct text_error error;
  if (!mse_survey(&text, &survey, &error)) text_fail(text.name, &error);
  uint64_t survey_ns = bellows_clock_ns() - start_ns;
  if (!survey.counts.elements) fprintf(stderr, "warning: %s: the model has no elements\n", text.name);

  totals = harness_calloc(harness_mutators(), sizeof *totals);
  int status = harness_finish(moose);
  report_text("input", text.name);
  report_number("survey_us", survey_ns / 1000);
  report_totals();
  free(totals);
  text_close(&text);
  return status;
}

BELLOWS_COMMAND(command, .name = "moose", .help = "load, analyse and release the MSE model of --input",
                .run = run);
