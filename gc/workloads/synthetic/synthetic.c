/* A heap of a chosen make-up that then grows, stays or shrinks: the configurable benchmark of Kaleba, Béra
 * and Miranda (2018). */
#include "gc/workloads/harness.h"
#include "population.h"

enum heap_state { GROWING, STABLE, SHRINKING };
enum preset { NO_PRESET, LARGE_OBJECTS, DATA_OBJECTS };

/* The paper's large objects have more than 65,535 words of 32 bits. */
enum { LARGE_LEAST_BYTES = 65536 * 4, LARGE_MOST_BYTES = 4 * LARGE_LEAST_BYTES, DATA_PRESET_PERCENT = 90 };

static const char *const states[] = {"growing", "stable", "shrinking", NULL};
static const char *const presets[] = {"none", "LargeObjects", "DataObjects", NULL};

#define KEY(variable, ...) BELLOWS_OPTION(variable, .name = #variable, .commands = "synthetic", __VA_ARGS__)
KEY(preset, .help = "sets the keys that are not given", .kind = BELLOWS_CHOICE, .choices = presets);
KEY(total, .help = "bytes of content to allocate", .kind = BELLOWS_SIZE, .min = 1, .max = UINT64_C(8) << 30,
    .value = 64 << 20);
KEY(min_size, .help = "least bytes of content in an object", .kind = BELLOWS_SIZE, .min = 1, .max = 1 << 30,
    .value = 16);
KEY(max_size, .help = "most bytes of content in an object", .kind = BELLOWS_SIZE, .min = 1, .max = 1 << 30,
    .value = 512);
KEY(data, .help = "percent of objects without pointers", .max = 100, .value = 40);
KEY(weak, .help = "percent that are weak arrays", .max = 100);
KEY(classes, .help = "percent that are classes", .max = 100);
KEY(methods, .help = "percent that are compiled methods", .max = 100);
KEY(ephemerons, .help = "percent that are ephemerons", .max = 100);
KEY(state, .help = "what the heap does once built", .kind = BELLOWS_CHOICE, .choices = states,
    .value = STABLE);
KEY(access, .help = "1 reads half of the objects", .max = 1, .value = 1);
KEY(read_only, .help = "0 also rewrites the objects that are read", .max = 1);
KEY(seed, .help = "start of the random draws", .max = UINT64_MAX, .value = 1);

static void preset_to(struct bellows_option *option, uint64_t value) {
  if (!option->given) option->value = value;
}

/* A default gives way to the keys that were given; those may not contradict one another. */
static void settle_options(void) {
  if (preset.value == LARGE_OBJECTS) {
    preset_to(&min_size, LARGE_LEAST_BYTES);
    preset_to(&max_size, LARGE_MOST_BYTES);
  }
  if (preset.value == DATA_OBJECTS) preset_to(&data, DATA_PRESET_PERCENT);
  if (min_size.value > max_size.value) preset_to(&max_size, min_size.value);
  if (min_size.value > max_size.value) preset_to(&min_size, max_size.value);
  if (min_size.value > max_size.value) bellows_fail(BELLOWS_BAD_INPUT, "min_size is greater than max_size");
  uint64_t others = weak.value + classes.value + methods.value + ephemerons.value;
  if (others <= 100 && data.value + others > 100) preset_to(&data, 100 - others);
  if (data.value + others > 100)
    bellows_fail(BELLOWS_BAD_INPUT, "data, weak, classes, methods and ephemerons add up to more than 100");
}

/* The number of the object after those that, from `first`, make up total= bytes. */
static size_t end_of_batch(const struct population *population, size_t first) {
  size_t number = first;
  for (uint64_t bytes = 0; bytes < total.value; gc_poll()) bytes += population_size(population, number++);
  return number;
}

static void create(const struct population *population, size_t first, size_t end) {
  uint64_t last = bellows_clock_ns();
  for (size_t number = first; number < end; number++) {
    population_create(population, number);
    last = harness_operation(last);
  }
}

static void drop_odd_objects(const struct population *population, unsigned mutator) {
  for (size_t i = 1; i < (*population->objects)->length; i += 2, gc_poll())
    gc_store(*population->objects, items[i], NULL);
  harness_meet();
  if (mutator == 0) gc_collect();
}

static void access_half(const struct population *population, size_t step) {
  uint64_t last = bellows_clock_ns();
  for (size_t number = 0; number < (*population->objects)->length; number += step) {
    if (!population_is_accessed(population, number)) continue;
    population_read(population, number, 0);
    if (!read_only.value) population_write(population, number, 1);
    last = harness_operation(last);
  }
}

static uint64_t synthetic(unsigned mutator) {
  GC_SCOPE;
  struct population population = {
      .seed = seed.value,
      .least_words = (min_size.value + 7) / 8,
      .most_words = (max_size.value + 7) / 8,
      .percent = {[KIND_DATA] = data.value,
                  [KIND_WEAK] = weak.value,
                  [KIND_CLASS] = classes.value,
                  [KIND_METHOD] = methods.value,
                  [KIND_EPHEMERON] = ephemerons.value},
  };
  size_t built = end_of_batch(&population, 0);
  size_t count = state.value == GROWING ? end_of_batch(&population, built) : built;
  size_t step = state.value == SHRINKING ? 2 : 1;
  population.objects = gc_root(gc_new_array(count));

  struct harness_phase phase = harness_begin_phase(mutator);
  create(&population, 0, built);
  harness_end_phase(phase, "build");

  phase = harness_begin_phase(mutator);
  if (state.value == GROWING) create(&population, built, count);
  if (state.value == SHRINKING) drop_odd_objects(&population, mutator);
  harness_end_phase(phase, "change");

  phase = harness_begin_phase(mutator);
  if (access.value) access_half(&population, step);
  harness_end_phase(phase, "access");

  phase = harness_begin_phase(mutator);
  if (mutator == 0) gc_collect();
  harness_end_phase(phase, "collect");

  uint64_t check = 0;
  for (size_t number = 0; number < count; number += step) {
    bool rewritten = access.value && !read_only.value && population_is_accessed(&population, number);
    check += population_read(&population, number, rewritten);
  }
  harness_meet();
  return check;
}

static int run(void) {
  settle_options();
  return harness_run("synthetic", synthetic);
}

BELLOWS_COMMAND(command, .name = "synthetic",
                .help = "a heap of a chosen make-up that grows, stays or shrinks", .run = run);
